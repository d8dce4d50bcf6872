"""What each command and timer does, and the number that a command is stored under: one row each, by subject."""
