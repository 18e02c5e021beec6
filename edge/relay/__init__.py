"""Forwarding wearables' data to a gateway that is out of their range."""
