"""Sequence numbers: gaps, resends, resets and duplicates."""

from openbell.certify.connector import Connector
from openbell.certify.line import number
from openbell.certify.session import (
    HEARTBEAT,
    LOGOUT,
    REJECT,
    RESEND_REQUEST,
    SEQUENCE_RESET,
    SESSION_TYPES,
    TEST_REQUEST,
    Session,
    describe,
    echo_of,
    of_type,
)
from openbell.certify.verdicts import Failed
from openbell.client.message import Message

RESEND_REQUESTS = of_type(RESEND_REQUEST)


def covers(request: Message, first: int, last: int) -> bool:
    end = number(request, 16)
    return 0 < number(request, 7) <= first and (end in (0, 999_999) or end >= last)


def expect_request(session: Session, first: int, last: int) -> Message:
    request = session.expect(RESEND_REQUESTS)
    if not covers(request, first, last):
        raise Failed(f"with {first} to {last} missing, the client sent {describe(request)}")
    return request


def recover(session: Session, request: Message, first: int) -> str:
    if number(request, 7) < first:
        session.warnings.append(f"it already had the messages before {first}")
    session.mark()
    session.serve(request)
    session.expect_in_step(may_ask=lambda _: True, after="once the gap was filled, ")
    return f"the client sent {describe(request)}, and went on after the gap fill"


def _leave_gap(session: Session) -> int:
    first = session.take_number(2)
    session.send(HEARTBEAT, fault=f"{first} and {first + 1} are left out")
    return first


def gap(connector: Connector) -> str:
    session = connector.log_on()
    first = _leave_gap(session)
    return recover(session, expect_request(session, first, first + 1), first)


def one_request(connector: Connector) -> str:
    session = connector.log_on()
    first = _leave_gap(session)
    session.send(HEARTBEAT)
    session.send(HEARTBEAT)
    request = expect_request(session, first, first + 1)
    before = len(session.heard)
    came = recover(session, request, first)
    if again := [one for one in session.heard[before:] if RESEND_REQUESTS(one) and covers(one, first, first)]:
        session.warnings.append(f"it asked for the gap {len(again) + 1} times")
    return came


def second_gap(connector: Connector) -> str:
    session = connector.log_on()
    first = _leave_gap(session)
    request = expect_request(session, first, first + 1)
    following = first + 2 if number(request, 16) == first + 1 else session.peer.next_out
    session.gap_fill(first, first + 1)
    second = _leave_gap(session)
    session.gap_fill(first + 1, following)
    session.send(HEARTBEAT)
    # Asking may wait for the first recovery to end, so a later message gives it the occasion.
    request = session.expect(lambda message: RESEND_REQUESTS(message) and covers(message, second, second + 1))
    session.mark()
    session.serve(request)
    session.expect_in_step(may_ask=lambda _: True, after="once both gaps were filled, ")
    return f"the client sent {describe(request)}, and went on after the gap fill"


def too_low(connector: Connector) -> str:
    session = connector.log_on()
    session.send(HEARTBEAT, header={34: session.peer.next_out - 1}, fault="The number was used before")
    session.expect_disconnect()
    if not session.recent(of_type(LOGOUT)):
        session.warnings.append("it sent no Logout to say why")
    return session.what_came()


def duplicate(connector: Connector) -> str:
    session = connector.log_on()
    sent_at = session.now()
    first = session.send(TEST_REQUEST, {112: "ONCE"}, {52: sent_at})
    session.expect_in_step()
    session.send(TEST_REQUEST, {112: "ONCE"}, {34: first, 43: "Y", 122: sent_at}, "A repeat, marked as one")
    session.expect_in_step()
    if session.recent(of_type(REJECT)):
        raise Failed(session.what_came())
    if session.recent(echo_of("ONCE")):
        session.warnings.append("it acted on the message a second time")
    session.expect_sign_of_life()
    return "the client went on"


def early_gap_fill(connector: Connector) -> str:
    session = connector.log_on()
    first = session.take_number(5)
    session.gap_fill(first + 2, first + 5, f"{first} and {first + 1} are left out")
    return recover(session, expect_request(session, first, first + 1), first)


def gap_fill_in_order(connector: Connector) -> str:
    session = connector.log_on()
    first = session.take_number(5)
    session.gap_fill(first, first + 5, "A gap fill, in order")
    return _expect_moved(session)


