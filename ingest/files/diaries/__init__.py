"""The parts of reading a diary: its columns, its cells, and logs with one row a person."""
