"""The matching core: a pure state machine that turns commands into events."""
