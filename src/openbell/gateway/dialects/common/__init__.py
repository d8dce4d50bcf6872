"""What any dialect can use: standard FIX's fields, values and ways to name an instrument."""
