"""Market data: the feeds that the venue publishes and the ones that it consumes."""
