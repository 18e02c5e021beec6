"""What one day or night shows: wear, sleep, rhythm and the measures that are judged."""
