"""Openbell: a US equities and options exchange that anyone can run."""
