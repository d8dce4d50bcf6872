"""A UDP socket whose errors are counted and logged, and never raised."""

import structlog

from openbell.marketdata.net import open_sender
from openbell.marketdata.telemetry import Occasionally

log = structlog.get_logger()


class Sender:
    def __init__(self, key: str, address: str, interface: str, ttl: int) -> None:
        self.address = address
        self.packets = 0
        self.bytes = 0
        self.errors = 0
        self.unheard = 0
        self.quiet = False  # count, but do not log
        self._said_unheard = False
        self._sock = open_sender(key, address, interface, ttl)
        self._error_log = Occasionally()

    def send(self, packet: bytes) -> bool:
        """Returns False if the socket is full, and the packet should be offered again."""
        try:
            try:
                self._sock.send(packet)
            except ConnectionRefusedError:
                # This reports an earlier packet's fate. The present one was not sent, and may find a listener.
                self._note_unheard()
                self._sock.send(packet)
        except BlockingIOError:
            return False
        except OSError as error:
            self.errors += 1
            if not self.quiet and self._error_log.due():
                log.warning("feed packet not sent", address=self.address, error=str(error), errors=self.errors)
        else:
            self.packets += 1
            self.bytes += len(packet)
        return True

    def source_port(self) -> int:
        return int(self._sock.getsockname()[1])

    def close(self) -> None:
        self._sock.close()

    def _note_unheard(self) -> None:
        if not self.quiet and not self._said_unheard:
            self._said_unheard = True
            log.info("nobody is listening to the feed", address=self.address)
        self.unheard += 1
