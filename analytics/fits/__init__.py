"""Models of bout durations, and fitting them."""
