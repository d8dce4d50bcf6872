"""Messages with one fault each: garbled ones, which a client ignores, and invalid ones, which it rejects."""

from collections.abc import Callable

from openbell.certify.cases.recovery import RESEND_REQUESTS, expect_request, recover
from openbell.certify.connector import Connector
from openbell.certify.line import number
from openbell.certify.orders import CANCELED, EXECUTION_REPORT, execution_report
from openbell.certify.session import (
    HEARTBEAT,
    LOGOUT,
    REJECT,
    TEST_REQUEST,
    Fields,
    Session,
    describe,
    echo_of,
    encode,
    of_type,
)
from openbell.certify.verdicts import Failed
from openbell.client.message import Message, frame

BUSINESS_REJECT, NEWS, LIST_STATUS_REQUEST = "jBM"
LAST_REASON_IN_42 = 11
UNDEFINED_TAG = 4999  # in no version, and below the user-defined range
HOUR_S = 3600


def _with_checksum(head: bytes, error: int = 0) -> bytes:
    return head + b"10=%03d\x01" % ((sum(head) + error) % 256)


def _garbled(connector: Connector, fault: str, garble: Callable[[Session, bytes], bytes]) -> str:
    session = connector.log_on()
    first = session.peer.next_out
    session.write(garble(session, encode({**session.header(TEST_REQUEST), 112: "GARBLED"})), fault)

    def heeds_it(message: Message) -> bool:
        return message[35] in (REJECT, LOGOUT) or echo_of("GARBLED")(message)

    for _ in range(3):  # a parser may lose the next message too, while it looks for a start
        session.send(HEARTBEAT)
        if session.find(lambda message: heeds_it(message) or RESEND_REQUESTS(message), session.timeout_s / 3):
            break
    if not session.recent(RESEND_REQUESTS) or session.recent(heeds_it):
        raise Failed(session.what_came())
    return recover(session, expect_request(session, first, first), first)


def damaged(connector: Connector) -> str:
    def garble(session: Session, fields: bytes) -> bytes:
        return session.frame(fields).replace(b"\x0152=", b"\x015#?")

    return _garbled(connector, "Two bytes were damaged on the way", garble)


def wrong_length(connector: Connector) -> str:
    def garble(session: Session, fields: bytes) -> bytes:
        return _with_checksum(encode({8: session.logon[8], 9: len(fields) - 10}) + fields)

    return _garbled(connector, "BodyLength is 10 too small", garble)


def wrong_start(connector: Connector) -> str:
    def garble(session: Session, fields: bytes) -> bytes:
        msg_type, own_number, rest = fields.split(b"\x01", 2)
        return session.frame(b"\x01".join([own_number, msg_type, rest]))

    return _garbled(connector, "MsgType is not the third field", garble)


def wrong_checksum(connector: Connector) -> str:
    return _garbled(
        connector, "CheckSum is wrong", lambda session, fields: _with_checksum(session.frame(fields)[:-7], 1)
    )


def _check_reject(session: Session, reject: Message, own: int, reasons: tuple[int, ...]) -> str:
    came = f"the client sent {describe(reject)}"
    if number(reject, 45) != own:
        raise Failed(f"{came}, though the faulty message was number {own}")
    if session.version < 42 or (session.version == 42 and reasons[0] > LAST_REASON_IN_42):
        return f"{came}; its FIX version has no code for this fault"
    if 373 not in reject:
        session.warnings.append("it gave no SessionRejectReason(373)")
    elif number(reject, 373) not in reasons:
        raise Failed(came)
    return came


def _answer_to_fault(session: Session, *types: str) -> Message | None:
    """Sends a probe after it, which shows sooner than a time-out that no answer is coming."""
    session.probe(may_ask=lambda _: False)
    return session.find(of_type(REJECT, *types), session.grace_s)


def _not_rejected(session: Session) -> Failed:
    if session.line.closed or session.recent(of_type(*"25jQ")):
        return Failed(session.what_came())
    return Failed("the client sent no Reject" + (", and went on" if session.recent(of_type(HEARTBEAT)) else ""))


def _expect_counted(session: Session, came: str) -> str:
    if session.recent(RESEND_REQUESTS):
        raise Failed(f"{came}, but did not count the message, and asked for it again")
    session.expect_in_step()
    return came


def _expect_reject(session: Session, own: int, *reasons: int) -> str:
    reject = _answer_to_fault(session)
    if reject is None:
        raise _not_rejected(session)
    return _expect_counted(session, _check_reject(session, reject, own, reasons))


def _bad_duplicate(connector: Connector, fault: str, offset_s: int | None, reason: int) -> str:
    """The standard's case has the expected number. Some engines look at 122 only on a number that they have seen."""
    session = connector.log_on()
    header = {43: "Y", 122: None if offset_s is None else session.now(offset_s)}
    own = session.send(HEARTBEAT, header=header, fault=fault)
    reject = _answer_to_fault(session)
    if reject is None and not session.line.closed and not session.logged_out:
        session.send(HEARTBEAT, header={34: own, **header}, fault=f"{fault}, and the number was used before")
        reject = _answer_to_fault(session)
        if reject is None:
            raise Failed(f"the client took the message, and when it came again, {_not_rejected(session)}")
        session.warnings.append("only for a number that it had seen; it took the same fault on the next number")
    if reject is None:
        raise _not_rejected(session)
    return _check_reject(session, reject, own, (reason,))


def late_original_time(connector: Connector) -> str:
    return _bad_duplicate(connector, "OrigSendingTime is after SendingTime", 60, 10)


