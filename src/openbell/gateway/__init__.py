"""FIX: bytes, sessions, dialects, the acceptor and the router."""
