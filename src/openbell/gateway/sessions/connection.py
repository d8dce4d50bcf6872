"""One FIX connection's socket: reading, writing in order, and not letting it hold up the others."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import cast

import structlog

from openbell.gateway.clock import read_clock
from openbell.gateway.config.tables import FixConfig
from openbell.gateway.fix.framer import FRAMED, NEED_MORE, Framer
from openbell.gateway.fix.message import Message
from openbell.gateway.fix.outbox import SECOND_NS, Outbox
from openbell.gateway.fix.resend import resent
from openbell.gateway.fix.session import Session
from openbell.gateway.journal.batch import sent_in
from openbell.gateway.journal.segments import JournalError
from openbell.gateway.sequencer import Sequencer
from openbell.gateway.sessions.impairment import Impairment
from openbell.gateway.sessions.refusals import Refusals
from openbell.gateway.sessions.transcript import Transcript

log = structlog.get_logger()

FAIR_READ_BYTES = 64 << 10  # after a read this large, the other sockets get a turn before this one's next
SLICE_BYTES = 8 << 10  # a larger read is worked through in slices, with a look at the clock after each
TURN_NS = SECOND_NS // 50  # long enough for a whole read of plain orders, so that they still share one sync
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
        self.connections: dict[Connection, None] = {}  # oldest first
        self._transcripts: defaultdict[str, Transcript] = defaultdict(Transcript)

    def transcript(self, session: str) -> Transcript:
        return self._transcripts[session]

    def admit(self, connection: "Connection") -> None:
        """When there are too many, the one that has gone longest without logging on makes way."""
        self.connections[connection] = None
        if len(self.connections) > self.config.max_connections:
            evicted = next(other for other in self.connections if other.session is None)
            text = f"there are already {self.config.max_connections} connections (fix.max_connections)"
            self.refusals.note("logon", "too_many_connections", "", text, peer=evicted.peer)
            del self.connections[evicted]
            evicted.abort()

    def read_sent(self, position: int, key: str) -> bytes:
        return sent_in(self.sequencer.journal.read(position), key)

    def tick(self) -> None:
        for connection in list(self.connections):
            connection.tick()


class Connection(asyncio.Protocol):
    def __init__(self, board: Switchboard, on_first_message: Callable[["Connection", Message], None]) -> None:
        self.session: Session | None = None  # set by `on_first_message` if it takes the Logon
        self.host = ""
        self.peer = ""
        self.closed = asyncio.Event()
        self._board = board
        self._on_first_message = on_first_message
        self._framer = Framer(MAX_LOGON_BYTES)
        self._transport: asyncio.Transport
        self._deadline_ns = 0
        self._transcript: Transcript | None = None
        self._impairment: Impairment | None = None
        self._postponed = False
        self._slices: deque[bytes] = deque()  # what is left of a large read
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
        self.host, port, *_ = transport.get_extra_info("peername") or ("?", "?")
        self.peer = f"{self.host}:{port}"
        self._deadline_ns = board.clock.monotonic_ns + board.config.logon_timeout_s * SECOND_NS
        board.admit(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._board.connections.pop(self, None)
        if self._impairment is not None:
            self._impairment.cancel()
        self._backlog.clear()
        self._slices.clear()
        self._leave_session("the connection was lost")
        self.closed.set()

    def data_received(self, data: bytes) -> None:
        if len(data) > SLICE_BYTES:
            self._slices.extend(data[at : at + SLICE_BYTES] for at in range(0, len(data), SLICE_BYTES))
            if (not self._take_turn() or len(data) >= FAIR_READ_BYTES) and not self._transport.is_closing():
                self._transport.pause_reading()
                asyncio.get_running_loop().call_soon(self._go_on)
            return
        if self._hanging_up:
            return
        board = self._board
        read_clock(board.clock)
        self._framer.feed(data)
        if self._transcript is not None:
            self._transcript.add(board.clock.now_ns, True, data)
        elif not self._postponed:
            self._read_first_message()
        self._receive()

    def _take_turn(self) -> bool:
        """Returns whether it got through the read in time."""
        clock = self._board.clock
        read_clock(clock)
        ends_ns = clock.monotonic_ns + TURN_NS
        while self._slices and clock.monotonic_ns < ends_ns:
            self.data_received(self._slices.popleft())
            read_clock(clock)
        return not self._slices

    def _go_on(self) -> None:
        if self._slices and not self._take_turn():
            asyncio.get_running_loop().call_soon(self._go_on)
        else:
            self._resume_reading()

    def _receive(self) -> None:
        if self.session is not None:
            self.session.receive(self, self._framer, self._board.message)
            if self.session.outbox.link is not self:
                self._framer = Framer(MAX_LOGON_BYTES)

    def adopt(self, session: Session, logon: Message) -> None:
        self.session, self._transcript = session, self._board.transcript(session.name)
        self._transcript.add(self._board.clock.now_ns, True, logon.frame() + self._framer.unread())

    def postpone(self, logon: Message, wait_ns: int, judge: Callable[["Connection", Message], None]) -> None:
        self._postponed = True
        self._deadline_ns += wait_ns
        self._transport.pause_reading()
        asyncio.get_running_loop().call_later(wait_ns / SECOND_NS, self._take_up, logon.frame(), judge)

    def _take_up(self, logon: bytes, judge: Callable[["Connection", Message], None]) -> None:
        if not self._transport.is_closing():
            self._postponed = False
            read_clock(self._board.clock)
            self._board.message.parse(logon, 0, len(logon))
            judge(self, self._board.message)
            self._receive()
            self._resume_reading()

    def certificate_names(self) -> set[str]:
        certificate = self._transport.get_extra_info("peercert") or {}
        names = {value for part in certificate.get("subject", ()) for key, value in part if key == "commonName"}
        return names | {value for _, value in certificate.get("subjectAltName", ())}

    def impair(self) -> Impairment:
        if self._impairment is None:
            self._impairment = Impairment()
        return self._impairment

    def eof_received(self) -> bool:
        """A client that has finished writing still gets the answers to what it wrote."""
        while self._slices:  # TLS can tell of the end while reading is paused
            self._take_turn()
        self._leave_session("the other side closed the connection")
        self._board.sequencer.commit()
        return bool(self._backlog or self._held_bytes())  # stay open for these, and hang up after them

    def _held_bytes(self) -> int:
        return 0 if self._impairment is None else self._impairment.held_bytes

    def _resume_reading(self) -> None:
        if not (self._postponed or self._slices or self._transport.is_closing()):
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
        if self._impairment is None:
            self._send(data)
        elif data := self._impairment.survivors(data):
            self._impairment.hold(len(data), partial(self._send, data))

    def _in_turn(self, action: Callable[[], None]) -> None:
        if self._impairment is None:
            action()
        else:
            self._impairment.hold(0, action)

    def _write(self, data: bytes) -> None:
        self._transport.write(data)
        if self._transcript is not None:
            self._transcript.add(self._board.clock.now_ns, False, data)

    def _send(self, data: bytes) -> None:
        if self._transport.is_closing():
            return
        if self._backlog:
            self._backlog.append(data)
            self._backlog_bytes += len(data)
        else:
            self._write(data)

    def resend(self, outbox: Outbox, first_seq: int, last_seq: int) -> None:
        self._resends += 1
        if self._resends > MAX_QUEUED_RESENDS:
            self._cut_off("too_many_resends", f"more than {MAX_QUEUED_RESENDS} ResendRequests are waiting")
            return
        pieces = resent(outbox, outbox.state.history, self._board.read_sent, first_seq, last_seq)
        self._in_turn(partial(self._queue_resend, pieces))

    def _queue_resend(self, pieces: Iterator[bytes]) -> None:
        self._backlog.append(pieces)
        self._schedule_pump()

    def hang_up(self) -> None:
        self._hanging_up = True
        delay_ns = 0 if self._impairment is None else int(self._impairment.delay_s * SECOND_NS)
        self._deadline_ns = self._board.clock.monotonic_ns + delay_ns + LINGER_NS
        self._in_turn(self._finish_writing)

    def _finish_writing(self) -> None:
        if self._backlog or self._transport.is_closing():
            return
        if self._transport.can_write_eof():
            self._transport.write_eof()
        else:
            self._transport.close()  # TLS has a closing exchange of its own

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
                self._write(item)
            elif (piece := next(item, None)) is not None:
                self._write(piece)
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
        unsent = self._transport.get_write_buffer_size() + self._backlog_bytes + self._held_bytes()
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
