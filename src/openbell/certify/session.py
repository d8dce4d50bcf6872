"""The venue's side of one connection: it numbers and sends messages, sound or not, and collects the client's.

While a case waits, the session behaves as a venue would: it heartbeats, answers TestRequests and Logouts, and gap
fills what is asked for. A case tells that the client has dealt with a message by sending a TestRequest after it (a
probe), so that most verdicts need no time-out.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from openbell.certify.line import Line, number
from openbell.certify.transcript import Transcript, type_name
from openbell.certify.verdicts import Failed, Skipped
from openbell.certify.versions import SESSION_VERSIONS, application_version
from openbell.client.message import Message, frame, timestamp
from openbell.gateway.faults.spoiled import Fields, encode

MAX_HEARD = 50_000  # on one connection; a client that sends more is flooding
MAX_RECOVERIES = 4
MAX_UNANSWERED = 5  # connections in a row, after which a client that has never echoed is given less time

HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON = "012345A"
SESSION_TYPES = frozenset("012345A")
_ANSWERS = frozenset("2345jQ")
_REVERSED = {49: 56, 56: 49, 50: 57, 57: 50, 142: 143, 143: 142}

Match = Callable[[Message], bool]


@dataclass
class Peer:
    """What is known of a client, from one connection to the next."""

    next_out: int = 1
    echoes: bool | None = None  # whether it answers a TestRequest. One that does not can still pass other cases
    unanswered: int = 0  # connections in a row on which it answered nothing


def of_type(*types: str) -> Match:
    return lambda message: message[35] in types


def echo_of(test_id: str) -> Match:
    return lambda message: message[35] == HEARTBEAT and message.get(112) == test_id


def describe(message: Message) -> str:
    tags = {"0": [112], "2": [7, 16], "3": [45, 373, 58], "4": [34, 36, 123], "5": [58], "j": [380, 58], "Q": [127]}
    shown = [f"{tag}={message[tag][:80]}" for tag in tags.get(message[35], [11, 41]) if tag in message]
    name = type_name(message[35])
    return f"{'an' if name[0] in 'AEIOU' else 'a'} {name}" + (f" ({', '.join(shown)})" if shown else "")


class Session:
    def __init__(self, line: Line, logon: Message, peer: Peer, transcript: Transcript, timeout_s: float) -> None:
        self.line = line
        self.logon = logon
        self.peer = peer
        self.transcript = transcript
        self.timeout_s = timeout_s / 3 if peer.unanswered >= MAX_UNANSWERED and not peer.echoes else timeout_s
        self.grace_s = timeout_s / 6  # for what follows a probe's answer, from another of the client's threads
        self.version = SESSION_VERSIONS[logon[8]]
        self.application = application_version(logon)
        self.interval_s = max(0, number(logon, 108))
        self.asked_for_reset = logon.get(141) == "Y"
        self.heard = [logon]
        self.warnings: list[str] = []
        self.silent = True  # nothing is sent that the case did not send
        self.logged_out = False
        self._mark = 1
        self._sent_at = time.monotonic()

    def now(self, offset_s: float = 0) -> str:
        text = timestamp(datetime.now(UTC) + timedelta(seconds=offset_s))
        return text if min(self.version, self.application) >= 42 else text[:-4]

    def take_number(self, count: int = 1) -> int:
        """Numbers that are taken and not sent leave a gap."""
        self.peer.next_out += count
        return self.peer.next_out - count

    def header(self, msg_type: str, changes: Fields | None = None) -> dict[int, object]:
        changes = changes or {}
        route = {ours: self.logon.get(theirs) for ours, theirs in _REVERSED.items()}
        return {35: msg_type, 34: changes.get(34) or self.take_number(), **route, 52: self.now(), **changes}

    def frame(self, fields: bytes) -> bytes:
        return frame(self.logon[8], fields)

    def write(self, raw: bytes, fault: str = "") -> None:
        """What the client says is counted from the last message with a fault."""
        if fault:
            self.mark()
        if not self.line.closed:
            self.transcript.add("venue", raw, fault)
            self.line.write(raw)
        self._sent_at = time.monotonic()

    def send(self, msg_type: str, body: Fields | bytes = b"", header: Fields | None = None, fault: str = "") -> int:
        head = self.header(msg_type, header)
        self.write(self.frame(encode(head) + (body if isinstance(body, bytes) else encode(body))), fault)
        return int(str(head[34]))

    def answer_logon(self, header: Fields | None = None, fault: str = "") -> None:
        body = {98: 0, 108: self.interval_s, 141: "Y" if self.asked_for_reset else None}
        self.send(LOGON, {**body, 1137: self.logon.get(1137, "9") if self.version == 50 else None}, header, fault)
        self.silent = False

    def test_request(self, fault: str = "") -> str:
        test_id = f"PROBE-{self.peer.next_out}"
        self.send(TEST_REQUEST, {112: test_id}, fault=fault)
        return test_id

    def gap_fill(self, first: int, following: int, fault: str = "") -> None:
        now = self.now()
        self.send(SEQUENCE_RESET, {123: "Y", 36: following}, {34: first, 43: "Y", 52: now, 122: now}, fault)

    def serve(self, request: Message) -> None:
        first, last = number(request, 7), number(request, 16)
        if 0 < first < self.peer.next_out:
            self.gap_fill(first, min(last + 1, self.peer.next_out) if last >= first else self.peer.next_out)

    def log_out(self, text: str | None = None, fault: str = "") -> None:
        self.send(LOGOUT, {58: text}, fault=fault)
        self.logged_out = self.silent = True

    def close(self) -> None:
        self.line.close()
        answered = any(message[35] not in (LOGON, HEARTBEAT, TEST_REQUEST, "D") for message in self.heard)
        self.peer.unanswered = 0 if answered else self.peer.unanswered + 1

    def mark(self) -> None:
        self._mark = len(self.heard)

    def recent(self, match: Match = lambda _: True) -> list[Message]:
        return [message for message in self.heard[self._mark :] if match(message)]

    def wait(self, match: Match, seconds: float) -> Message | None:
        """The next message that matches. A ResendRequest that matches is left for the caller to serve."""
        deadline = time.monotonic() + seconds
        while True:
            beat_at = self._sent_at + self.interval_s if self.interval_s and not self.silent else deadline
            message = self.line.read(min(deadline, beat_at))
            if message is None:
                if self.line.closed or beat_at >= deadline:
                    return None
                self.send(HEARTBEAT)
                continue
            self.heard.append(message)
            if len(self.heard) > MAX_HEARD:
                raise Failed(f"the client sent more than {MAX_HEARD} messages")
            matched = match(message)
            self._answer(message, matched)
            if matched:
                return message

    def _answer(self, message: Message, matched: bool) -> None:
        if message[35] == LOGOUT and not self.logged_out:
            self.log_out()
        elif message[35] == TEST_REQUEST and not self.silent:
            self.send(HEARTBEAT, {112: message.get(112)})
        elif message[35] == RESEND_REQUEST and not self.silent and not matched:
            self.serve(message)

    def find(self, match: Match, seconds: float) -> Message | None:
        """A message since the mark, which may be here already."""
        return next(iter(self.recent(match)), None) or self.wait(match, seconds)

    def expect(self, match: Match, seconds: float | None = None) -> Message:
        message = self.find(match, self.timeout_s if seconds is None else seconds)
        if message is None:
            raise Failed(self.what_came())
        return message

    def expect_disconnect(self, seconds: float | None = None) -> None:
        seconds = self.timeout_s if seconds is None else seconds
        self.wait(lambda _: False, seconds)
        if not self.line.closed:
            raise Failed(f"{self.what_came()}, and was still connected after {seconds:g} s")

    def probe(self, may_ask: Match = lambda _: True) -> bool:
        """Whether the client is in step. `may_ask` picks the ResendRequests that it may need to get there."""
        for _ in range(MAX_RECOVERIES):
            answer = self._probe_once()
            if self.logged_out or self.line.closed:
                self.wait(lambda _: False, self.grace_s)
                return False
            if answer is None:
                self.peer.echoes = bool(self.peer.echoes)
                return not self.peer.echoes
            if answer[35] == HEARTBEAT:
                self.peer.echoes = True
                return True
            if not may_ask(answer):
                return False
            self.serve(answer)
        return False

    def _probe_once(self) -> Message | None:
        echo = echo_of(self.test_request())
        seconds = self.grace_s if self.peer.echoes is False else self.timeout_s
        return self.wait(lambda message: echo(message) or message[35] in (RESEND_REQUEST, LOGOUT), seconds)

    def expect_in_step(self, may_ask: Match = lambda _: False, after: str = "") -> None:
        # Twice, since some engines answer a TestRequest first and look at its number afterwards.
        if not (self.probe(may_ask) and self.probe(may_ask)):
            explained = self.line.closed or self.recent(of_type(RESEND_REQUEST, LOGOUT))
            raise Failed(after + self.what_came() + ("" if explained else ", and left a TestRequest unanswered"))

    def expect_sign_of_life(self) -> None:
        """For a case that is passed by saying nothing, as a client that has hung would pass it."""
        if not self.peer.echoes:
            own = number(self.logon, 34)
            self.send(RESEND_REQUEST, {7: own, 16: own})
            if self.wait(lambda message: message[35] == SEQUENCE_RESET or 43 in message, self.timeout_s / 3) is None:
                raise Skipped("the client answers no TestRequest or ResendRequest, so nothing shows that it went on")

    def what_came(self) -> str:
        """Leaves out the client's own business, such as orders, unless there was nothing else."""
        answers = self.recent(lambda message: message[35] in _ANSWERS or 112 in message) or self.recent()
        said = " and ".join(describe(message) for message in answers[:3])
        if self.line.closed:
            return f"the client sent {said}, and disconnected" if said else "the client disconnected"
        return f"the client sent {said or 'nothing'}"
