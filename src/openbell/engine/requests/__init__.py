"""What a session can ask for: orders, replaces, cancels and quotes."""
