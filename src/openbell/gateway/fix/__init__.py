"""FIX 4.2 and 4.4: bytes, sessions and the dialect."""
