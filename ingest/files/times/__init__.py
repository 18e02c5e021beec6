"""Written dates and wall clocks onto one timeline."""
