"""Faults on demand, resets, and the routes that show a session."""

import time

import pytest

from tests.gateway.rig import buy
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix
from tests.support.venue import wait_until

NAMES = ["QF2", "QF4", "RESET2", "RESET4", "SLOW", "LOOK", "AWAY", "FEED"]
TABLES = {"session": [{"comp_id": name} for name in NAMES] + [{"comp_id": "ALWAYS", "reset_on_logon": True}]}


def inject(venue, name, fault, **body):
    return venue.post(f"/api/sessions/{name}/faults", fault=fault, **body)


def view(venue, name):
    return next(one for one in venue.get("/api/sessions")["sessions"] if one["comp_id"] == name)


def count(client, msg_type):
    return sum(message[35] == msg_type for message in client.sent)


def confirmations(client):
    return sum(message.get(141) == "Y" for message in client.sent)


def reconnecting(folder, venue, name, version):
    """QuickFIX reads its ReconnectInterval only from the defaults."""
    client, settings = Initiator(folder, venue.fix_port, name, version), folder / f"{name}.cfg"
    settings.write_text(settings.read_text().replace("[DEFAULT]", "[DEFAULT]\nReconnectInterval=1"))
    return client


def place(client, name):
    client.request("D", "21=1|" + buy(name, price=1))
    client.expect(f"11={name}|150=0")


@needs_quickfix
def test_quickfix_recovers_from_each_fault(shared_venue, tmp_path, version):
    name = f"QF{version[-1]}"
    with reconnecting(tmp_path, shared_venue, name, version) as client:
        inject(shared_venue, name, "skip", count=5)
        wait_until(lambda: count(client, "2") == 1, "a ResendRequest")
        place(client, "A")

        inject(shared_venue, name, "lose")
        client.request("D", "21=1|" + buy("B", price=1))
        client.request("D", "21=1|" + buy("C", price=1))
        client.expect("11=B|43=Y")
        client.expect("11=C")

        inject(shared_venue, name, "resend", from_seq=1)
        wait_until(lambda: count(client, "4"), "a gap fill")
        client.settle()

        inject(shared_venue, name, "silence", ms=60_000)
        client.request("D", "21=1|" + buy("D", price=1))
        wait_until(lambda: view(shared_venue, name)["live_orders"] == 4, "the order")
        assert not inject(shared_venue, name, "disconnect")["logged_on"]
        client.expect("11=D|43=Y")
        client.settle()
    assert (view(shared_venue, name)["live_orders"], count(client, "5")) == (4, 0)


@needs_quickfix
@pytest.mark.parametrize(("name", "version"), [("RESET2", "FIX.4.2"), ("RESET4", "FIX.4.4"), ("ALWAYS", "FIX.4.2")])
def test_quickfix_follows_a_reset_that_it_did_not_ask_for(shared_venue, tmp_path, name, version):
    with reconnecting(tmp_path, shared_venue, name, version) as client:
        client.settle()
        place(client, "A")
        before = confirmations(client)
        shared_venue.post(f"/api/sessions/{name}/reset")
        wait_until(lambda: confirmations(client) > before, "the Logon that confirms the reset")
        place(client, "B")
        client.settle()
        assert confirmations(client) == before + 1
    assert view(shared_venue, name)["live_orders"] == 2


@pytest.mark.parametrize("confirms", [True, False])
def test_after_a_reset_no_old_message_is_asked_for_and_what_waited_arrives(gateway, client, other, confirms):
    client.order(buy("A"))
    gateway.acceptor.reset(gateway.acceptor.sessions["CLIENT1"])
    other.order(buy("B", side=2))
    client.expect_logout("reset by an operator")
    gateway.restart()
    client = gateway.connect(version=client.version, seq=client.seq)
    client.ask("A", "98=0|108=30", "35=A|34=1|141=Y", "34=2|11=A|39=2")
    client.seq = 1
    if confirms:
        client.ask("A", "98=0|108=30|141=Y")
    for number in range(4):
        client.order(buy(number, price=1))
    client.ask("A", "98=0|108=30|141=Y", "35=A|34=1|141=Y", seq=1)


