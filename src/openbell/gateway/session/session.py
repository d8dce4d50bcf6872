# mypyc: compile
"""The FIX session layer once a connection has logged on, as a state machine with no I/O.

The acceptor and the router's initiator both use it. Messages that arrive ahead of their turn are held as bytes, and
are only validated when their turn comes.
"""

from typing import Final, Protocol, final

from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.codec.framer import FRAMED, GARBLED, NEED_MORE, Framer
from openbell.gateway.codec.message import NOT_A_TAG, Message, quoted
from openbell.gateway.codec.standard import APPL_VER_ID_CHOICES, VERSION_OF_APPL_VER_ID
from openbell.gateway.codec.validate import (
    BAD_VALUE,
    COMP_ID_PROBLEM,
    INVALID_MSG_TYPE,
    LAST_42_REASON,
    REASON_NAMES,
    REQUIRED_TAG_MISSING,
    SENDING_TIME_PROBLEM,
    Fault,
    validate,
)
from openbell.gateway.codec.validate_session import validate_session
from openbell.gateway.codec.values import MALFORMED
from openbell.gateway.codec.wire import put, put_explanation, put_int, reverse_route
from openbell.gateway.session.outbox import Link, Outbox

MAX_CLOCK_SKEW_S: Final = 120
MAX_HELD_BYTES: Final = 8 << 20  # tens of thousands of orders: more than are in flight while a client fills a gap
ASK_AGAIN_NS: Final = 30 * SECOND_NS  # the answer to a ResendRequest can be garbled too
PEER_LOGGED_OUT: Final = "the other side logged out"


class Application(Protocol):
    """What a session tells the layer above it."""

    def on_message(self, session: "Session", message: Message) -> None: ...
    def on_logon_again(self, session: "Session", message: Message) -> None: ...
    def on_refusal(self, session: "Session", reason: str, text: str) -> None: ...
    def on_peer_reject(self, session: "Session", message: Message) -> None: ...
    def on_logout(self, session: "Session", why: str) -> None: ...


