"""Raw samples to counts and other activity signals."""
