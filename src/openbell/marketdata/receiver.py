"""Reads UDP lines in slices, so that a burst leaves the loop to others. The kernel's buffer is the queue."""

import asyncio
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass

import structlog

from openbell.marketdata.frame import Malformed
from openbell.marketdata.telemetry import Occasionally

log = structlog.get_logger()

SLICE_NS = 1_000_000
RUN_PACKETS = 8  # read from one line between looks at the clock and at the other lines
MS_NS = 1_000_000
SOON_S = 0.005  # the pause between looks while a gap is open
IDLE_S = 0.1


@dataclass(eq=False)
class Line:
    """`take(packet, now_ns)` may raise Malformed."""

    name: str
    address: str
    sock: socket.socket
    take: Callable[[bytes, int], None]
    packets: int = 0
    malformed: int = 0
    errors: int = 0

    def status(self) -> dict[str, str | int]:
        return {"address": self.address, "packets": self.packets, "malformed": self.malformed, "errors": self.errors}


class Receiver:
    """`settle(now_ns)` runs after each slice, and returns how long it can wait to run again if nothing arrives."""

    def __init__(self, feed: str, settle: Callable[[int], float]) -> None:
        self.lines: list[Line] = []
        self._feed = feed
        self._settle = settle
        self._ready: dict[Line, None] = {}
        self._wake = asyncio.Event()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due_s = 0.0
        self._loop: asyncio.AbstractEventLoop | None = None
        self._fault_log = Occasionally()

    async def run(self) -> None:
        self._loop = loop = asyncio.get_running_loop()
        for line in self.lines:
            loop.add_reader(line.sock, self._on_readable, line)
        try:
            while True:
                self._wake.clear()
                self._read_slice()
                wait_s = self._settle(time.monotonic_ns())
                if wait_s == 0 or self._ready:
                    await asyncio.sleep(0)
                else:
                    self._wake_within(loop, wait_s)
                    await self._wake.wait()
        finally:
            self._stop()

    def wake(self) -> None:
        self._wake.set()

    def close(self) -> None:
        self._stop()
        for line in self.lines:
            line.sock.close()

    def _stop(self) -> None:
        self._ready.clear()
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        if self._loop is not None:
            for line in self.lines:
                self._loop.remove_reader(line.sock)
            self._loop = None

    def _on_readable(self, line: Line) -> None:
        self._ready[line] = None
        self._wake.set()

    def _wake_within(self, loop: asyncio.AbstractEventLoop, wait_s: float) -> None:
        due_s = time.monotonic() + wait_s
        if self._timer is None or due_s < self._timer_due_s:
            if self._timer is not None:
                self._timer.cancel()
            self._timer, self._timer_due_s = loop.call_later(wait_s, self._on_timer), due_s

    def _on_timer(self) -> None:
        self._timer = None
        self._wake.set()

    def _read_slice(self) -> None:
        now_ns = time.monotonic_ns()
        deadline_ns = now_ns + SLICE_NS
        while self._ready and now_ns < deadline_ns:
            for line in tuple(self._ready):  # in turns, so that A and B stay level
                self._read(line, now_ns)
            now_ns = time.monotonic_ns()

    def _read(self, line: Line, now_ns: int) -> None:
        receive, take = line.sock.recv, line.take
        for _ in range(RUN_PACKETS):
            try:
                packet = receive(65535)
            except OSError as error:
                del self._ready[line]
                if not isinstance(error, BlockingIOError):
                    line.errors += 1
                    self._report("feed line failed", line, error)
                return
            line.packets += 1
            try:
                take(packet, now_ns)
            except Malformed as error:
                line.malformed += 1
                self._report("malformed packet skipped", line, error)

    def _report(self, event: str, line: Line, error: Exception) -> None:
        if self._fault_log.due():
            log.warning(event, feed=self._feed, line=line.name, address=line.address, cause=str(error))
