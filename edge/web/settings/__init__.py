"""Setting the gateway up from a browser: the first start, the pages, and their API."""
