"""Finding out why a gateway does not work."""
