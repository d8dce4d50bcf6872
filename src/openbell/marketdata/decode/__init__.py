"""Every field of every message, for people to read. The consumers have their own, faster readers."""
