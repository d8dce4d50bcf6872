"""One FIX connection's socket: reading, writing in order, and not letting it hold up the others."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from typing import cast

import structlog

from openbell.gateway.clock import read_clock
from openbell.gateway.config import FixConfig
from openbell.gateway.fix.framer import FRAMED, NEED_MORE, Framer
from openbell.gateway.fix.message import Message
from openbell.gateway.fix.outbox import SECOND_NS, Outbox
from openbell.gateway.fix.resend import resent
from openbell.gateway.fix.session import Session
from openbell.gateway.journal.batch import sent_in
from openbell.gateway.journal.segments import JournalError
from openbell.gateway.refusals import Refusals
from openbell.gateway.sequencer import Sequencer

log = structlog.get_logger()

FAIR_READ_BYTES = 64 << 10  # after a read this large, the other sockets get a turn before this one's next
MAX_QUEUED_RESENDS = 64  # a working client has one outstanding
LINGER_NS = 2 * SECOND_NS  # closing with input unread would reset the connection, and could destroy our Logout
MAX_LOGON_BYTES = 8 << 10  # all that a stranger can make us hold


class Switchboard:
    """What all connections share."""

    def __init__(self, config: FixConfig, sequencer: Sequencer, refusals: Refusals) -> None:
        self.config = config
        self.sequencer = sequencer
        self.clock = sequencer.clock
        self.refusals = refusals
        self.message = Message()
        self.connections: set[Connection] = set()

    def read_sent(self, position: int, key: str) -> bytes:
        return sent_in(self.sequencer.journal.read(position), key)

    def tick(self) -> None:
        for connection in list(self.connections):
            connection.tick()


class Connection(asyncio.Protocol):
    def __init__(self, board: Switchboard, on_first_message: Callable[["Connection", Message], None]) -> None:
        self.session: Session | None = None  # set by `on_first_message` if it takes the Logon
        self.peer = ""
        self.closed = asyncio.Event()
        self._board = board
        self._on_first_message = on_first_message
        self._framer = Framer(MAX_LOGON_BYTES)
        self._transport: asyncio.Transport
        self._deadline_ns = 0
        self._hanging_up = False
        self._writable = True
        self._pump_due = False
        self._backlog: deque[bytes | Iterator[bytes]] = deque()  # resends, and whatever has to follow them
        self._backlog_bytes = 0
        self._resends = 0
        self._unsent_when_checked = 0
        self._checked_ns = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        board = self._board
        read_clock(board.clock)
        self._transport = cast(asyncio.Transport, transport)
        self.peer = "{}:{}".format(*(transport.get_extra_info("peername") or ("?", "?")))
        self._deadline_ns = board.clock.monotonic_ns + board.config.logon_timeout_s * SECOND_NS
        board.connections.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._board.connections.discard(self)
        self._backlog.clear()
        self._leave_session("the connection was lost")
        self.closed.set()

    def data_received(self, data: bytes) -> None:
        if self._hanging_up:
            return
        board = self._board
        read_clock(board.clock)
        self._framer.feed(data)
        if self.session is None:
            self._read_first_message()
        if self.session is not None:
            self.session.receive(self, self._framer, board.message)
            if self.session.outbox.link is not self:
                self._framer = Framer(MAX_LOGON_BYTES)
        if len(data) >= FAIR_READ_BYTES and not self._transport.is_closing():
            self._transport.pause_reading()
            asyncio.get_running_loop().call_soon(self._resume_reading)

    def eof_received(self) -> bool:
        """A client that has finished writing still gets the answers to what it wrote."""
        self._leave_session("the other side closed the connection")
        self._board.sequencer.commit()
        return bool(self._backlog)  # stay open for a resend, after which `_pump` hangs up

    def _resume_reading(self) -> None:
        if not self._transport.is_closing():
            self._transport.resume_reading()

    def _read_first_message(self) -> None:
        result = self._framer.next(self._board.message)
        if result == FRAMED:
            self._framer.max_body_bytes = self._board.config.max_message_bytes
            self._on_first_message(self, self._board.message)
        elif result != NEED_MORE:
            self._board.refusals.note("logon", "garbled", "", self._framer.problem, peer=self.peer)
            self.hang_up()

    def _leave_session(self, why: str) -> None:
        if self.session is not None and self.session.outbox.link is self:
            read_clock(self._board.clock)
            self.session.disconnect(why)

    def send(self, data: bytes) -> None:
        if self._transport.is_closing():
            return
        if self._backlog:
            self._backlog.append(data)
            self._backlog_bytes += len(data)
        else:
            self._transport.write(data)

    def resend(self, outbox: Outbox, first_seq: int, last_seq: int) -> None:
        self._resends += 1
        if self._resends > MAX_QUEUED_RESENDS:
            self._cut_off("too_many_resends", f"more than {MAX_QUEUED_RESENDS} ResendRequests are waiting")
            return
        self._backlog.append(resent(outbox, outbox.state.history, self._board.read_sent, first_seq, last_seq))
        self._schedule_pump()

    def hang_up(self) -> None:
        self._hanging_up = True
        self._deadline_ns = self._board.clock.monotonic_ns + LINGER_NS
        if not self._backlog and not self._transport.is_closing():
            self._transport.write_eof()

    def abort(self) -> None:
        self._transport.abort()

    def pause_writing(self) -> None:
        self._writable = False

    def resume_writing(self) -> None:
        self._writable = True
        self._schedule_pump()

    def _schedule_pump(self) -> None:
        if self._backlog and not self._pump_due:
            self._pump_due = True
            asyncio.get_running_loop().call_soon(self._pump)

    def _pump(self) -> None:
        """One piece of a resend each turn of the loop, and only as fast as the socket drains."""
        self._pump_due = False
        if not self._writable or self._transport.is_closing():
            return
        read_clock(self._board.clock)
        try:
            self._write_next_piece()
        except (JournalError, OSError) as error:
            self._cut_off("resend_failed", f"the messages asked for cannot be read back: {error}")
            return
        if self._hanging_up and not self._backlog:
            self.hang_up()
        self._schedule_pump()

    def _write_next_piece(self) -> None:
        while self._backlog and not self._transport.is_closing():
            item = self._backlog[0]
            if isinstance(item, bytes):
                self._backlog_bytes -= len(item)
                self._transport.write(item)
            elif (piece := next(item, None)) is not None:
                self._transport.write(piece)
                return
            else:
                self._resends -= 1
            self._backlog.popleft()

    def tick(self) -> None:
        board = self._board
        now_ns = board.clock.monotonic_ns
        if self._hanging_up:
            if now_ns > self._deadline_ns:
                self.abort()
        elif self.session is None:
            if now_ns > self._deadline_ns:
                text = f"no Logon came within {board.config.logon_timeout_s} seconds"
                board.refusals.note("logon", "timeout", "", text, peer=self.peer)
                self.abort()
        elif self.session.outbox.link is self:
            self.session.tick()
            self._check_reader(now_ns)

    def _check_reader(self, now_ns: int) -> None:
        """One batch can pass the limit by itself, so a reader is only cut off if it is not catching up."""
        limit = self._board.config.max_unsent_bytes
        unsent = self._transport.get_write_buffer_size() + self._backlog_bytes
        if unsent <= limit:
            self._unsent_when_checked = 0
        elif now_ns - self._checked_ns >= SECOND_NS:
            if 0 < self._unsent_when_checked <= unsent:
                self._cut_off("slow_reader", f"{unsent} bytes are waiting to be read, above the limit of {limit}")
            self._unsent_when_checked, self._checked_ns = unsent, now_ns

    def _cut_off(self, reason: str, text: str) -> None:
        if not self._transport.is_closing():
            self._board.refusals.note("message", reason, "" if self.session is None else self.session.name, text)
            self.abort()
