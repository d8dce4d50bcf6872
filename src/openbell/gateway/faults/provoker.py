"""What each fault does to a session.

The journal only ever holds sound messages. A faulty one, or a number that is left out, is stored as a Heartbeat, so a
resend gap fills it. A real message is only spoiled in ways that make a client ask for it again, and never in one that
makes it reject and count it. Nothing here commits or submits, since a fault can strike among one command's reports.
"""

from collections import deque
from collections.abc import Callable
from functools import partial

from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import Stamper, frame
from openbell.gateway.faults import spoiled
from openbell.gateway.faults.kinds import OF_LOGON, Fault
from openbell.gateway.faults.spoiled import Fields, encode
from openbell.gateway.session.session import Session
from openbell.gateway.transport.connection import Connection

MAX_NEXT_STEPS = 100  # a client that never answers must not make them pile up
_OF_A_MESSAGE = frozenset([*spoiled.GARBLED, "cut_off", "bytewise", "duplicate"])
_OF_THE_LINE = frozenset(["disconnect", "lose", "silence", "delay"])


class Provoker:
    """It lasts for one connection, or until the numbers are reset."""

    def __init__(self, session: Session) -> None:
        self.to_lose = 0
        self._session = session
        self._outbox = session.outbox
        self._on_message: deque[tuple[Callable[[Message], bool], Callable[[Message], None]]]
        self._on_message = deque(maxlen=MAX_NEXT_STEPS)
        self._on_resend: deque[Callable[[int, int], None]] = deque(maxlen=MAX_NEXT_STEPS)

    def is_idle(self) -> bool:
        return not (self.to_lose or self._on_message or self._on_resend)

    def provoke(self, fault: Fault) -> None:
        """With messages of the fault's own."""
        if fault.kind in _OF_A_MESSAGE:
            self._spoil(fault.kind, self._fields("1", {112: self._label()}))
        elif fault.kind in _OF_THE_LINE:
            self._upset_line(fault)
        elif fault.kind in _STEPS:
            _STEPS[fault.kind](self, fault)
        else:
            self._send_invalid(fault.kind)

    def strike(self, fault: Fault, fields: bytes) -> None:
        """Write a message that is on its way out, with the fault on it or after it."""
        if fault.kind in OF_LOGON:
            self._answer_logon(fault, fields)
        elif fault.kind in _OF_A_MESSAGE:
            self._spoil(fault.kind, fields)
        elif fault.kind in _OF_THE_LINE:
            self._upset_line(fault)
            self.write(fields)
        else:
            self.write(fields)
            self.provoke(fault)

    def write(self, fields: bytes) -> None:
        if self.to_lose:
            self.to_lose -= 1
            self._write_as(fields, b"")
        else:
            self._outbox.write(fields)

    def hear(self, message: Message) -> None:
        for step in [step for step in self._on_message if step[0](message)]:
            self._on_message.remove(step)
            step[1](message)

    def takes_resend(self, first_seq: int, last_seq: int) -> bool:
        if not self._on_resend:
            return False
        self._on_resend.popleft()(first_seq, last_seq)
        return True

    # Writing

    def _now(self, offset_s: float = 0) -> str:
        return Stamper().stamp(self._outbox.clock.now_ns + int(offset_s * SECOND_NS)).decode()

    def _label(self) -> str:
        return f"FAULT-{self._session.state.next_out}"

    def _fields(self, msg_type: str, body: Fields | bytes = b"", changes: Fields | None = None) -> bytes:
        outbox, (own_id, peer_id) = self._outbox, self._comp_ids()
        header = {35: msg_type, 34: outbox.state.next_out, 49: own_id, 56: peer_id, 52: outbox.sending_time().decode()}
        start = encode({**header, **(changes or {})}) + outbox.end_of_header(msg_type.encode(), b"", True)
        return start + (body if isinstance(body, bytes) else encode(body))

    def _comp_ids(self) -> list[str]:
        return [field[3:] for field in self._outbox.comp_ids.decode("latin1").split("\x01")[:2]]

    def _frame(self, fields: bytes) -> bytes:
        return frame(self._outbox.dictionary.begin_string, fields)

    def _as_sent(self, fields: bytes) -> bytes:
        """The fields that this session would be given."""
        return self._outbox.for_the_wire(self._frame(fields)).split(b"\x01", 2)[2][:-7]

    def _write_as(self, fields: bytes, wire: bytes) -> None:
        """The journal gets the fields, and the client gets `wire`."""
        self._outbox.send_unstored(wire)
        if fields.startswith(b"35=A\x01"):  # a client that has no Logon takes nothing else
            self._outbox.mute()
        self._outbox.write_unsent(fields)

    def _send(self, msg_type: str, body: Fields | bytes = b"", changes: Fields | None = None) -> None:
        self._write_as(self._fields("0"), self._frame(self._fields(msg_type, body, changes)))

    def _heartbeats(self, count: int = 1) -> None:
        for _ in range(count):
            self.write(self._fields("0"))

    def _leave_out(self, count: int) -> None:
        for _ in range(count):
            self._outbox.write_unsent(self._fields("0"))

    def _on_connection(self, action: Callable[[Connection], None]) -> None:
        if isinstance(link := self._outbox.link, Connection) and not self._outbox.muted:
            self._outbox.then_call(partial(action, link))

    # The line, and real messages

    def _upset_line(self, fault: Fault) -> None:
        if fault.kind == "lose":
            self.to_lose = fault.count
        elif fault.kind == "silence":
            self._on_connection(lambda link: link.writer.faults().go_silent(fault.ms / 1000))
        elif fault.kind == "delay":
            self._on_connection(lambda link: link.writer.faults().delay(fault.ms / 1000))
        else:
            self._cut()

    def _cut(self) -> None:
        self._on_connection(Connection.cut)
        self._outbox.mute()

    def _spoil(self, kind: str, fields: bytes) -> None:
        sent = self._as_sent(fields)
        whole = self._frame(sent)
        if kind == "duplicate":
            self._outbox.write(fields)
            head, _, rest = sent.partition(b"\x0152=")
            time, _, rest = rest.partition(b"\x01")
            self._outbox.send_unstored(self._frame(head + b"\x0152=%s\x0143=Y\x01122=%s\x01" % (time, time) + rest))
        elif kind == "bytewise":
            self._on_connection(lambda link: link.writer.send_slowly(whole, spoiled.BYTE_PAUSE_S))
            self._outbox.write_unsent(fields)
        elif kind == "cut_off":
            self._outbox.send_unstored(whole[: len(whole) // 2])
            self._cut()
            self._outbox.write(fields)
        else:
            self._write_as(fields, spoiled.GARBLED[kind][1](self._outbox.dictionary.begin_string, sent))
            self._heartbeats(2)  # a parser may lose the first too, while it looks for a start

    def _answer_logon(self, fault: Fault, fields: bytes) -> None:
        first = self._session.state.next_out
        if fault.kind == "no_logon":
            self._write_as(fields, self._frame(self._fields("0")))
        elif fault.kind == "invalid_logon":
            own_id = self._comp_ids()[0]
            other = encode(spoiled.BAD_HEADERS["wrong_comp_id"][1](own_id, self._now))
            self._write_as(fields, self._frame(fields.replace(encode({49: own_id}), other, 1)))
        else:
            self._leave_out(fault.count)
            self._outbox.write(fields.replace(encode({34: first}), encode({34: first + fault.count}), 1))
            self._on_message.append((lambda _: True, partial(self._after_high_logon, first)))

    def _after_high_logon(self, first: int, logon: Message) -> None:
        if logon.integer(789) == first and not logon.is_yes(141):  # that has asked for the gap already
            self._outbox.resend(first, self._session.state.next_out - 1)
        self._heartbeats()  # after a reset, an engine may count the Logon as 1 whatever its number

    def _log_out(self, _: Fault) -> None:
        self._session.log_out("logged out as a test")
        self._outbox.mute()

    # Invalid messages

    def _send_invalid(self, kind: str) -> None:
        if kind in spoiled.BAD_BODIES:
            self._send(*spoiled.BAD_BODIES[kind][1:])
        elif kind in spoiled.BAD_VALUES:
            self._send_report(spoiled.BAD_VALUES[kind][1])
        elif kind in spoiled.BAD_GROUPS:
            self._send_report(spoiled.bad_group(kind, *spoiled.CONTRA_BROKERS))
        elif kind == "misplaced_tag":
            self._send("1", *spoiled.misplaced_time(self._now()))
        elif kind == "wrong_version":
            fields = self._fields("0")
            self._write_as(fields, spoiled.in_another_version(self._outbox.dictionary.begin_string, fields))
        else:
            changes = spoiled.BAD_HEADERS[kind][1](self._comp_ids()[0], self._now)
            wire = self._frame(self._fields("0", changes=changes))
            # Some engines look at OrigSendingTime only on a number that they have seen.
            self._write_as(self._fields("0"), wire * (2 if 43 in changes else 1))

    def _send_report(self, changes: Fields) -> None:
        """It cancels an order that the client never sent, so a client that takes it comes to no harm."""
        label, kind = self._label(), 0 if self._outbox.dictionary.is_42 else None
        order = {37: label, 11: label, 17: label, 20: kind, 150: 4, 39: 4, 55: "ZVZZT", 54: 1, 38: 100}
        self._send("8", {**order, 151: 0, 14: 0, 6: 0, **changes})

    # Sequence numbers

    def _gap(self, count: int, heartbeats: int = 1) -> None:
        self._leave_out(count)
        self._heartbeats(heartbeats)

    def _too_low(self, _: Fault) -> None:
        """Any earlier number could be that of a report which the client has yet to get."""
        fields = self._fields("0")
        self._write_as(fields, self._frame(fields) * 2)

    def _gap_fill(self, following: int) -> None:
        now = self._outbox.sending_time().decode()
        self._send("4", {123: "Y", 36: following}, {43: "Y", 122: now})
        self._leave_out(following - self._session.state.next_out)

    def _gap_fill_in_order(self, fault: Fault) -> None:
        self._gap_fill(self._session.state.next_out + 1 + fault.count)
        self._heartbeats()

    def _early_gap_fill(self, fault: Fault) -> None:
        self._leave_out(fault.count)
        self._gap_fill(self._session.state.next_out + 2)

    def _lower(self, fault: Fault) -> None:
        """To 1, since any other number could be a step up for a client that is behind."""
        if fault.kind == "lowering_gap_fill":
            self._gap_fill(1)
        else:
            self._send("4", {36: 1})
        self._heartbeats()  # engines differ on whether a refused SequenceReset is counted

    def _after_echo(self, step: Callable[[Message], None]) -> None:
        label = self._label()
        self._on_message.append((lambda message: message.msg_type == b"0" and message.text(112) == label, step))
        self._test_request()

    def _test_request(self) -> None:
        self.write(self._fields("1", {112: self._label()}))

    def _reset_upward(self, fault: Fault) -> None:
        """A reset would carry a client past any report that it lacks, so it first shows that it is in step."""

        def reset(_: Message) -> None:
            self._send("4", {36: self._session.state.next_out + 1 + fault.count}, {34: 1})
            self._gap(fault.count)

        self._after_echo(reset)

    def _reject(self, _: Fault) -> None:
        """Of a Heartbeat, since a client would give up an order that is in fact live."""
        self._after_echo(lambda echo: self._send("3", {45: echo.integer(34), 58: "Rejected as a test"}))

    def _ask_for_resend(self, first_seq: int) -> None:
        self.write(self._fields("2", {7: max(1, min(first_seq, self._session.state.next_in - 1)), 16: 0}))

    def _crossed_resend(self, _: Fault) -> None:
        def ask_first(first_seq: int, _: int) -> None:
            def serve(_: Message) -> None:
                self._outbox.resend(first_seq, self._session.state.next_out - 1)

            self._on_message.append((lambda message: message.is_yes(43), serve))
            self._ask_for_resend(self._session.state.next_in - 1)

        self._on_resend.append(ask_first)
        self._gap(2)

    def _second_gap(self, _: Fault) -> None:
        def interrupt(first_seq: int, last_seq: int) -> None:
            self._outbox.resend(first_seq, first_seq)
            self._gap(2)
            if last_seq > first_seq:
                self._outbox.resend(first_seq + 1, last_seq)
            self._heartbeats()  # asking may wait for the first recovery to end, so this gives it the occasion

        self._on_resend.append(interrupt)
        self._gap(2)


_STEPS: dict[str, Callable[[Provoker, Fault], None]] = {
    "skip": lambda self, fault: self._gap(fault.count),
    "one_request": lambda self, fault: self._gap(fault.count, 3),
    "resend": lambda self, fault: self._ask_for_resend(fault.from_seq),
    "test_request": lambda self, _: self._test_request(),
    "logout": Provoker._log_out,
    "reject": Provoker._reject,
    "too_low": Provoker._too_low,
    "gap_fill": Provoker._gap_fill_in_order,
    "early_gap_fill": Provoker._early_gap_fill,
    "lowering_gap_fill": Provoker._lower,
    "lowering_reset": Provoker._lower,
    "reset_upward": Provoker._reset_upward,
    "crossed_resend": Provoker._crossed_resend,
    "second_gap": Provoker._second_gap,
}