def reset_upward(connector: Connector) -> str:
    session = connector.log_on()
    for own_number, fault in ((1, "too low"), (session.peer.next_out + 15, "too high")):
        session.take_number(10)
        session.send(
            SEQUENCE_RESET, {36: session.peer.next_out}, {34: own_number}, f"A reset whose own number is {fault}"
        )
        came = _expect_moved(session)
    return came


def _expect_moved(session: Session) -> str:
    following = session.peer.next_out
    session.expect_in_step()
    if session.recent(of_type(REJECT)):
        raise Failed(session.what_came())
    session.expect_sign_of_life()
    return f"the client went on from {following}"


def lowering_gap_fill(connector: Connector) -> str:
    session = connector.log_on()
    own = session.take_number()
    session.gap_fill(own, own - 2, "NewSeqNo is below the number")
    return _expect_kept(session, own)


def lowering_reset(connector: Connector) -> str:
    session = connector.log_on()
    own = session.send(SEQUENCE_RESET, {36: session.peer.next_out - 2}, fault="NewSeqNo is below the number")
    return _expect_kept(session, own)


def _expect_kept(session: Session, own: int) -> str:
    # Engines differ on whether a refused SequenceReset is itself counted, so the client may ask for that one.
    session.expect_in_step(may_ask=lambda request: number(request, 7) >= own)
    return f"the client sent {describe(session.expect(of_type(REJECT), session.grace_s))}, and kept its number"


def resend(connector: Connector) -> str:
    session = connector.log_on()
    if all(message[35] in SESSION_TYPES for message in session.heard):
        session.wait(lambda message: message[35] not in SESSION_TYPES, session.grace_s)
    session.expect_in_step()
    came = _expect_resend(session)
    _expect_numbers_kept(session)
    return came


def crossed_requests(connector: Connector) -> str:
    session = connector.log_on()
    first = _leave_gap(session)
    request = expect_request(session, first, first + 1)
    came = _expect_resend(session)
    recover(session, request, first)
    return came


def _expect_resend(session: Session) -> str:
    sent = {number(one, 34): one for one in session.heard if one.get(43) != "Y" and one[35] != SEQUENCE_RESET}
    due, last, resent = min(sent), max(sent), 0
    session.send(RESEND_REQUEST, {7: due, 16: 0 if session.version >= 42 else 999_999}, fault="Asks for everything")

    def is_answer(message: Message) -> bool:
        if message[35] == SEQUENCE_RESET:
            return number(message, 34) >= due or message.get(43) != "Y"
        return message.get(43) == "Y" or number(message, 34) <= last

    while due <= last:
        answer = session.wait(is_answer, session.timeout_s)
        if answer is None:
            raise Failed(f"{session.what_came()}, which leaves {due} to {last} unanswered")
        _check_answer(answer, due, sent.get(due))
        following = number(answer, 36) if answer[35] == SEQUENCE_RESET else due + 1
        if answer[35] != SEQUENCE_RESET:
            resent += 1
        elif passed := [one for at, one in sent.items() if due <= at < following and one[35] not in SESSION_TYPES]:
            session.warnings.append(f"it gap filled {describe(passed[0])}, which is right only if that is stale")
        due = following
    return f"the client resent {resent} of {len(sent)} messages, and gap filled the rest"


def _check_answer(answer: Message, due: int, original: Message | None) -> None:
    is_reset = answer[35] == SEQUENCE_RESET
    faults = {
        "is a reset, not a gap fill": is_reset and answer.get(123) != "Y",
        f"is numbered {answer[34]} where {due} was due": number(answer, 34) != due,
        "has no 43=Y": answer.get(43) != "Y",
        "does not move forward": is_reset and number(answer, 36) <= due,
        "should have been gap filled": answer[35] in SESSION_TYPES - {SEQUENCE_RESET, REJECT},
        "has no OrigSendingTime(122)": not is_reset and 122 not in answer,
        "is not the message that had this number": (
            not is_reset and original is not None and any(answer.get(tag) != original.get(tag) for tag in (35, 11))
        ),
    }
    if fault := next((text for text, found in faults.items() if found), ""):
        raise Failed(f"the client answered with {describe(answer)} that {fault}")


def _expect_numbers_kept(session: Session) -> None:
    """A venue would log the client out if its next message fell below what it has sent or gap filled."""
    due = max(number(one, 36) if one[35] == SEQUENCE_RESET else number(one, 34) + 1 for one in session.heard)
    session.mark()
    session.expect_in_step(after="after the resend, ")
    for message in session.recent(lambda one: one.get(43) != "Y" and number(one, 34) < due):
        raise Failed(f"after the resend, the client numbered a new message {message[34]} where {due} was due")