def no_original_time(connector: Connector) -> str:
    return _bad_duplicate(connector, "OrigSendingTime is missing", None, 1)


def wrong_version(connector: Connector) -> str:
    session = connector.log_on()
    other = "FIX.4.4" if session.version == 42 else "FIX.4.2"
    session.write(frame(other, encode(session.header(HEARTBEAT))), "BeginString is not the session's")
    session.expect_disconnect()
    if not session.recent(of_type(LOGOUT)):
        raise Failed(f"{session.what_came()} without a Logout")
    return session.what_came()


def _expect_reject_and_logout(session: Session, header: Fields, fault: str, reason: int) -> str:
    own = session.send(HEARTBEAT, header=header, fault=fault)
    session.find(of_type(LOGOUT), session.timeout_s)
    came = _check_reject(session, session.expect(of_type(REJECT), 0), own, (reason,))
    if not session.logged_out:
        raise Failed(f"{came}, and no Logout")
    return f"{came}, and logged out"


def wrong_comp_id(connector: Connector) -> str:
    session = connector.log_on()
    return _expect_reject_and_logout(session, {49: f"NOT{session.logon[56]}"}, "SenderCompID is another's", 9)


def stale_time(connector: Connector) -> str:
    session = connector.log_on()
    return _expect_reject_and_logout(session, {52: session.now(-HOUR_S)}, "SendingTime is an hour old", 10)


def undefined_type(connector: Connector) -> str:
    session = connector.log_on()
    return _expect_reject(session, session.send("ZZ", fault="No FIX version has this MsgType"), 11)


def unsupported_type(connector: Connector) -> str:
    session = connector.log_on()
    own = session.send(LIST_STATUS_REQUEST, {66: "CERTIFY"}, fault="A sound message that only a venue takes")
    answer = _answer_to_fault(session, BUSINESS_REJECT)
    if answer is None:
        raise _not_rejected(session)
    came = f"the client sent {describe(answer)}"
    if 45 in answer and number(answer, 45) != own:
        raise Failed(f"{came}, though the message was number {own}")
    if answer[35] == BUSINESS_REJECT and number(answer, 380) != 3:
        raise Failed(came)
    if answer[35] == REJECT and session.application >= 42:
        session.warnings.append("a session-level Reject is for a message that is not valid")
    return _expect_counted(session, came + ("" if session.application >= 42 else ", as before FIX 4.2 it should"))


def _invalid(connector: Connector, msg_type: str, body: Fields | bytes, fault: str, *reasons: int) -> str:
    session = connector.log_on()
    return _expect_reject(session, session.send(msg_type, body, fault=fault), *reasons)


def unknown_tag(connector: Connector) -> str:
    # 373=3, "undefined tag", says the same as 0.
    return _invalid(connector, HEARTBEAT, {UNDEFINED_TAG: "X"}, f"No FIX version has tag {UNDEFINED_TAG}", 0, 3)


def missing_tag(connector: Connector) -> str:
    return _invalid(connector, TEST_REQUEST, {}, "TestReqID is missing", 1)


def foreign_tag(connector: Connector) -> str:
    # A session-level tag, since FIXT.1.1 does not define the application's.
    return _invalid(connector, HEARTBEAT, {7: 1}, "A Heartbeat has no BeginSeqNo", 2)


def empty_tag(connector: Connector) -> str:
    return _invalid(connector, TEST_REQUEST, {112: ""}, "TestReqID is empty", 4)


def repeated_tag(connector: Connector) -> str:
    return _invalid(connector, TEST_REQUEST, encode({112: "TWICE"}) * 2, "TestReqID is there twice", 13)


def misplaced_tag(connector: Connector) -> str:
    session = connector.log_on()
    body = {112: "MISPLACED", 52: session.now()}
    return _expect_reject(session, session.send(TEST_REQUEST, body, {52: None}, "SendingTime is in the body"), 14)


def _bad_report(connector: Connector, session: Session, changes: Fields, fault: str, reason: int) -> str:
    """The report cancels an order that the client never sent, so a client that takes it comes to no harm."""
    order = connector.blotter.stranger()
    report = execution_report(session, order, connector.blotter.next_id(), CANCELED, changes)
    return _expect_reject(session, session.send(EXECUTION_REPORT, report, fault=fault), reason)


def value_out_of_range(connector: Connector) -> str:
    return _bad_report(connector, connector.log_on(), {54: "Z"}, "No Side is Z", 5)


def ill_formed_value(connector: Connector) -> str:
    return _bad_report(connector, connector.log_on(), {38: "MANY"}, "OrderQty is not a number", 6)


def _bad_group(connector: Connector, count: int, order: int, fault: str, reason: int) -> str:
    session = connector.log_on()
    if session.application == 41:  # its ExecutionReport has no group
        body = {148: "Certification", 146: count, **dict([(46, "ZVZZT"), (65, "A")][::order]), 33: 1, 58: "A test"}
        return _expect_reject(session, session.send(NEWS, body, fault=fault), reason)
    counter, entry = (136, [(137, "1"), (138, "USD")]) if session.application == 40 else (382, [(375, "A"), (337, "B")])
    return _bad_report(connector, session, {counter: count, **dict(entry[::order])}, fault, reason)


def wrong_group_count(connector: Connector) -> str:
    return _bad_group(connector, 2, 1, "A group says that it has two entries, and has one", 16)


def wrong_group_order(connector: Connector) -> str:
    return _bad_group(connector, 1, -1, "A group's entry does not begin with its first field", 15)
