"""Making a FIX session go wrong on purpose, so that a client can test its recovery."""
