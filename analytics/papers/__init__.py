"""Each paper's method, as it was published."""
