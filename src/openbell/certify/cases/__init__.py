"""The cases. Each is a function that returns what came, or raises one of the exceptions in verdicts.py."""
