"""One FIX connection's socket: reading from it without holding up the others. `ConnectionWriter` does the writing."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable
from typing import cast

from openbell.clock import read_clock
from openbell.config.listeners import FixConfig
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.codec.framer import FRAMED, NEED_MORE, Framer
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import Stamper
from openbell.gateway.sequencing import Sequencing
from openbell.gateway.session.outbox import Outbox
from openbell.gateway.session.resend import resent
from openbell.gateway.session.session import Session
from openbell.gateway.transport.refusals import Refusals
from openbell.gateway.transport.transcript import Transcript
from openbell.gateway.transport.unfinished import sender_of, what_is_missing
from openbell.gateway.transport.writer import ConnectionWriter
from openbell.journal.batch import sent_in

FAIR_READ_BYTES = 64 << 10  # after a read this large, the other sockets get a turn before this one's next
SLICE_BYTES = 8 << 10  # a larger read is worked through in slices, with a look at the clock after each
TURN_NS = SECOND_NS // 50  # long enough for a whole read of plain orders, so that they still share one sync
MAX_LOGON_BYTES = 8 << 10  # all that a stranger can make us hold


class ConnectionPool:
    """What all connections share."""

    def __init__(self, config: FixConfig, sequencer: Sequencing, refusals: Refusals) -> None:
        self.config = config
        self.sequencer = sequencer
        self.clock = sequencer.clock
        self.stamper = Stamper(config.timestamp_digits)  # of SendingTime
        self.refusals = refusals
        self.message = Message()
        self.last_reader: Connection | None = None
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
        return sent_in(self.sequencer.read_batch(position), key)

    def tick(self) -> None:
        for connection in list(self.connections):
            connection.tick()


class Connection(asyncio.Protocol):
    def __init__(self, pool: ConnectionPool, on_first_message: Callable[["Connection", Message], None]) -> None:
        self.session: Session | None = None  # set by `on_first_message` if it takes the Logon
        self.host = ""
        self.peer = ""
        self.closed = asyncio.Event()
        self._pool = pool
        self._on_first_message = on_first_message
        self._framer = Framer(MAX_LOGON_BYTES)
        self._transport: asyncio.Transport
        self._deadline_ns = 0
        self._transcript: Transcript | None = None
        self.writer: ConnectionWriter
        self._postponed = False
        self._slices: deque[bytes] = deque()  # what is left of a large read
        self._hanging_up = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        pool = self._pool
        read_clock(pool.clock)
        self._transport = cast(asyncio.Transport, transport)
        self.writer = ConnectionWriter(self._transport, pool.clock, self._cut_off)
        self.host, port, *_ = transport.get_extra_info("peername") or ("?", "?")
        self.peer = f"{self.host}:{port}"
        self._deadline_ns = pool.clock.monotonic_ns + pool.config.logon_timeout_s * SECOND_NS
        pool.admit(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._pool.connections.pop(self, None)
        self.writer.discard()
        if not self._slices:
            self._note_unfinished("cut_short", "the connection closed")
        self._slices.clear()
        self._leave_session("the connection was lost")
        self.closed.set()

    def data_received(self, data: bytes) -> None:
        if len(data) > SLICE_BYTES:
            self._slices.extend(data[at : at + SLICE_BYTES] for at in range(0, len(data), SLICE_BYTES))
            if (not self._take_turn() or len(data) >= FAIR_READ_BYTES) and not self._transport.is_closing():
                self._transport.pause_reading()
                asyncio.get_running_loop().call_soon(self._go_on)
        elif self._pool.last_reader is self:
            # With nobody else sending, waiting for the end of the loop's turn would gather nothing more.
            self._pool.sequencer.commit_after(self._take, data)
        else:
            self._pool.last_reader = self
            self._take(data)

    def _take(self, data: bytes) -> None:
        if self._hanging_up:
            return
        pool = self._pool
        read_clock(pool.clock)
        self._framer.feed(data)
        if self._transcript is not None:
            self._transcript.add(pool.clock.now_ns, True, data)
        elif not self._postponed:
            self._read_first_message()
        self._receive()

    def _take_turn(self) -> bool:
        """Returns whether it got through the read in time."""
        clock = self._pool.clock
        read_clock(clock)
        ends_ns = clock.monotonic_ns + TURN_NS
        while self._slices and clock.monotonic_ns < ends_ns:
            self._take(self._slices.popleft())
            read_clock(clock)
        return not self._slices

    def _go_on(self) -> None:
        if self._slices and not self._take_turn():
            asyncio.get_running_loop().call_soon(self._go_on)
        else:
            self._resume_reading()

    def _receive(self) -> None:
        if self.session is not None:
            self.session.receive(self, self._framer, self._pool.message)
            if self.session.outbox.link is not self:
                self._framer = Framer(MAX_LOGON_BYTES)

    def adopt(self, session: Session, logon: Message) -> None:
        self.session, self._transcript = session, self._pool.transcript(session.name)
        self.writer.record_in(self._transcript)
        self._transcript.add(self._pool.clock.now_ns, True, logon.frame() + self._framer.unread())

    def postpone(self, logon: Message, wait_ns: int, judge: Callable[["Connection", Message], None]) -> None:
        self._postponed = True
        self._deadline_ns += wait_ns
        self._transport.pause_reading()
        asyncio.get_running_loop().call_later(wait_ns / SECOND_NS, self._take_up, logon.frame(), judge)

    def _take_up(self, logon: bytes, judge: Callable[["Connection", Message], None]) -> None:
        if not self._transport.is_closing():
            self._postponed = False
            read_clock(self._pool.clock)
            self._pool.message.parse(logon, 0, len(logon))
            judge(self, self._pool.message)
            self._receive()
            self._resume_reading()

    def certificate_names(self) -> set[str]:
        certificate = self._transport.get_extra_info("peercert") or {}
        names = {value for part in certificate.get("subject", ()) for key, value in part if key == "commonName"}
        return names | {value for _, value in certificate.get("subjectAltName", ())}

    def eof_received(self) -> bool:
        """A client that has finished writing still gets the answers to what it wrote."""
        while self._slices:  # TLS can tell of the end while reading is paused
            self._take_turn()
        self._note_unfinished("cut_short", "the connection closed")
        self._leave_session("the other side closed the connection")
        self._pool.sequencer.commit()
        return self.writer.is_holding()  # stay open for that, and hang up after it

    def _resume_reading(self) -> None:
        if not (self._postponed or self._slices or self._transport.is_closing()):
            self._transport.resume_reading()

    def _read_first_message(self) -> None:
        result = self._framer.next(self._pool.message)
        if result == FRAMED:
            self._framer.max_body_bytes = self._pool.config.max_message_bytes
            self._on_first_message(self, self._pool.message)
        elif result != NEED_MORE:
            self._pool.refusals.note("logon", "garbled", "", self._framer.problem, peer=self.peer)
            self.hang_up()

    def _note_unfinished(self, reason: str, event: str) -> bool:
        """If the peer stopped in the middle of a message, say what that lacked. Returns whether it did."""
        data, pool, session = self._framer.unread(), self._pool, self.session
        if not data.strip() or self._hanging_up or self._postponed:
            return False
        self._framer = Framer(MAX_LOGON_BYTES)
        read_clock(pool.clock)
        if session is None:
            name = sender_of(data) if sender_of(data) in pool.sequencer.state.sessions else ""
            text = f"{event}, and the Logon was cut short: {what_is_missing(data)}"
            pool.refusals.note("logon", reason, name, text, peer=self.peer)
        else:
            text = f"{event}, and the last message was cut short: {what_is_missing(data)}"
            pool.refusals.note("message", reason, session.name, text)
        return True

    def _leave_session(self, why: str) -> None:
        if self.session is not None and self.session.outbox.link is self:
            read_clock(self._pool.clock)
            self.session.disconnect(why)

    def send(self, data: bytes) -> None:
        self.writer.send(data)

    def resend(self, outbox: Outbox, first_seq: int, last_seq: int) -> None:
        self.writer.resend(resent(outbox, outbox.state.history, self._pool.read_sent, first_seq, last_seq))

    def hang_up(self) -> None:
        self._hanging_up = True
        self.writer.finish()

    def cut(self) -> None:
        """Hang up on a session with no Logout. A batch is being released, so the session is told afterwards."""
        self.hang_up()
        asyncio.get_running_loop().call_soon(self._leave_session, "a fault cut the connection")

    def abort(self) -> None:
        self._framer = Framer(MAX_LOGON_BYTES)  # it is we who cut short whatever was on its way
        self._transport.abort()

    def pause_writing(self) -> None:
        self.writer.set_writable(False)

    def resume_writing(self) -> None:
        self.writer.set_writable(True)

    def tick(self) -> None:
        pool = self._pool
        now_ns = pool.clock.monotonic_ns
        if self._hanging_up:
            if now_ns > self.writer.closes_by_ns:
                self.abort()
        elif self.session is None:
            if now_ns > self._deadline_ns:
                timeout_s = pool.config.logon_timeout_s
                if not self._note_unfinished("timeout", f"{timeout_s} seconds passed"):
                    text = f"no Logon came within {timeout_s} seconds"
                    pool.refusals.note("logon", "timeout", "", text, peer=self.peer)
                self.abort()
        elif self.session.outbox.link is self:
            self.session.tick()
            self.writer.check_reader(pool.config.max_unsent_bytes)

    def _cut_off(self, reason: str, text: str) -> None:
        if not self._transport.is_closing():
            self._pool.refusals.note("message", reason, "" if self.session is None else self.session.name, text)
            self.abort()
