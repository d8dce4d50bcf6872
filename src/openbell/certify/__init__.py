"""Grades a FIX client: plays a venue that provokes it, and judges what comes back on the wire."""
