import re

import pytest
from structlog.testing import capture_logs

from openbell.config.file import ConfigError
from openbell.engine.vocabulary.terms import SECOND_NS
from tests.gateway.rig import buy, stamp
from tests.support.client import frame

LOGON = "98=0|108=30"


def log_on_at(client, sending_time):
    body = f"35=A|34=1|49=CLIENT1|56=OPENBELL|52={sending_time}|{LOGON}|"
    client.sock.sendall(frame(client.version, body.replace("|", "\x01").encode()))


def test_logon_is_answered_in_the_clients_version(gateway, version):
    gateway.connect(version=version).ask("A", "98=0|108=7", f"8={version}|35=A|34=1|56=CLIENT1|108=7|141=|789=")


@pytest.mark.parametrize(
    ("who", "msg_type", "fields", "reason", "text"),
    [
        ({"sender": "NOBODY"}, "A", LOGON, "unknown_session", "'NOBODY' is not one of"),
        ({"target": "ELSEWHERE"}, "A", LOGON, "comp_id", "must be OPENBELL"),
        ({"version": "FIX.4.1"}, "A", LOGON, "begin_string", "FIX.4.2, FIX.4.4 or FIXT.1.1"),
        ({"version": "FIXT.1.1"}, "A", LOGON, "appl_ver_id", "FIXT.1.1 requires it"),
        ({"version": "FIXT.1.1"}, "A", LOGON + "|1137=6", "appl_ver_id", "or 9 (SP2), not '6'"),
        ({"seq": 0}, "A", LOGON, "invalid", "starts at 1"),
        ({}, "D", buy("A"), "not_a_logon", "must be a Logon"),
        ({}, "A", "98=0", "invalid", "HeartBtInt(108) is required"),
        ({}, "A", "98=1|108=30", "invalid", "EncryptMethod(98)"),
        ({}, "A", "98=0|108=-1", "invalid", "HeartBtInt(108)"),
        ({}, "A", LOGON + "|108=31", "invalid", "HeartBtInt(108) appears more than once"),
    ],
)
def test_a_refused_logon_is_told_why_and_uses_no_number(gateway, who, msg_type, fields, reason, text):
    stranger = gateway.connect(**who)
    with capture_logs() as logs:
        stranger.send(msg_type, fields)
    stranger.expect_logout(text)
    assert [(line["event"], line["reason"]) for line in logs] == [("logon refused", reason)]
    assert gateway.connect().log_on()[34] == "1"


def test_a_second_connection_leaves_the_first_alone(gateway, client):
    second = gateway.connect()
    second.send("A", LOGON + "|141=Y")
    second.expect_logout("already logged on")
    client.ask("1", "112=X", "35=0|34=2|112=X")


def test_password(gateway, version, monkeypatch):
    monkeypatch.setenv("SECRET", "s3cret")
    gateway.restart(session=[{"comp_id": "CLIENT1", "password_env": "SECRET"}])
    with capture_logs() as logs:
        for wrong in ("", "|554=s3cre", "|554=s3cret!"):
            client = gateway.connect(version=version)
            client.send("A", LOGON + wrong)
            client.expect_logout("Password(554)")
        for right in ("553=me|554=s3cret", "95=6|96=s3cret"):
            client = gateway.connect(version=version)
            client.log_on(f"141=Y|{right}").check("554=|96=")
            client.log_out()
    assert "s3cre" not in str(logs)
    assert all(b"s3cre" not in path.read_bytes() for path in gateway.folder.iterdir())


def test_a_password_that_is_not_set_stops_the_start(gateway):
    with pytest.raises(ConfigError, match="NO_SUCH_VARIABLE is not set"):
        gateway.restart(session=[{"comp_id": "CLIENT1", "password_env": "NO_SUCH_VARIABLE"}])


def test_a_reset_is_never_silent(gateway, version):
    gateway.restart(session=[{"comp_id": "CLIENT1", "reset_on_logon": True}, {"comp_id": "CLIENT2"}])
    for _ in range(5):
        for sender, fields in (("CLIENT1", ""), ("CLIENT2", "141=Y")):
            client = gateway.connect(sender, version)
            client.log_on(fields).check("34=1|141=Y")
            client.close()
            gateway.wait(100)


def test_an_expiry_that_is_due_does_not_take_a_number_before_the_logon(gateway, client):
    client.order(buy("A") + f"|59=6|126={stamp(30)}")
    client.close()
    gateway.clock.set(gateway.clock.now_ns + 60 * SECOND_NS, gateway.clock.monotonic_ns)
    gateway.connect().ask("A", LOGON + "|141=Y", "35=A|34=1", "34=2|11=A|150=C")


def test_a_reset_in_mid_session(client):
    client.order(buy("A"))
    client.seq = 1
    client.ask("A", LOGON + "|141=Y", "35=A|34=1|141=Y")
    client.ask("F", "11=B|41=A", "34=2|150=4")
    client.send("A", LOGON)
    client.expect_logout("ResetSeqNumFlag(141)=Y")


def test_logon_numbered_too_low_or_too_high(gateway, client):
    client.log_out()
    low = gateway.connect(version=client.version)
    low.send("A", LOGON)
    low.expect_logout("expecting 3 but received 1")
    gateway.connect(version=client.version, seq=7).ask("A", LOGON, "35=A", "35=2|7=3|16=0")


@pytest.mark.parametrize(
    ("expected", "answers"),
    [
        (3, ["35=A|34=3|789=4"]),
        (2, ["35=A|34=3|789=4", "35=8|34=2|43=Y|11=A", "35=4|34=3|123=Y|36=4"]),
        (4, []),  # a Logout could be counted in place of the report
    ],
)
def test_next_expected_number(gateway, expected, answers):
    client = gateway.client(version="FIX.4.4")
    client.order(buy("A"))
    client.close()
    client.again().ask("A", f"{LOGON}|789={expected}", *answers)


def test_a_next_expected_number_that_is_too_high_is_told_when_no_report_is_at_stake(gateway):
    client = gateway.client(version="FIX.4.4")
    client.close()
    client.again().ask("A", f"{LOGON}|789=4", "35=5|58=NextExpectedMsgSeqNum(789) is 4, but our next message is 2")


def test_our_next_expected_number_does_not_count_a_logon_out_of_sequence(gateway):
    gateway.connect(version="FIX.4.4", seq=5).ask("A", LOGON + "|789=1", "35=A|789=1", "35=2|7=1")


@pytest.mark.parametrize("fraction", ["", ".123", ".123456", ".123456789"])
def test_timestamps_of_any_precision_are_taken_and_ours_have_one_width(gateway, version, fraction):
    client = gateway.connect(version=version, seq=2)
    log_on_at(client, stamp() + fraction)
    assert len(client.expect("35=A")[52]) == 21
    assert len(client.order(f"{buy('A')}|60={stamp()}{fraction}")[60]) == 21


@pytest.mark.parametrize(("digits", "pattern"), [(0, ""), (6, r"\.\d{6}"), (9, r"\.\d{9}")])
def test_configured_timestamp_width(gateway, digits, pattern):
    gateway.restart(fix={"timestamp_digits": digits})
    report = gateway.client().order(buy("A"))
    assert all(re.fullmatch(r"\d{8}-\d\d:\d\d:\d\d" + pattern, report[tag]) for tag in (52, 60))


def test_logon_from_a_wrong_clock(gateway):
    client = gateway.connect()
    log_on_at(client, stamp(-5 * 3600))
    client.expect_logout("it must be UTC")
