"""Openbell's own dialect."""
