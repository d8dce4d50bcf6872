"""FIX as bytes: framing, reading, writing and checking messages against a dictionary."""
