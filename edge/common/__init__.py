"""Errors, ids, days and text formats that every other folder uses."""
