"""A session's faults, and the messages that they wait for. It is the outbox's `watcher` only while it has work."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import structlog

from openbell.gateway.codec.message import Message
from openbell.gateway.faults.kinds import LEAVING_NUMBERS, OF_LOGON, Fault
from openbell.gateway.faults.provoker import Provoker
from openbell.gateway.session.session import Session
from openbell.gateway.transport.connection import Connection
from openbell.gateway.transport.transcript import SECRET_TAGS

log = structlog.get_logger()

MAX_WAITING = 100  # each is tried on every message of its session
MAX_LEFT_OUT = 1000  # each such number is a Heartbeat in the journal
MAX_TAGS = 20


class When:
    """The messages, in one direction, that have every one of some fields."""

    def __init__(self, inbound: bool, tags: Mapping[int, str]) -> None:
        if len(tags) > MAX_TAGS:
            raise ValueError(f"when.tags: there may be {MAX_TAGS} at most")
        self.inbound = inbound
        self.tags = dict(tags)
        self._spellings = [_spellings(tag, value) for tag, value in tags.items()]

    def matches(self, fields: bytes) -> bool:
        fields = b"\x01" + fields
        return all(any(field in fields for field in spellings) for spellings in self._spellings)


def _spellings(tag: int, value: str) -> list[bytes]:
    """FIX does not say how text is encoded, so both of the usual ways match."""
    if tag < 1 or tag in (8, 9, 10):
        raise ValueError(f"when.tags: {tag} is not a tag that can be waited for")
    if tag in SECRET_TAGS:
        raise ValueError(f"when.tags: {tag} holds a secret, which the list of faults would show")
    if not value or "\x01" in value:
        raise ValueError(f"when.tags: the value of {tag} is empty, or holds the field separator")
    field = f"\x01{tag}={value}\x01"
    found = [field.encode()]
    with suppress(UnicodeEncodeError):
        found.append(field.encode("latin1"))
    return found


@dataclass
class Waiting:
    fault: Fault
    when: When
    times: int


def waiting_on(session: Session) -> list[Waiting]:
    watcher = session.outbox.watcher
    return watcher.waiting if isinstance(watcher, SessionFaults) else []


def faults_of(session: Session) -> "SessionFaults":
    watcher = session.outbox.watcher
    return watcher if isinstance(watcher, SessionFaults) else SessionFaults(session)


class SessionFaults:
    def __init__(self, session: Session) -> None:
        self.waiting: list[Waiting] = []
        self._session = session
        self._outbox = session.outbox
        self._provoker = Provoker(session)
        self._is_acting = False  # a fault's own messages set off no other

    def inject(self, fault: Fault) -> None:
        """At once. All but `skip` need a session that is logged on."""
        session = self._session
        if fault.kind == "resend" and fault.from_seq >= session.state.next_in:
            raise ValueError(f"from_seq: the last message received was {session.state.next_in - 1}")
        with self._acting():
            if fault.kind == "skip":
                session.skip_numbers(fault.count)
            elif fault.kind == "disconnect" and isinstance(link := self._outbox.link, Connection):
                link.abort()
                session.disconnect("an operator cut the connection")
            else:
                _check_count(fault)
                self._provoker.provoke(fault)
        self._note(fault)

    def add(self, fault: Fault, when: When | None, times: int = 1) -> None:
        """To wait for a message. A Logon's fault knows which."""
        _check_count(fault)
        if fault.kind in OF_LOGON:
            if when is not None:
                raise ValueError(f"when: {fault.kind} waits for the next Logon, and for nothing else")
            when = When(False, {35: "A"})
        if len(self.waiting) >= MAX_WAITING:
            raise ValueError(f"when: {self._session.name} already has {MAX_WAITING} faults waiting")
        assert when is not None
        self.waiting.append(Waiting(fault, when, times))
        self._watch()

    def clear(self) -> None:
        """An exchange of messages that has begun runs to its end, since the client may be owed a resend."""
        self.waiting.clear()
        self._provoker.to_lose = 0
        if isinstance(link := self._outbox.link, Connection):
            link.writer.lift_faults()
        self._watch()

    def on_inbound(self, message: Message) -> None:
        if not self._outbox.muted:
            with self._acting():
                self._provoker.hear(message)
                if fault := self._due(True, message.frame()):
                    self._provoker.provoke(fault)

    def on_outbound(self, fields: bytes) -> None:
        if self._is_acting:
            self._provoker.write(fields)
        elif self._outbox.link is None or self._outbox.muted:
            self._outbox.write(fields)
        else:
            with self._acting():
                if not self._provoker.to_lose and (fault := self._due(False, fields)):
                    self._provoker.strike(fault, fields)
                else:
                    self._provoker.write(fields)

    def on_resend(self, first_seq: int, last_seq: int) -> None:
        with self._acting():
            if not self._provoker.takes_resend(first_seq, last_seq):
                self._outbox.resend(first_seq, last_seq)

    def on_fresh_start(self) -> None:
        self._provoker = Provoker(self._session)
        self._watch()

    def _due(self, inbound: bool, fields: bytes) -> Fault | None:
        """The first that matches takes the message."""
        for index, one in enumerate(self.waiting):
            if one.when.inbound == inbound and one.when.matches(fields):
                one.times -= 1
                if not one.times:
                    del self.waiting[index]
                self._note(one.fault)
                return one.fault
        return None

    def _note(self, fault: Fault) -> None:
        log.info("fault injected", session=self._session.name, fault=fault.kind)

    @contextmanager
    def _acting(self) -> Iterator[None]:
        self._is_acting = True
        try:
            yield
        finally:
            self._is_acting = False
            self._watch()

    def _watch(self) -> None:
        self._outbox.watcher = self if self.waiting or not self._provoker.is_idle() else None


def _check_count(fault: Fault) -> None:
    if fault.kind in LEAVING_NUMBERS and fault.count > MAX_LEFT_OUT:
        raise ValueError(f"count: may be {MAX_LEFT_OUT} at most, except for a skip that does not wait")
