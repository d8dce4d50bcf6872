"""Orders that follow a script instead of trading."""
