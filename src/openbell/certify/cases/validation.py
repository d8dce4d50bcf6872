"""Messages with one fault each: garbled ones, which a client ignores, and invalid ones, which it rejects."""

from openbell.certify.cases.recovery import RESEND_REQUESTS, expect_request, recover
from openbell.certify.connector import Connector
from openbell.certify.line import number
from openbell.certify.orders import CANCELED, EXECUTION_REPORT, execution_report
from openbell.certify.session import (
    HEARTBEAT,
    LOGOUT,
    REJECT,
    TEST_REQUEST,
    Session,
    describe,
    echo_of,
    of_type,
)
from openbell.certify.verdicts import Failed
from openbell.client.message import Message
from openbell.gateway.faults import spoiled
from openbell.gateway.faults.spoiled import Fields, encode

BUSINESS_REJECT, NEWS = "jB"
LAST_REASON_IN_42 = 11


def _garbled(connector: Connector, kind: str) -> str:
    session = connector.log_on()
    first = session.peer.next_out
    fault, garble = spoiled.GARBLED[kind]
    session.write(garble(session.logon[8].encode(), encode({**session.header(TEST_REQUEST), 112: "GARBLED"})), fault)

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
    return _garbled(connector, "damaged")


def wrong_length(connector: Connector) -> str:
    return _garbled(connector, "wrong_length")


def wrong_start(connector: Connector) -> str:
    return _garbled(connector, "wrong_start")


def wrong_checksum(connector: Connector) -> str:
    return _garbled(connector, "wrong_checksum")


def _bad_header(session: Session, kind: str) -> tuple[str, Fields]:
    fault, changes = spoiled.BAD_HEADERS[kind]
    return fault, changes(session.logon[56], session.now)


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


def _bad_duplicate(connector: Connector, kind: str, reason: int) -> str:
    """The standard's case has the expected number. Some engines look at 122 only on a number that they have seen."""
    session = connector.log_on()
    fault, header = _bad_header(session, kind)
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
    return _bad_duplicate(connector, "late_original_time", 10)


def no_original_time(connector: Connector) -> str:
    return _bad_duplicate(connector, "no_original_time", 1)


def wrong_version(connector: Connector) -> str:
    session = connector.log_on()
    other = spoiled.in_another_version(session.logon[8].encode(), encode(session.header(HEARTBEAT)))
    session.write(other, "BeginString is not the session's")
    session.expect_disconnect()
    if not session.recent(of_type(LOGOUT)):
        raise Failed(f"{session.what_came()} without a Logout")
    return session.what_came()


def _expect_reject_and_logout(session: Session, kind: str, reason: int) -> str:
    fault, header = _bad_header(session, kind)
    own = session.send(HEARTBEAT, header=header, fault=fault)
    session.find(of_type(LOGOUT), session.timeout_s)
    came = _check_reject(session, session.expect(of_type(REJECT), 0), own, (reason,))
    if not session.logged_out:
        raise Failed(f"{came}, and no Logout")
    return f"{came}, and logged out"


def wrong_comp_id(connector: Connector) -> str:
    return _expect_reject_and_logout(connector.log_on(), "wrong_comp_id", 9)


def stale_time(connector: Connector) -> str:
    return _expect_reject_and_logout(connector.log_on(), "stale_time", 10)


def _send_bad_body(session: Session, kind: str) -> int:
    fault, msg_type, body = spoiled.BAD_BODIES[kind]
    return session.send(msg_type, body, fault=fault)


def undefined_type(connector: Connector) -> str:
    return _invalid(connector, "undefined_type", 11)


def unsupported_type(connector: Connector) -> str:
    session = connector.log_on()
    own = _send_bad_body(session, "unsupported_type")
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


def _invalid(connector: Connector, kind: str, *reasons: int) -> str:
    session = connector.log_on()
    return _expect_reject(session, _send_bad_body(session, kind), *reasons)


def unknown_tag(connector: Connector) -> str:
    return _invalid(connector, "unknown_tag", 0, 3)  # 373=3, "undefined tag", says the same as 0


def missing_tag(connector: Connector) -> str:
    return _invalid(connector, "missing_tag", 1)


def foreign_tag(connector: Connector) -> str:
    return _invalid(connector, "foreign_tag", 2)


def empty_tag(connector: Connector) -> str:
    return _invalid(connector, "empty_tag", 4)


def repeated_tag(connector: Connector) -> str:
    return _invalid(connector, "repeated_tag", 13)


def misplaced_tag(connector: Connector) -> str:
    session = connector.log_on()
    body, header = spoiled.misplaced_time(session.now())
    return _expect_reject(session, session.send(TEST_REQUEST, body, header, "SendingTime is in the body"), 14)


def _bad_report(connector: Connector, session: Session, fault: str, changes: Fields, reason: int) -> str:
    """The report cancels an order that the client never sent, so a client that takes it comes to no harm."""
    order = connector.blotter.stranger()
    report = execution_report(session, order, connector.blotter.next_id(), CANCELED, changes)
    return _expect_reject(session, session.send(EXECUTION_REPORT, report, fault=fault), reason)


def value_out_of_range(connector: Connector) -> str:
    return _bad_report(connector, connector.log_on(), *spoiled.BAD_VALUES["value_out_of_range"], 5)


def ill_formed_value(connector: Connector) -> str:
    return _bad_report(connector, connector.log_on(), *spoiled.BAD_VALUES["ill_formed_value"], 6)


def _bad_group(connector: Connector, kind: str, reason: int) -> str:
    session, fault = connector.log_on(), spoiled.BAD_GROUPS[kind][0]
    if session.application == 41:  # its ExecutionReport has no group
        body = {148: "Certification", **spoiled.bad_group(kind, 146, [(46, "ZVZZT"), (65, "A")]), 33: 1, 58: "A test"}
        return _expect_reject(session, session.send(NEWS, body, fault=fault), reason)
    group = (136, [(137, "1"), (138, "USD")]) if session.application == 40 else spoiled.CONTRA_BROKERS
    return _bad_report(connector, session, fault, spoiled.bad_group(kind, *group), reason)


def wrong_group_count(connector: Connector) -> str:
    return _bad_group(connector, "wrong_group_count", 16)


def wrong_group_order(connector: Connector) -> str:
    return _bad_group(connector, "wrong_group_order", 15)
