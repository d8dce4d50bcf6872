# mypyc: compile
"""A session's numbered output, held until the journal has it."""

from collections.abc import Callable
from typing import Final, Protocol, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from openbell.gateway.codec.dictionary import SESSION_TYPES, Dictionaries
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import Stamper, byte_sum, frame, put, put_int, write_frame
from openbell.gateway.sequencing import Sequencing, SessionOutput
from openbell.gateway.session.custom_tags import without_custom_tags
from openbell.gateway.session.routing import merged
from openbell.journal.sessions import History

# Session messages and market data would be out of date by the time of a resend, and are gap filled.
STALE_TYPES: Final = SESSION_TYPES | frozenset([b"W", b"X"])


class Link(Protocol):
    """A connection, as a session sees it."""

    def send(self, data: bytes) -> None: ...
    def resend(self, outbox: "Outbox", first_seq: int, last_seq: int) -> None: ...
    def hang_up(self) -> None: ...


class Watcher(Protocol):
    """Stands in a session's way while a fault is set."""

    def on_inbound(self, message: Message) -> None:
        """The session has yet to act on it, unless it is a Logon."""

    def on_outbound(self, fields: bytes) -> None:
        """It has to `write` the message."""

    def on_resend(self, first_seq: int, last_seq: int) -> None:
        """It has to serve the request."""

    def on_fresh_start(self) -> None:
        """The connection has ended, or the numbers have been reset."""


SEND: Final = 0
RESEND: Final = 1
HANG_UP: Final = 2
CALL: Final = 3


@final
class Release:
    """Something to do to a connection once the batch is safe."""

    def __init__(self, link: Link, kind: int, data: bytes = b"", first_seq: int = 0, last_seq: int = 0) -> None:
        self.link = link
        self.kind = kind
        self.data = data
        self.first_seq = first_seq
        self.last_seq = last_seq
        self.action: Callable[[], None] | None = None


