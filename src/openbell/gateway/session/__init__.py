"""The FIX session layer, with no I/O."""
