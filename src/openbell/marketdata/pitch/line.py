"""One address that a feed is sent to, with its heartbeats and any faults that an operator has set on it."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable

from openbell.marketdata.config import FeedConfig
from openbell.marketdata.pitch.faults import Fault, LineFaults
from openbell.marketdata.sender import Sender

HEARTBEAT_S = 1.0


class Line:
    """`key` is the setting that gives its address. It keeps out of the log until `sender.quiet` is cleared."""

    def __init__(self, key: str, address: str, config: FeedConfig, heartbeat: Callable[[], bytes]) -> None:
        self.key = key
        self.sender = Sender(key, address, config.interface, config.ttl)
        self.sender.quiet = True
        self.heartbeats = 0
        self.struck: Counter[str] = Counter()  # packets, by the kind of fault
        self._heartbeat = heartbeat
        self._faults: LineFaults | None = None
        self._sent_s = time.monotonic()

    def send(self, packet: bytes) -> bool:
        """Returns False if the socket is full, and the packet should be offered again."""
        if self._faults is not None:
            self._faults.take(packet)
            if self._faults.is_spent():
                self._faults = None
        elif not self.sender.send(packet):
            return False
        self._sent_s = time.monotonic()
        return True

    async def beat_forever(self) -> None:
        """One sleep that looks back, so that a batch never pays for setting a timer."""
        while True:
            await asyncio.sleep(max(self._sent_s + HEARTBEAT_S - time.monotonic(), 0.005))
            if time.monotonic() - self._sent_s >= HEARTBEAT_S - 0.001:
                self.heartbeats += self.send(self._heartbeat())

    def inject(self, fault: Fault) -> None:
        self._faults = self._faults or LineFaults(self.sender.send, self.struck)
        self._faults.set(fault)

    def faults(self) -> list[dict[str, object]]:
        return [] if self._faults is None else self._faults.views()

    def clear_faults(self) -> None:
        if self._faults is not None:
            self._faults.clear()

    def close(self) -> None:
        if self._faults is not None:
            self._faults.close()
        self.sender.close()
