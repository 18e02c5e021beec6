"""Delimited tables: their layout, their columns and their rows."""