@final
class Outbox(SessionOutput):
    def __init__(
        self,
        key: str,
        sender: bytes,
        target: bytes,
        sequencer: Sequencing,
        stamper: Stamper,
        dictionaries: Dictionaries,
        never_resent: frozenset[bytes] = STALE_TYPES,
        custom_tags: bool = True,
    ) -> None:
        """`key` is the session's name in the journal, and `dictionaries` are its dialect's."""
        state = sequencer.state.session(key)
        super().__init__(state)
        self.clock = sequencer.clock
        self.comp_ids = b"49=" + sender + b"\x0156=" + target + b"\x01"
        self.link: Link | None = None
        self.watcher: Watcher | None = None
        self.muted = False  # a fault has spoiled the connection, so messages wait as they do for an absent client
        self.dictionary = dictionaries[state.begin_string]
        self.route = b""  # the routing fields of the Logon, reversed
        self.last_sent_ns = 0
        self.sent = 0
        self.never_resent = never_resent
        self._custom_tags = custom_tags
        self._sequencer = sequencer
        self._stamper = stamper
        self.dictionaries = dictionaries
        self._version_field = b""
        self._opening = b""
        self._opening_sum: i64 = 0
        self._body = BytesWriter()
        self._frames = BytesWriter()
        self._sealed: list[bytes] = []
        self._first_seq = state.next_out
        self._releases: list[Release] = []
        self._touched = False
        self._edit: Callable[[bytes], bytes] | None = None
        self.speak(state.begin_string)

    def speak(self, version: bytes) -> None:
        dictionary = self.dictionary = self.dictionaries[version]
        self.state.begin_string = version
        # Optional, but it tells a resend which version a stored message was written in.
        self._version_field = b"1128=" + dictionary.appl_ver_id + b"\x01" if dictionary.is_fixt else b""
        self._opening = b"8=" + dictionary.begin_string + b"\x019="
        self._opening_sum = byte_sum(self._opening, 0, len(self._opening))

    def sending_time(self) -> bytes:
        return self._stamper.stamp(self.clock.now_ns)

    def touch(self) -> None:
        if not self._touched:
            self._touched = True
            self._sequencer.touch(self)

    def begin(self, msg_type: bytes, reply_to: bytes = b"") -> BytesWriter:
        """Start a message. Write its body to the result, then call `end`."""
        body = self._body
        body.truncate(0)
        put(body, b"35=", msg_type)
        put_int(body, b"34=", self.state.next_out)
        body.write(self.comp_ids)
        put(body, b"52=", self.sending_time())
        # What is written for an absent client gets the routing of the Logon that fetches it.
        is_plain = not self._version_field and not self.route
        body.write(reply_to if is_plain else self.end_of_header(msg_type, reply_to, self.link is not None))
        return body

    def end_of_header(self, msg_type: bytes, reply_to: bytes, is_going_out: bool) -> bytes:
        route = merged(reply_to, self.route) if is_going_out else reply_to
        return route if msg_type in SESSION_TYPES else self._version_field + route

    def edit_next(self, edit: Callable[[bytes], bytes] | None) -> None:
        """Have the next message rewritten before it is framed and journaled, or with None, left alone."""
        self._edit = edit

    def end(self) -> None:
        body, edit = self._body.getvalue(), self._edit
        if edit is not None:
            body, self._edit = edit(body), None
        if self.watcher is None:
            self.write(body)
        else:
            self.watcher.on_outbound(body)

    def write(self, fields: bytes) -> None:
        """A whole message from MsgType on, which bears the next number."""
        state = self.state
        write_frame(self._frames, self._opening, self._opening_sum, fields)
        if (self.link is None or self.muted) and not state.waiting_from:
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
        self._releases[-1] = Release(link, SEND, frame(self.dictionary.begin_string, body + fields))

    def write_unsent(self, fields: bytes) -> None:
        self._seal()
        self.write(fields)
        self._sealed.append(self._frames.getvalue())
        self._frames = BytesWriter()

    def send_unstored(self, data: bytes) -> None:
        self._seal()
        if data and self.link is not None and not self.muted:
            self._releases.append(Release(self.link, SEND, data))
            self.touch()

    def then_call(self, action: Callable[[], None]) -> None:
        """Between sending what has been written so far and what follows. The action must write nothing."""
        if self.link is not None:
            self._then(CALL, 0, 0)
            self._releases[-1].action = action

    def mute(self) -> None:
        """Send nothing more on this connection."""
        self._seal()
        self.muted = True

    def for_the_wire(self, messages: bytes) -> bytes:
        return messages if self._custom_tags else without_custom_tags(messages)

    def attach(self, link: Link) -> None:
        self._seal()
        self.link = link

    def detach(self) -> None:
        """Close the connection after what has been written so far."""
        self._then(HANG_UP, 0, 0)
        self.link, self.muted = None, False
        if self.watcher is not None:
            self.watcher.on_fresh_start()

    def resend(self, first_seq: int, last_seq: int) -> None:
        if not self.muted:
            self._then(RESEND, first_seq, last_seq)

    def reset(self) -> None:
        """Start both sequences again. A batch never holds messages from both sides of a reset."""
        self._sequencer.commit()
        state = self.state
        state.next_in = state.next_out = self._first_seq = 1
        state.resets += 1
        state.waiting_from = 0
        state.history = History()
        self.touch()
        if self.watcher is not None:
            self.watcher.on_fresh_start()

    def skip(self, count: int) -> None:
        """Leave numbers unused. A batch's messages are numbered without a break, so this starts a new one."""
        self._sequencer.commit()
        self.state.next_out = self._first_seq = self.state.next_out + count
        self.touch()

    def take_written(self) -> tuple[int, bytes]:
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
            elif release.action is not None:
                release.action()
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
            if self.link is not None and not self.muted:
                self._releases.append(Release(self.link, SEND, self.for_the_wire(data)))
