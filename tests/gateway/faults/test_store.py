"""What faults put on the wire, and what they leave in the journal."""

import random
import re
from typing import get_args

import pytest

from openbell.certify.cases.catalogue import CASES
from openbell.gateway.faults.kinds import OF_LOGON, Fault, Kind
from openbell.gateway.faults.waiting import When, faults_of
from tests.docs.runner import ROOT
from tests.gateway.rig import FIXT_VERSIONS, VERSIONS, buy, sell

KINDS = [kind for kind in get_args(Kind) if kind != "clear"]
LOGON = "98=0|108=30"


def wait_for(gateway, kind, tags=None, inbound=False, times=1, **settings):
    when = None if kind in OF_LOGON else When(inbound, tags or {})
    faults_of(gateway.acceptor.sessions["CLIENT1"]).add(Fault(kind, **settings), when, times)


def reports(messages):
    return [(message[11], message[39]) for message in messages if message[35] == "8"]


@pytest.mark.parametrize("version", [*VERSIONS, *FIXT_VERSIONS])
def test_after_every_fault_and_a_kill_a_resend_brings_each_report_and_nothing_faulty(gateway, other, version):
    dice, client, wanted = random.Random(version), gateway.client("CLIENT1", version), []
    for kind in dice.sample(KINDS, len(KINDS)):
        inbound = dice.random() < 0.3
        wait_for(gateway, kind, {11: kind}, inbound, count=dice.randint(1, 4))
        client.sock.close()
        client = client.again()
        client.send("A", LOGON)
        other.send("D", sell(kind))
        client.send("D", buy(kind))
        wanted += [(kind, "0"), (kind, "2")]
    gateway.restart()
    client = client.again()
    last = int(client.log_on()[34])
    client.send("2", "7=1|16=0")
    resent, due = client.rest(), 1
    for message in resent:
        assert int(message[34]) == due
        due = int(message.get(36, due + 1))
    assert (due, reports(resent), {message[35] for message in resent}) == (last + 1, wanted, {"4", "8"})


@pytest.mark.parametrize("kind", ["disconnect", "cut_off", "logout", "invalid_logon", "no_logon"])
@pytest.mark.parametrize("fields", ["", "|141=Y"])
def test_a_reset_brings_the_reports_that_a_fault_kept_back(gateway, other, kind, fields):
    client = gateway.client()
    client.order(buy("A"))
    client.sock.close()
    other.send("D", sell("B"))
    wait_for(gateway, kind, {35: "A"})
    client = client.again()
    client.send("A", LOGON + fields, 1 if fields else None)
    assert b"35=8" not in client.sock.output
    gateway.restart()
    assert reports(gateway.client().rest()) == [("A", "2")]


def test_a_reset_that_the_client_was_not_told_of_is_still_due(gateway, client):
    client.order(buy("A"))
    gateway.acceptor.reset(gateway.acceptor.sessions["CLIENT1"])
    wait_for(gateway, "no_logon")
    client = client.again()
    client.ask("A", LOGON, "35=0|34=1")
    client.sock.close()
    client.again().ask("A", LOGON, "35=A|34=1|141=Y")


def test_a_logon_that_is_too_high_answers_next_expected(gateway):
    wait_for(gateway, "logon_too_high", count=3)
    gateway.connect(version="FIX.4.4").ask("A", LOGON + "|789=1", "35=A|34=4", "35=4|34=1|36=5", "35=0|34=5")


def test_a_message_sets_off_the_first_fault_that_matches_and_then_the_session_pays_nothing(gateway, client):
    wait_for(gateway, "duplicate", {35: "8", 55: "MSFT"}, times=2)
    wait_for(gateway, "test_request", {55: "MSFT"})
    client.ask("D", buy("A", symbol="AAPL") + "|58=55=MSFT", "11=A")
    for name in "BC":
        first, again = client.ask("D", buy(name, symbol="MSFT"), f"11={name}|43=", f"11={name}|43=Y")
        assert (again[34], again[122]) == (first[34], first[52])
    client.ask("D", buy("D", symbol="MSFT"), "11=D", "35=1")
    assert gateway.acceptor.sessions["CLIENT1"].outbox.watcher is None


def test_a_fault_on_an_inbound_message_comes_before_the_answer(gateway, client):
    wait_for(gateway, "skip", {35: "D"}, inbound=True, count=2)
    client.ask("1", "112=X", "35=0|34=2")
    client.ask("D", buy("A"), "35=0|34=5", "34=6|11=A")


def test_a_reset_upward_waits_until_the_client_is_in_step(gateway, client):
    wait_for(gateway, "reset_upward", count=10)
    _, request = client.ask("D", buy("A"), "34=2", "35=1|34=3")
    client.ask("0", "")
    client.ask("0", f"112={request[112]}", "35=4|34=1|36=15|123=", "35=0|34=15")


def test_a_crossed_resend_is_served_only_after_the_clients(gateway, client):
    wait_for(gateway, "crossed_resend")
    client.ask("D", buy("A"), "34=2", "35=0|34=5")
    client.ask("2", "7=3|16=0", "35=2|34=6|7=2|16=0")
    client.ask("4", "43=Y|123=Y|36=4", "35=4|34=3|36=7", seq=2)


def test_a_second_gap_opens_in_the_middle_of_the_resend(gateway, client):
    wait_for(gateway, "second_gap")
    client.ask("D", buy("A"), "34=2", "35=0|34=5")
    client.ask("2", "7=3|16=0", "35=4|34=3|36=4", "35=0|34=8", "35=4|34=4|36=6", "35=0|34=9")


def test_the_docs_have_every_fault_and_every_session_case():
    rows = re.findall(r"^\| `(\w+)` \|([^|]*)\|", (ROOT / "docs/faults.md").read_text(), re.M)
    assert {kind for kind, _ in rows} >= set(KINDS)
    assert {case.strip() for _, case in rows} | {"4a"} >= {case.id for case in CASES if case.group == "session"}
