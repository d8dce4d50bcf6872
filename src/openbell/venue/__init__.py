"""The running venue: the sequencer, the trading day, the wiring between the parts, and the standby."""
