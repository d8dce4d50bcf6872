"""What the engine is told and what it says: terms, prices, symbols, commands and events."""
