"""Scoring the detector on streams made from real recordings."""
