"""Cboe Multicast PITCH: what we publish, how it is read back, and how lost packets are recovered."""
