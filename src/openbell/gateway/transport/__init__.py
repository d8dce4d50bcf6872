"""FIX connections' sockets, shared by the acceptor and the router."""
