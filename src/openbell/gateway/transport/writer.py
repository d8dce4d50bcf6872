# mypyc: compile
"""Writing to one FIX connection: in order, with resends at the socket's pace, and a limit on what waits."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

from openbell.clock import read_clock
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.transport.faults import Faults
from openbell.gateway.transport.transcript import Transcript
from openbell.journal.segments import JournalError
from openbell.wall_clock import WallClock

MAX_QUEUED_RESENDS = 64  # a working client has one outstanding
LINGER_NS = 2 * SECOND_NS  # closing with input unread would reset the connection, and could destroy our Logout


class ConnectionWriter:
    def __init__(self, transport: asyncio.Transport, clock: WallClock, cut_off: Callable[[str, str], None]) -> None:
        """`cut_off` is given a reason for the metric and a text for the log."""
        self._transcript: Transcript | None = None
        self.closes_by_ns = 0  # set by `finish`
        self._transport = transport
        self._clock = clock
        self._cut_off = cut_off
        self._faults: Faults | None = None
        self._writable = True
        self._pump_due = False
        self._backlog: deque[bytes | Iterator[bytes]] = deque()  # resends, and whatever has to follow them
        self._backlog_bytes = 0
        self._resends = 0
        self._unsent_when_checked = 0
        self._checked_ns = 0

    def record_in(self, transcript: Transcript) -> None:
        self._transcript = transcript

    def send(self, data: bytes) -> None:
        if self._faults is None:
            self._send(data)
        else:
            self._faults.hold(len(data), partial(self._send, data))

    def send_slowly(self, data: bytes, pause_s: float) -> None:
        for at in range(len(data)):
            self.faults().hold(1, partial(self._send_and_pause, data[at : at + 1], pause_s))

    def _send_and_pause(self, data: bytes, pause_s: float) -> None:
        self._send(data)
        self.faults().pause(pause_s)

    def resend(self, pieces: Iterator[bytes]) -> None:
        self._resends += 1
        if self._resends > MAX_QUEUED_RESENDS:
            self._cut_off("too_many_resends", f"more than {MAX_QUEUED_RESENDS} ResendRequests are waiting")
        else:
            self._in_turn(partial(self._queue_resend, pieces))

    def finish(self) -> None:
        """Close our end once everything has been written."""
        delay_ns = 0 if self._faults is None else int(self._faults.delay_s * SECOND_NS)
        self.closes_by_ns = self._clock.monotonic_ns + delay_ns + LINGER_NS
        self._in_turn(self._close_if_empty)

    def discard(self) -> None:
        self._backlog.clear()
        if self._faults is not None:
            self._faults.cancel()

    def faults(self) -> Faults:
        """Made on first use, so that a healthy connection pays nothing."""
        if self._faults is None:
            self._faults = Faults()
        return self._faults

    def lift_faults(self) -> None:
        if self._faults is not None:
            self._faults.lift()

    def is_holding(self) -> bool:
        return bool(self._backlog or self._held_bytes())

    def is_writable(self) -> bool:
        return self._writable

    def set_writable(self, writable: bool) -> None:
        self._writable = writable
        self._schedule_pump()

    def check_reader(self, limit: int) -> None:
        """One batch can pass the limit by itself, so a reader is only cut off if it is not catching up."""
        now_ns = self._clock.monotonic_ns
        unsent = self._transport.get_write_buffer_size() + self._backlog_bytes + self._held_bytes()
        if unsent <= limit:
            self._unsent_when_checked = 0
        elif now_ns - self._checked_ns >= SECOND_NS:
            if 0 < self._unsent_when_checked <= unsent:
                self._cut_off("slow_reader", f"{unsent} bytes are waiting to be read, above the limit of {limit}")
            self._unsent_when_checked, self._checked_ns = unsent, now_ns

    def _held_bytes(self) -> int:
        return 0 if self._faults is None else self._faults.held_bytes

    def _in_turn(self, action: Callable[[], None]) -> None:
        if self._faults is None:
            action()
        else:
            self._faults.hold(0, action)

    def _send(self, data: bytes) -> None:
        if self._transport.is_closing():
            return
        if self._backlog:
            self._backlog.append(data)
            self._backlog_bytes += len(data)
        else:
            self._write(data)

    def _write(self, data: bytes) -> None:
        self._transport.write(data)
        if self._transcript is not None:
            self._transcript.add(self._clock.now_ns, False, data)

    def _queue_resend(self, pieces: Iterator[bytes]) -> None:
        self._backlog.append(pieces)
        self._schedule_pump()

    def _close_if_empty(self) -> None:
        if self._backlog or self._transport.is_closing():
            return
        if self._transport.can_write_eof():
            self._transport.write_eof()
        else:
            self._transport.close()  # TLS has a closing exchange of its own

    def _schedule_pump(self) -> None:
        if self._backlog and self._writable and not self._pump_due:
            self._pump_due = True
            asyncio.get_running_loop().call_soon(self._pump)

    def _pump(self) -> None:
        """One piece of a resend each turn of the loop, and only as fast as the socket drains."""
        self._pump_due = False
        if not self._writable or self._transport.is_closing():
            return
        read_clock(self._clock)
        try:
            self._write_next_piece()
        except (JournalError, OSError) as error:
            self._cut_off("resend_failed", f"the messages asked for cannot be read back: {error}")
            return
        if self.closes_by_ns and not self._backlog:
            self.finish()
        self._schedule_pump()

    def _write_next_piece(self) -> None:
        while self._backlog and not self._transport.is_closing():
            item = self._backlog[0]
            if isinstance(item, bytes):
                self._backlog_bytes -= len(item)
                self._write(item)
            elif (piece := next(item, None)) is not None:
                self._write(piece)
                return
            else:
                self._resends -= 1
            self._backlog.popleft()
