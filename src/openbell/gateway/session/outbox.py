# mypyc: compile
"""A session's numbered output, held until the journal has it."""

from array import array
from typing import Final, Protocol, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from openbell.gateway.codec.dictionary import DICTIONARIES, SESSION_TYPES, Dictionary
from openbell.gateway.codec.wire import Stamper, byte_sum, frame, put, put_int, write_frame

_MARKET_DATA: Final = frozenset([b"W", b"X"])


@final
class WallClock:
    """Real time, as last read at the edge. Sessions never read a clock themselves."""

    def __init__(self, timestamp_digits: int = 3) -> None:
        self.timestamp_digits = timestamp_digits
        self.now_ns = 0
        self.monotonic_ns = 0
        self._stamper = Stamper(timestamp_digits)

    def set(self, now_ns: int, monotonic_ns: int) -> None:
        self.now_ns, self.monotonic_ns = now_ns, monotonic_ns

    def stamp(self) -> bytes:
        return self._stamper.stamp(self.now_ns)


@final
class History:
    """Where in the journal a session's sent messages are: each batch's position, and the first number in it."""

    def __init__(self) -> None:
        self.first_seqs = array("q")
        self.positions = array("q")

    def add(self, first_seq: int, position: int) -> None:
        self.first_seqs.append(first_seq)
        self.positions.append(position)


@final
class SessionState:
    """The part of a session that outlives its connections and the process."""

    def __init__(self, key: str) -> None:
        self.key = key
        self.begin_string = b"FIX.4.2"
        self.next_in = 1
        self.next_out = 1
        self.resets = 0
        self.waiting_from = 0  # the first message written since the client left, or zero
        self.day = 0  # the trading day of its last logon
        self.history = History()


class Link(Protocol):
    """A connection, as a session sees it."""

    def send(self, data: bytes) -> None: ...
    def resend(self, outbox: "Outbox", first_seq: int, last_seq: int) -> None: ...
    def hang_up(self) -> None: ...


class Committer(Protocol):
    def touch(self, outbox: "Outbox") -> None:
        """The outbox has something for the next batch."""

    def commit(self) -> None:
        """Journal and release the batch now."""


SEND: Final = 0
RESEND: Final = 1
HANG_UP: Final = 2


@final
class Release:
    """Something to do to a connection once the batch is safe."""

    def __init__(self, link: Link, kind: int, data: bytes = b"", first_seq: int = 0, last_seq: int = 0) -> None:
        self.link = link
        self.kind = kind
        self.data = data
        self.first_seq = first_seq
        self.last_seq = last_seq


@final
class Outbox:
    def __init__(
        self, state: SessionState, sender: bytes, target: bytes, clock: WallClock, committer: Committer
    ) -> None:
        self.state = state
        self.clock = clock
        self.committer = committer
        self.comp_ids = b"49=" + sender + b"\x0156=" + target + b"\x01"
        self.link: Link | None = None
        self.dictionary = DICTIONARIES[state.begin_string]
        self.last_sent_ns = 0
        self.sent = 0
        self.never_resent = SESSION_TYPES | _MARKET_DATA  # these would be stale by then, and are gap filled
        self._opening = b""
        self._opening_sum: i64 = 0
        self._body = BytesWriter()
        self._frames = BytesWriter()
        self._sealed: list[bytes] = []
        self._first_seq = state.next_out
        self._releases: list[Release] = []
        self._touched = False
        self.speak(self.dictionary)

    def speak(self, dictionary: Dictionary) -> None:
        self.dictionary, self.state.begin_string = dictionary, dictionary.begin_string
        self._opening = b"8=" + dictionary.begin_string + b"\x019="
        self._opening_sum = byte_sum(self._opening, 0, len(self._opening))

    def touch(self) -> None:
        if not self._touched:
            self._touched = True
            self.committer.touch(self)

    def begin(self, msg_type: bytes, reply_to: bytes = b"") -> BytesWriter:
        """Start a message. Write its body to the result, then call `end`."""
        body = self._body
        body.truncate(0)
        put(body, b"35=", msg_type)
        put_int(body, b"34=", self.state.next_out)
        body.write(self.comp_ids)
        put(body, b"52=", self.clock.stamp())
        body.write(reply_to)
        return body

    def end(self) -> None:
        state = self.state
        write_frame(self._frames, self._opening, self._opening_sum, self._body.getvalue())
        if self.link is None and not state.waiting_from:
            state.waiting_from = state.next_out
        state.next_out += 1
        self.sent += 1
        self.last_sent_ns = self.clock.monotonic_ns
        self.touch()

    def end_with_secret(self, fields: bytes) -> None:
        """End a message with fields that the peer gets and the journal does not."""
        link, body = self.link, self._body.getvalue()
        assert link is not None
        self._seal()
        self.end()
        self._seal()
        self._releases[-1] = Release(link, SEND, frame(self.state.begin_string, body + fields))

    def attach(self, link: Link) -> None:
        self._seal()
        self.link = link

    def detach(self) -> None:
        """Close the connection after what has been written so far."""
        self._then(HANG_UP, 0, 0)
        self.link = None

    def resend(self, first_seq: int, last_seq: int) -> None:
        self._then(RESEND, first_seq, last_seq)

    def reset(self) -> None:
        """Start both sequences again. A batch never holds messages from both sides of a reset."""
        self.committer.commit()
        state = self.state
        state.next_in = state.next_out = self._first_seq = 1
        state.resets += 1
        state.waiting_from = 0
        state.history = History()
        self.touch()

    def skip(self, count: int) -> None:
        """Leave numbers unused. A batch's messages are numbered without a break, so this starts a new one."""
        self.committer.commit()
        self.state.next_out = self._first_seq = self.state.next_out + count
        self.touch()

    def take_written(self) -> tuple[int, bytes]:
        """The batch's messages, for the journal, and the number of the first."""
        self._seal()
        first_seq, data = self._first_seq, b"".join(self._sealed)
        self._first_seq, self._sealed, self._touched = self.state.next_out, [], False
        return first_seq, data

    def release(self) -> None:
        releases, self._releases = self._releases, []
        for release in releases:
            if release.kind == SEND:
                release.link.send(release.data)
            elif release.kind == RESEND:
                release.link.resend(self, release.first_seq, release.last_seq)
            else:
                release.link.hang_up()

    def _then(self, kind: int, first_seq: int, last_seq: int) -> None:
        self._seal()
        if self.link is not None:
            self._releases.append(Release(self.link, kind, b"", first_seq, last_seq))
            self.touch()

    def _seal(self) -> None:
        if len(self._frames):
            data = self._frames.getvalue()
            self._frames = BytesWriter()
            self._sealed.append(data)
            if self.link is not None:
                self._releases.append(Release(self.link, SEND, data))
