"""The parts of a snapshot, as plain values."""
