"""One reader for each vendor's format, and one for any plain table."""
