"""What engines add to session messages, and what comes back on them."""

import socket

import pytest
from structlog.testing import capture_logs

from openbell.gateway.transport.unfinished import what_is_missing
from tests.gateway.rig import VERSIONS, buy, sell
from tests.support.client import frame
from tests.support.venue import wait_until

LOGON = "98=0|108=30"
ROUTE, REVERSED = "50=DESK|57=TEST|115=FUND|142=NY", "57=DESK|50=TEST|128=FUND|143=NY"
TABLES = {"fix": {"logon_timeout_s": 1}}
HARMLESS = ["8013=Y", "25000=x", "553=me|554=secret", "553=|554=", "96=key", "50=", "1128=9", "98=0|108=30"]


@pytest.fixture(params=[*VERSIONS, "FIX.5.0SP2"])
def version(request):
    return request.param


def test_harmless_tags_on_every_session_message(gateway, version):
    for extra in [*HARMLESS, "58=hello", "58=", "1=ACCOUNT", "999=x", "384=2|372=D", "373=99"]:
        client = gateway.connect(version=version)
        client.ask("A", f"{LOGON}|141=Y|{extra}", "35=A")
        client.ask("0", extra if extra in HARMLESS else "112=")
        client.ask("1", f"112=X|{extra}", "35=0|112=X")
        client.ask("2", f"{extra}|7=1|16=0", "35=4|36=3")
        client.ask("3", f"45=1|{extra}")
        client.ask("4", f"123=Y|36={client.seq + 1}|{extra}")
        client.ask("5", extra, "35=5|34=3|58=")
        assert client.receive() is None


def test_a_logon_needs_no_encrypt_method_and_the_log_names_what_it_ignored(gateway, version):
    with capture_logs() as logs:
        gateway.connect(version=version).ask("A", "108=30|8013=Y|925=new|50=DESK", "35=A|98=0")
    assert logs[0]["ignored_tags"] == [925, 8013]


def test_next_expected_is_obeyed_on_fix_42_but_not_sent(gateway):
    client = gateway.client()
    client.order(buy("A"))
    client.close()
    client.again().ask("A", LOGON + "|789=2", "35=A|789=", "34=2|43=Y|11=A", "35=4")


@pytest.mark.parametrize(
    ("msg_type", "fields", "tag"),
    [("1", "112=", 112), ("1", "112=A|112=B", 112), ("2", "7=x|16=0", 7), ("2", "7=1", 16), ("4", "123=y|36=9", 123)],
)
def test_a_tag_that_is_acted_on_must_be_right(client, msg_type, fields, tag):
    assert f"({tag})" in client.ask(msg_type, fields, f"35=3|371={tag}")[0][58]


def test_a_wrong_password_is_named_by_the_tag_that_it_came_in(gateway, monkeypatch):
    monkeypatch.setenv("SECRET", "right")
    gateway.restart(session=[{"comp_id": "CLIENT1", "password_env": "SECRET"}])
    gateway.connect().ask("A", LOGON + "|95=1|96=x", "58=RawData(96) is wrong")


def test_the_logons_routing_comes_back_on_everything(gateway, version, other):
    gateway.connect(version=version).ask("A", f"{ROUTE}|98=1|108=30", f"35=5|{REVERSED}")
    client = gateway.connect(version=version)
    client.send("A", f"{ROUTE}|{LOGON}")
    client.send("D", buy("A"))
    client.send("D", "11=B")
    client.send("V", "262=M|263=1|264=1|267=1|269=0|146=1|55=AAPL")
    client.send("B", "148=News")
    other.order(sell("S", 1))
    gateway.wait(30)
    gateway.wait(7)
    client.send("2", "7=1|16=0")
    client.send("0", seq=client.seq + 5)
    client.send("5")
    answers = [answer.check(REVERSED) for answer in client.rest()]
    assert {answer[35] for answer in answers} == set("A83WXj01425")


def test_a_messages_own_routing_comes_first(gateway, version):
    client = gateway.connect(version=version)
    client.log_on(ROUTE)
    client.order("50=TRADER|116=SUB|" + buy("A")).check("57=TRADER|129=SUB|50=TEST|128=FUND")
    client.ask("1", "50=ME|112=X", "57=ME|50=TEST")
    client.ask("2", "7=2|16=2", "57=TRADER|129=SUB|50=TEST|128=FUND")


@pytest.mark.parametrize("reset", [False, True])
def test_a_waiting_report_gets_the_routing_of_the_logon_that_fetches_it(gateway, version, reset):
    client = gateway.connect(version=version)
    client.log_on("50=OLD|116=OLD")
    client.order(buy("A"))
    client.close()
    gateway.client("CLIENT2").order(sell("S"))
    gateway.restart()
    client = gateway.connect(version=version, seq=1 if reset else 3)
    client.log_on(ROUTE + "|141=Y" * reset)
    if not reset:
        client.send("2", "7=3|16=3")
    client.expect_only(f"39=2|129=|{REVERSED}")


WHOLE = frame("FIX.4.4", b"35=A\x0134=1\x0149=CLIENT1\x01554=secret\x01")


@pytest.mark.parametrize(
    ("data", "missing"),
    [
        (WHOLE[:-1], "the byte 0x01 after CheckSum(10) is missing"),
        (WHOLE[:-1] + b"\r\n", "the byte 0x01 after CheckSum(10) is missing"),
        (WHOLE[:-2], "CheckSum(10) must have three digits"),
        (WHOLE[:-7], "CheckSum(10) is missing"),
        (WHOLE[:-9], "BodyLength(9) is 32, but only 30 bytes of the body came, and no CheckSum(10)"),
        (WHOLE.replace(b"9=32", b"9=90"), "BodyLength(9) is 90, but the body has 32 bytes"),
        (b"8=FIX.4.4|9=5|", "its 14 bytes do not hold BeginString(8) and BodyLength(9), each ended by the byte 0x01"),
    ],
)
def test_what_a_cut_message_lacks(data, missing):
    assert what_is_missing(data) == missing


@pytest.mark.parametrize("reason", ["cut_short", "timeout"])
def test_a_cut_logon_is_logged_and_shown(shared_venue, reason):
    def refusal():
        return shared_venue.get("/api/sessions")["sessions"][0]["last_refused"].get("logon", {})

    with socket.create_connection(("127.0.0.1", shared_venue.fix_port)) as sock:
        sock.sendall(WHOLE[:-1])
        if reason == "cut_short":
            sock.close()
        wait_until(lambda: refusal().get("reason") == reason, "the refusal")
    assert refusal()["text"].endswith("the Logon was cut short: the byte 0x01 after CheckSum(10) is missing")
    wait_until(lambda: [line for line in shared_venue.logs("logon refused") if line["reason"] == reason], "the log")


def test_a_cut_order_is_logged(shared_venue):
    client = shared_venue.client("CLIENT2")
    client.sock.sendall(client.encode("D", buy("A"))[:-7])
    client.close()
    wait_until(lambda: shared_venue.logs("message refused"), "the log")
    assert [line["why"].split(": ")[1] for line in shared_venue.logs("message refused")] == ["CheckSum(10) is missing"]
