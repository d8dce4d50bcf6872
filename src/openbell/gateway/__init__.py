"""Everything between the outside world and the engine: FIX, the journal, HTTP and the command line."""
