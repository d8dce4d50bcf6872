"""The national market: away quotes, their protection, and routing."""
