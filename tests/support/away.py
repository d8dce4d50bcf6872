"""An away venue for the router to log on to, which says only what the test tells it to."""

import socket

from tests.support.client import Client


class AwayVenue(Client):
    def __init__(self, name="X", version="FIX.4.2"):
        self.sender, self.target, self.version, self.seq = name, "OPENBELL", version, 1
        self.server = socket.create_server(("127.0.0.1", 0))
        self.server.settimeout(20)
        self.sock = None

    def table(self, **route):
        """Its entry under [[away]]."""
        connect = f"127.0.0.1:{self.server.getsockname()[1]}"
        route = {"connect": connect, "target_comp_id": self.sender, "version": self.version, **route}
        return {"name": self.sender, "route": route}

    def accept(self, wanted=""):
        """Drop any connection, take the next, and return its Logon. One that asks for a reset gets it."""
        self.hang_up()
        self.sock, self._buffer = self.server.accept()[0], b""
        self.sock.settimeout(20)
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.logon = self.expect("35=A").check(wanted)
        if 141 in self.logon:
            self.seq = 1
        return self.logon

    def welcome(self, wanted=""):
        self.send("A", "98=0|108=30" + "|141=Y" * (141 in self.accept(wanted)))

    def report(self, order, fields, seq=None):
        self.send("8", f"{fields}|11={order[11]}|37=A{order[11]}|17=E{self.seq}|55={order[55]}|54={order[54]}", seq)

    def hang_up(self):
        if self.sock is not None:
            self.sock.close()

    def close(self):
        self.hang_up()
        self.server.close()