@final
class Session:
    def __init__(
        self,
        name: str,
        own_id: bytes,
        peer_id: bytes,
        outbox: Outbox,
        application: Application,
        message_types: frozenset[bytes],
        validates_application: bool = True,
    ) -> None:
        """`message_types` are the application messages that it takes."""
        self.name = name
        self.outbox = outbox
        self.state = outbox.state
        self.received = 0
        self._message_types = message_types
        self._validates_application = validates_application
        self._own_id = own_id
        self._peer_id = peer_id
        self._application = application
        self._clock = outbox.clock
        self._heartbeat_ns = 0
        self._last_received_ns = 0
        self._test_request_sent = False
        self._logging_out = ""
        self._held: dict[int, bytes] = {}  # empty for a message that has been acted on, and only needs counting
        self._held_bytes = 0
        self._asked_through = 0
        self._asked_at_ns = 0

    def is_connected(self) -> bool:
        return self.outbox.link is not None

    def answer_to(self, own_id: bytes) -> None:
        """Go by this CompID from here on, in resends too."""
        self._own_id = own_id
        self.outbox.comp_ids = b"49=" + own_id + b"\x0156=" + self._peer_id + b"\x01"

    def logged_on(self, logon: Message) -> None:
        """Both Logons have been exchanged, and the peer's number is not too low."""
        self._heartbeat_ns = logon.integer(108) * SECOND_NS
        self._last_received_ns = self._clock.monotonic_ns
        self._forget_connection()
        if not self.outbox.muted:
            self.state.waiting_from = 0
        self._count(logon.integer(34))
        if self.outbox.watcher is not None:
            self.outbox.watcher.on_inbound(logon)

    def receive(self, link: Link, framer: Framer, message: Message) -> None:
        """Handle everything that the framer holds, or stop early if the connection is given up."""
        self._last_received_ns = self._clock.monotonic_ns
        self._test_request_sent = False
        while self.outbox.link is link:
            result = framer.next(message)
            if result == FRAMED:
                self.received += 1
                if self.outbox.watcher is not None and message.msg_type != b"A":  # `logged_on` tells of a Logon
                    self.outbox.watcher.on_inbound(message)
                self._arrive(message)
                if self._held:
                    self._catch_up(message)
            elif result == NEED_MORE:
                break
            elif result == GARBLED:
                self._application.on_refusal(self, "garbled", framer.problem)
            else:
                self.drop("too_long", framer.problem)

    def tick(self) -> None:
        now_ns, interval_ns = self._clock.monotonic_ns, self._heartbeat_ns
        if self._held and now_ns - self._asked_at_ns > ASK_AGAIN_NS:
            self._ask_for_resend(max(self._held))
        if not interval_ns:
            return
        silent_ns = now_ns - self._last_received_ns
        if self._test_request_sent:
            if silent_ns * 10 >= interval_ns * 24:
                self.drop("silent", f"nothing received for {silent_ns // SECOND_NS} seconds, even after a TestRequest")
        elif silent_ns * 10 >= interval_ns * 12:
            self._test_request_sent = True
            put(self.outbox.begin(b"1"), b"112=", self.outbox.sending_time())
            self.outbox.end()
        elif now_ns - self.outbox.last_sent_ns >= interval_ns:
            self.outbox.begin(b"0")
            self.outbox.end()

    def log_out(self, why: str) -> None:
        """Say goodbye, and leave the connection open for the answer."""
        if not self._logging_out:
            self._logging_out = why
            self.say_goodbye(why)

    def drop(self, reason: str, text: str) -> None:
        """Say what is wrong and hang up."""
        self._application.on_refusal(self, reason, text)
        self.say_goodbye(text)
        self.disconnect(text)

    def disconnect(self, why: str) -> None:
        if self.is_connected():
            self.outbox.detach()
            self._forget_connection()
            self._logging_out = ""  # not at a Logon, which may have crossed our Logout
            self._application.on_logout(self, why)

    def _forget_connection(self) -> None:
        self._held, self._held_bytes, self._asked_through = {}, 0, 0
        self._test_request_sent = False

    def say_goodbye(self, text: str, reply_to: bytes = b"") -> None:
        put_explanation(self.outbox.begin(b"5", reply_to), text)
        self.outbox.end()

    def _arrive(self, message: Message) -> None:
        seq = message.integer(34)
        if not self._is_ours(message, seq):
            return
        if message.is_session_level and self._acts_out_of_turn(message, seq):
            return
        if seq == self.state.next_in:
            self._take_turn(message)
        elif seq > self.state.next_in:
            self._hold(seq, message.frame())
        elif message.is_yes(43):
            self._check_duplicate(message)
        else:
            self.drop("sequence_too_low", too_low(self.state.next_in, seq))

    def _is_ours(self, message: Message, seq: int) -> bool:
        begin_string = self.outbox.dictionary.begin_string
        if message.differs(8, begin_string):
            self.drop("begin_string", f"BeginString(8) must stay {begin_string.decode()}, as it was on the Logon")
        elif seq < 0:
            self.drop("sequence_missing", "MsgSeqNum(34) is missing or is not a number")
        elif message.differs(49, self._peer_id) or message.differs(56, self._own_id):
            tag, right = (49, self._peer_id) if message.differs(49, self._peer_id) else (56, self._own_id)
            text = f"{self.outbox.dictionary.label(tag)} must be {right.decode()}, not {quoted(message.raw(tag))}"
            self._reject_and_drop(message, Fault(COMP_ID_PROBLEM, tag, text))
        elif problem := clock_problem(message, self._clock.now_ns):
            self._reject_and_drop(message, Fault(SENDING_TIME_PROBLEM, 52, problem))
        else:
            return True
        return False

    def _acts_out_of_turn(self, message: Message, seq: int) -> bool:
        """The session messages that must work even when the two sides disagree about the numbers."""
        msg_type = message.msg_type
        is_reset = (msg_type == b"A" and message.is_yes(141)) or (msg_type == b"4" and not message.is_yes(123))
        if not (is_reset or msg_type == b"5" or msg_type == b"2") or self._fault(message) is not None:
            return False
        if message.is_yes(43) and seq < self.state.next_in and msg_type != b"4":
            return False
        if msg_type == b"5":
            self._answer_logout(message, seq)
        elif msg_type == b"2":
            self._serve_resend(message)
            self._count(seq)
        elif msg_type == b"4":
            self._skip_to(message)
        else:
            self._application.on_logon_again(self, message)
        return True

    def _take_turn(self, message: Message) -> None:
        self.state.next_in += 1
        self.outbox.touch()
        msg_type = message.msg_type
        is_application = not message.is_session_level
        if is_application and msg_type not in self._message_types:
            self._turn_away(message)
            return
        fault = self._fault(message) if self._validates_application or not is_application else None
        if fault is not None:
            self.reject(message, fault)
        elif message.is_yes(43) and not self._check_duplicate(message):
            return
        elif is_application:
            self._application.on_message(self, message)
        elif msg_type == b"1":
            put(self.outbox.begin(b"0", reverse_route(message)), b"112=", message.raw(112))
            self.outbox.end()
        elif msg_type == b"3":
            self._application.on_peer_reject(self, message)
        elif msg_type == b"4":
            self._skip_to(message)
        elif msg_type == b"A":
            self.drop("already_logged_on", "a second Logon is only accepted with ResetSeqNumFlag(141)=Y")

    def _fault(self, message: Message) -> Fault | None:
        dictionary = self.outbox.dictionary
        if message.is_session_level:
            return validate_session(message, dictionary)
        if dictionary.is_fixt and message.differs(1128, dictionary.appl_ver_id):
            version = VERSION_OF_APPL_VER_ID.get(message.raw(1128))
            if version is None:
                text = f"ApplVerID(1128) must be {APPL_VER_ID_CHOICES}, not {quoted(message.raw(1128))}"
                return Fault(BAD_VALUE, 1128, text)  # not 373=18, which many FIXT dictionaries lack
            dictionary = self.outbox.dictionaries[version]
        return validate(message, dictionary, dictionary.layouts[message.msg_type])

    def _turn_away(self, message: Message) -> None:
        msg_type = message.msg_type
        name = self.outbox.dictionary.names.get(msg_type)
        if name is None:
            self.reject(message, Fault(INVALID_MSG_TYPE, 35, f"MsgType(35) {quoted(msg_type)} is not defined"))
        elif msg_type == b"j":  # answering one with another could go on for ever
            self._application.on_peer_reject(self, message)
        else:
            text = f"{name} ({msg_type.decode()}) is not a message that this venue takes"
            self._application.on_refusal(self, "unsupported_message", text)
            body = self.outbox.begin(b"j", reverse_route(message))
            put_int(body, b"45=", message.integer(34))
            put(body, b"372=", msg_type)
            put(body, b"380=", b"3")
            put_explanation(body, text)
            self.outbox.end()

    def _check_duplicate(self, message: Message) -> bool:
        original_ns = message.timestamp_ns(122)
        if original_ns == MALFORMED:
            if message.msg_type == b"4":  # many engines leave it off a gap fill
                return True
            text = "OrigSendingTime(122) is required when PossDupFlag(43) is Y"
            self.reject(message, Fault(REQUIRED_TAG_MISSING, 122, text))
            return False
        if original_ns // SECOND_NS > message.timestamp_ns(52) // SECOND_NS >= 0:
            text = "OrigSendingTime(122) is later than SendingTime(52)"
            self._reject_and_drop(message, Fault(SENDING_TIME_PROBLEM, 122, text))
            return False
        return True

    def _answer_logout(self, logout: Message, seq: int) -> None:
        if seq == self.state.next_in:
            self.state.next_in += 1
        if not self._logging_out:
            self.say_goodbye("", reverse_route(logout))
        self.disconnect(self._logging_out or PEER_LOGGED_OUT)

    def _serve_resend(self, message: Message) -> None:
        first_seq, last_seq, last_sent = message.integer(7), message.integer(16), self.state.next_out - 1
        if not 1 <= first_seq <= last_sent:
            self.reject(message, Fault(BAD_VALUE, 7, f"BeginSeqNo(7) must be from 1 to {last_sent}, the last one sent"))
        elif last_seq and last_seq < first_seq:
            self.reject(message, Fault(BAD_VALUE, 16, "EndSeqNo(16) must be 0, or no lower than BeginSeqNo(7)"))
        elif self.outbox.watcher is None:
            self.outbox.resend(first_seq, min(last_seq or last_sent, last_sent))
        else:
            self.outbox.watcher.on_resend(first_seq, min(last_seq or last_sent, last_sent))

    def _skip_to(self, message: Message) -> None:
        seq = message.integer(36)
        if seq < self.state.next_in:
            text = f"NewSeqNo(36) cannot lower the next number from {self.state.next_in} to {seq}"
            self.reject(message, Fault(BAD_VALUE, 36, text))
            return
        skipped = range(self.state.next_in, seq)
        for held_seq in skipped if len(skipped) < len(self._held) else [n for n in self._held if n < seq]:
            self._held_bytes -= len(self._held.pop(held_seq, b""))
        self.state.next_in = seq
        self.outbox.touch()

    def _count(self, seq: int) -> None:
        """Account for the number of a message that has already been acted on."""
        if seq == self.state.next_in:
            self.state.next_in += 1
            self.outbox.touch()
        elif seq > self.state.next_in:
            self._hold(seq, b"")

    def _hold(self, seq: int, frame: bytes) -> None:
        if seq not in self._held:
            self._held[seq] = frame
            self._held_bytes += len(frame)
        if self._held_bytes + 64 * len(self._held) > MAX_HELD_BYTES:
            text = f"MsgSeqNum(34) {self.state.next_in} is still missing, and {len(self._held)} messages wait behind it"
            self.drop("gap_not_filled", text)
        elif self.state.next_in > self._asked_through:
            self._ask_for_resend(seq)

    def _catch_up(self, message: Message) -> None:
        self._held_bytes -= len(self._held.pop(self.state.next_in - 1, b""))
        while (frame := self._held.pop(self.state.next_in, None)) is not None:
            self._held_bytes -= len(frame)
            if frame:
                message.parse(frame, 0, len(frame))
                self._take_turn(message)
            else:
                self._count(self.state.next_in)
        if self._held and self.state.next_in > self._asked_through:
            self._ask_for_resend(max(self._held))

    def _ask_for_resend(self, seen_seq: int) -> None:
        self._asked_through, self._asked_at_ns = seen_seq, self._clock.monotonic_ns
        self.request_resend(self.state.next_in)

    def request_resend(self, first_seq: int) -> None:
        body = self.outbox.begin(b"2")
        put_int(body, b"7=", first_seq)
        put_int(body, b"16=", 0)
        self.outbox.end()

    def skip_numbers(self, count: int) -> None:
        """A Heartbeat follows, so that the peer sees the gap at once."""
        self.outbox.skip(count)
        if self.is_connected():
            self.outbox.begin(b"0")
            self.outbox.end()

    def reject(self, message: Message, fault: Fault) -> None:
        self._application.on_refusal(self, REASON_NAMES[fault.reason], fault.text)
        body = self.outbox.begin(b"3", reverse_route(message))
        put_int(body, b"45=", message.integer(34))
        if fault.tag != NOT_A_TAG:
            put_int(body, b"371=", fault.tag)
        if message.msg_type:
            put(body, b"372=", message.msg_type[:16])
        if fault.reason <= LAST_42_REASON or not self.outbox.dictionary.is_42:
            put_int(body, b"373=", fault.reason)
        put_explanation(body, fault.text)
        self.outbox.end()

    def _reject_and_drop(self, message: Message, fault: Fault) -> None:
        if message.integer(34) == self.state.next_in:
            self.state.next_in += 1
        self.reject(message, fault)
        self.say_goodbye(fault.text)
        self.disconnect(fault.text)


def too_low(expected: int, received: int) -> str:
    return f"MsgSeqNum too low, expecting {expected} but received {received}"


def clock_problem(message: Message, now_ns: int) -> str:
    sent_ns = message.timestamp_ns(52)
    if sent_ns == MALFORMED or abs(sent_ns - now_ns) <= MAX_CLOCK_SKEW_S * SECOND_NS:
        return ""
    skew_s = abs(sent_ns - now_ns) // SECOND_NS
    return f"SendingTime(52) is {skew_s} seconds from our clock; it must be UTC, within {MAX_CLOCK_SKEW_S} seconds"
