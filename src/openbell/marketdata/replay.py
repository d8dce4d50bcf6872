"""Plays a capture to a UDP address."""

import time
from collections.abc import Iterable

from openbell.marketdata.capture import Datagram
from openbell.marketdata.sender import Sender


def replay(datagrams: Iterable[Datagram], sender: Sender, speed: float, max_pause_s: float) -> None:
    """A `speed` of 1 keeps the recorded pace, and 0 leaves no pauses."""
    due_s = time.monotonic()
    latest_s: float | None = None
    for datagram in datagrams:
        if speed and latest_s is not None:
            due_s += min(max(0.0, datagram.time_s - latest_s) / speed, max_pause_s)
            if (wait_s := due_s - time.monotonic()) > 0:
                time.sleep(wait_s)
        latest_s = datagram.time_s
        while not sender.send(datagram.payload):
            time.sleep(0.001)