def test_delay_and_silence_hold_everything_back_in_order(shared_venue):
    client = shared_venue.client("SLOW")
    for fault in ("silence", "delay"):
        began_s = time.monotonic()
        inject(shared_venue, "SLOW", fault, ms=150)
        client.sock.sendall(client.encode("D", buy(fault, price=1)) + client.encode("2", "7=2|16=2"))
        client.expect(f"11={fault}|43=")
        assert time.monotonic() - began_s >= 0.14
        client.expect("34=2|43=Y")
    inject(shared_venue, "SLOW", "delay", ms=2300)  # longer than a closing connection is otherwise kept
    client.send("5")
    client.sock.shutdown(1)
    client.expect("35=5")


def test_only_skip_works_on_a_session_that_is_away(shared_venue):
    path = "/api/sessions/AWAY/faults"
    assert shared_venue.http("POST", path, {"fault": "lose"})[0] == 409
    assert shared_venue.http("POST", path, {"fault": "melt"})[0] == 400
    assert shared_venue.http("POST", "/api/sessions/NONE/faults", {"fault": "skip"})[0] == 404
    assert inject(shared_venue, "AWAY", "skip", count=9)["next_out"] == 10
    client = shared_venue.connect("AWAY")
    client.log_on().check("34=10")
    client.send("2", "7=1|16=0")
    client.expect("35=4|34=1|36=11")
    status, body = shared_venue.http("POST", path, {"fault": "resend", "from_seq": 3})
    assert status == 400 and "was 2" in body["error"]


def test_dropped_feed_packets_leave_a_gap(shared_venue):
    def next_sequence():
        return shared_venue.metric('openbell_feed_next_sequence{feed="equities"}')

    client, start = shared_venue.client("FEED"), next_sequence()
    assert shared_venue.http("POST", "/api/feeds/bonds/drop", {})[0] == 404
    shared_venue.post("/api/feeds/equities/drop", packets=1)
    client.order(buy("A", symbol="SPY"))
    after = wait_until(lambda: next_sequence() > start and next_sequence(), "the drop")
    client.order(buy("B", symbol="SPY"))
    while b"SPY" not in (packet := shared_venue.feed.recv(2000)) or int.from_bytes(packet[4:8], "little") < start:
        pass
    assert int.from_bytes(packet[4:8], "little") == after


def test_a_sessions_messages_and_its_last_refusals(shared_venue):
    stranger, client = shared_venue.connect("NOBODY"), shared_venue.client("LOOK", "FIX.4.4")
    stranger.send("A", "98=0|108=30")
    stranger.expect("35=5")
    client.sock.sendall(b"8=FIX.4.4\x019=999999\x0135=D\x01")
    client.expect("35=5")
    client = shared_venue.client("LOOK", "FIX.4.4")
    client.send("D", buy("<b>\xe9", symbol="NONE"))
    client.expect("150=8")
    seen = view(shared_venue, "LOOK")
    assert (seen["logged_on"], seen["version"], seen["next_in"], seen["next_out"]) == (True, "FIX.4.4", 3, 3)
    assert {kind: why["reason"] for kind, why in seen["last_refused"].items()} == {
        "message": "too_long",
        "order": "unknown_symbol",
    }
    assert "NOBODY" in shared_venue.get("/api/sessions")["strangers"]["text"]
    order, report = shared_venue.get("/api/sessions/LOOK/messages?limit=2")["messages"]
    assert (order["direction"], order["name"], report["direction"], report["seq"]) == (
        "in",
        "NewOrderSingle",
        "out",
        "2",
    )
    assert {"tag": 11, "name": "ClOrdID", "value": "<b>\xe9"} in order["fields"]
