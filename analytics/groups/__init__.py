"""Comparing groups of recordings."""
