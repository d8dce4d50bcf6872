"""Logging on and out, heartbeats, and a line that breaks."""

import time

from openbell.certify.cases.recovery import RESEND_REQUESTS, expect_request, recover
from openbell.certify.connector import Connector
from openbell.certify.line import number
from openbell.certify.session import (
    HEARTBEAT,
    LOGOUT,
    REJECT,
    SESSION_TYPES,
    TEST_REQUEST,
    Session,
    describe,
    echo_of,
    of_type,
)
from openbell.certify.verdicts import Absent, Failed, Skipped
from openbell.gateway.faults.spoiled import BAD_HEADERS, BYTE_PAUSE_S, encode

TRANSIT_ALLOWANCE = 1.2  # the standard's suggestion for "some reasonable transmission time"


def logon_too_high(connector: Connector) -> str:
    session = connector.connect()
    has_numbers = number(session.logon, 34) > 1
    if has_numbers:  # they have to be learnt first
        session.answer_logon()
        if not session.probe():
            connector.doubt_number(session)
        session = connector.connect_again()
    first = session.take_number(4)
    session.answer_logon(fault=f"{first} to {first + 3} are left out")
    if session.find(RESEND_REQUESTS, session.timeout_s / 3) is None:
        if session.asked_for_reset and (session.logged_out or session.line.closed):
            raise Skipped("the client asked for a reset, and so may refuse a Logon that is not numbered 1")
        session.send(HEARTBEAT)
    # After a reset an engine may count the Logon as 1, whatever its number.
    request = expect_request(session, first + session.asked_for_reset, first + 3)
    return recover(session, request, number(request, 7) if has_numbers else first)  # it may not have saved the last


def invalid_logon(connector: Connector) -> str:
    session = connector.connect()
    header = BAD_HEADERS["wrong_comp_id"][1](session.logon[56], session.now)
    session.answer_logon(header, "SenderCompID is not the one that the client called")
    return _expect_refusal(session)


def no_logon(connector: Connector) -> str:
    session = connector.connect()
    session.send(HEARTBEAT, fault="This is not a Logon")
    return _expect_refusal(session)


def _expect_refusal(session: Session) -> str:
    session.silent = True
    # With a short interval, a client that took the bait would soon disconnect because of the silence.
    if beat := session.wait(of_type(HEARTBEAT, TEST_REQUEST), session.timeout_s):
        raise Failed(f"the client sent {describe(beat)}, as if it were logged on")
    if not session.line.closed:
        raise Failed(f"{session.what_came()}, and was still connected after {session.timeout_s:g} s")
    return session.what_came()


def _interval(connector: Connector, session: Session, intervals: int) -> int:
    if not session.interval_s:
        raise Skipped("the client's HeartBtInt is 0")
    connector.say(f"waits up to {intervals} heartbeat intervals of {session.interval_s} s; --skip slow leaves it out")
    return session.interval_s


def heartbeats(connector: Connector) -> str:
    session = connector.log_on()
    interval = _interval(connector, session, 3)
    allowed = interval * TRANSIT_ALLOWANCE + session.timeout_s / 2
    began = heard_at = time.monotonic()
    pauses: list[float] = []
    while len(pauses) < 2:
        session.send(HEARTBEAT)  # often, so that the client has no cause for a TestRequest
        message = session.wait(lambda _: True, min(interval / 2, heard_at + allowed - time.monotonic()))
        now = time.monotonic()
        if session.line.closed:
            raise Failed(session.what_came())
        if message is None and now >= heard_at + allowed:
            raise Failed(f"with an interval of {interval} s, the client sent nothing for {allowed:.3g} s")
        if message is not None:
            pauses += [now - heard_at] * (message[35] == HEARTBEAT)
            heard_at = now
        if len(pauses) < 2 and now > began + 2 * allowed:
            if session.recent(lambda one: one[35] not in SESSION_TYPES):
                raise Skipped("the client was never idle for long enough")
            raise Failed(session.what_came())
    if pauses[1] < interval / 2 and sum(pauses) < interval:
        session.warnings.append("that is far more often than it said")
    return f"with an interval of {interval} s, Heartbeats came after {pauses[0]:.1f} s and {pauses[1]:.1f} s"


def silence(connector: Connector) -> str:
    session = connector.log_on()
    allowed = 2 * _interval(connector, session, 4) + session.timeout_s
    session.silent = True
    session.transcript.event("The venue falls silent.")
    began = time.monotonic()
    if session.wait(of_type(TEST_REQUEST), allowed) is None:
        ending = (
            "disconnected without a TestRequest" if session.line.closed else f"sent no TestRequest in {allowed:g} s"
        )
        raise Failed(f"the client {ending}")
    asked = time.monotonic() - began
    session.expect_disconnect(allowed)
    return f"the client sent one after {asked:.1f} s, and disconnected after {time.monotonic() - began:.1f} s"


def echo(connector: Connector) -> str:
    session = connector.log_on()
    return f"the client sent {describe(session.expect(echo_of(session.test_request('Asks for an echo'))))}"


def byte_by_byte(connector: Connector) -> str:
    session = connector.log_on()
    raw = session.frame(encode({**session.header(TEST_REQUEST), 112: "SLOWLY"}))
    session.transcript.add("venue", raw, "Sent a byte at a time")
    for index in range(len(raw)):
        session.line.write(raw[index : index + 1])
        time.sleep(BYTE_PAUSE_S)
    session.expect_in_step()
    if session.peer.echoes:
        session.expect(echo_of("SLOWLY"), session.grace_s)
    session.expect_sign_of_life()
    return "the client read it, and went on"


def rejected(connector: Connector) -> str:
    session = connector.log_on()
    session.send(REJECT, {45: session.heard[-1][34], 58: "Rejected as a test"}, fault="Rejects a sound message")
    session.expect_in_step()
    if session.recent(of_type(REJECT)):
        raise Failed(session.what_came())
    session.expect_sign_of_life()
    return "the client went on"


def logout(connector: Connector) -> str:
    session = connector.log_on()
    session.log_out("Logged out as a test", "The venue logs out")
    return f"the client sent {describe(session.expect(of_type(LOGOUT)))}"


def cut_line(connector: Connector) -> str:
    old = connector.log_on()
    due = max(number(message, 34) for message in old.heard) + 1
    first = old.take_number(2)
    old.transcript.event(f"The venue cuts the line, and {first} and {first + 1} are lost.")
    connector.say("waiting for the client to log on again")
    try:
        session = connector.connect()
    except Absent as error:
        raise Failed(f"after the cut, {error}") from None
    own = number(session.logon, 34)
    if session.asked_for_reset or (session.version == 40 and own == 1):  # FIX 4.0 has no flag for it
        if own != 1:
            raise Failed(f"the client asked for a reset in a Logon numbered {own}")
        session.answer_logon()
        session.expect_in_step()
        return "the client logged on with a reset, and went on"
    if own < due:
        raise Failed(f"the client logged on with number {own} and no 141=Y, where {due} was due")
    session.peer.next_out = first + 2
    session.answer_logon(fault=f"{first} and {first + 1} were lost")
    if number(session.logon, 789) == first:  # NextExpectedMsgSeqNum asks for them
        session.gap_fill(first, session.peer.next_out)
        session.expect_in_step(may_ask=lambda _: True)
        return f"the client logged on with number {own} and 789={first}, and went on after the gap fill"
    return f"after a Logon numbered {own}, {recover(session, expect_request(session, first, first + 1), first)}"
