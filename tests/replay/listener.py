"""Takes a feed's packets off their socket as they come, since a replay sends more than a socket holds."""

import select
import socket
import threading

from tests.support.venue import wait_until


class Listener:
    def __init__(self, sock):
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8 << 20)
        self.packets, self.next_sequence = [], 1
        self._sock, self._is_over, self._thread = sock, False, threading.Thread(target=self._listen)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_over = True
        self._thread.join()

    def _listen(self):
        while not self._is_over:
            if select.select([self._sock], [], [], 0.05)[0] and (packet := self._sock.recv(2048))[2]:
                self.packets.append(packet)
                self.next_sequence = int.from_bytes(packet[4:8], "little") + packet[2]

    def all_from(self, venue):
        """Everything that a venue has sent so far. It fails if a packet was lost."""
        wanted = venue.get("/api/feeds")["feeds"][0]["next_sequence"]
        wait_until(lambda: self.next_sequence == wanted, "the end of the feed")
        assert sum(packet[2] for packet in self.packets) == wanted - int.from_bytes(self.packets[0][4:8], "little")
        return self.packets
