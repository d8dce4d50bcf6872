"""Orders, and the queues that they rest in."""
