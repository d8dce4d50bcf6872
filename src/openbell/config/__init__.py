"""The configuration: its tables, and the files that they are read from."""
