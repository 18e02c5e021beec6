"""Getting alerts and results to people."""
