"""Reports for a session that is away wait for it."""

import pytest

from openbell.gateway.session.translate import translate
from tests.gateway.rig import VERSIONS, buy, sell

LOGON = "98=0|108=30"
FILL = {"FIX.4.2": "11=A|20=0|150=2|39=2|47=A|528=", "FIX.4.4": "11=A|20=|150=F|39=2|47=|528=A"}


@pytest.fixture(params=["running", "killed", "stopped"])
def missed_a_fill(request, gateway, client, other):
    client.order(buy("A"))
    client.close()
    other.ask("D", sell("S"), "150=0", "150=2")
    if request.param == "stopped":
        gateway.snapshot()
    if request.param != "running":
        gateway.restart()
    return client


@pytest.mark.parametrize("returns_with", VERSIONS)
def test_a_missed_fill_is_resent_on_request(missed_a_fill, returns_with):
    client = missed_a_fill.again(returns_with)
    client.ask("A", LOGON, "35=A|34=4")
    client.ask("2", "7=3|16=0", f"8={returns_with}|34=3|43=Y|{FILL[returns_with]}", "35=4|36=5")


@pytest.mark.parametrize("returns_with", VERSIONS)
def test_a_missed_fill_follows_a_resetting_logon_once(gateway, missed_a_fill, returns_with):
    stale = gateway.connect()
    stale.ask("A", LOGON)
    assert stale.receive() is None
    client = gateway.connect(version=returns_with)
    client.ask("A", LOGON + "|141=Y", "35=A|34=1", f"34=2|43=|{FILL[returns_with]}")
    client.close()
    gateway.connect().ask("A", LOGON + "|141=Y", "35=A")


def test_every_kind_of_report_is_valid_in_the_other_version(client):
    client.order(buy("A"))
    client.send("G", "11=B|41=A|38=50")
    client.send("H", "11=B" if client.version == "FIX.4.2" else "11=B|790=Q")
    client.send("H", "11=NONE")
    client.send("F", "11=B|41=B")
    client.send("D", buy("C", 0))
    client.send("D", buy("D", side="8" if client.version == "FIX.4.2" else "B"))
    client.send("q", "11=Q|530=7")
    originals = client.rest()
    client.close()
    client = client.again(next(version for version in VERSIONS if version != client.version))
    client.log_on()
    client.ask("2", "7=3|16=0", *[f"35={answer[35]}|11={answer[11]}" for answer in originals], "35=4")


def test_translation_keeps_a_group_as_it_is():
    group = b"382=1\x01375=AWAY\x01"
    assert translate(b"8", b"150=F\x0139=1\x01" + group, b"FIX.4.2") == b"20=0\x01150=1\x0139=1\x01" + group


@pytest.mark.parametrize("how", ["close", "log_out", "silence", "kill"])
def test_cancel_on_disconnect(gateway, how):
    gateway.restart(session=[{"comp_id": "CLIENT1", "cancel_on_disconnect": True}, {"comp_id": "CLIENT2"}])
    client, other = gateway.client(), gateway.client("CLIENT2")
    client.order(buy("A"))
    other.order(buy("B", price=9))
    other.close()
    if how == "silence":
        gateway.wait(36)
        gateway.wait(36)
    else:
        (gateway.restart if how == "kill" else getattr(client, how))()
    assert gateway.shown() == ([(90_000, 100)], [])
    gateway.connect().ask("A", LOGON + "|141=Y", "35=A", "11=A|150=4")
