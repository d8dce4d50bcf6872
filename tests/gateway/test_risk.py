"""Throttles, a firm's risk limits, and its kill switch."""

import pytest

from openbell.engine.vocabulary.commands import AwayQuote
from openbell.engine.vocabulary.prices import DOLLAR
from tests.gateway.rig import CALL, OPTIONS, buy, quote, sell

SESSIONS = [
    {"comp_id": "CLIENT1", "firm": "AAAA", "appointments": ["XYZ"]},
    {"comp_id": "CLIENT2", "firm": "AAAA"},
    {"comp_id": "OTHER"},
]
MARKET = "11=M|55=AAPL|54=1|38={}|40=1"


def cross(name, size):
    sides = f"552=2|54=1|11={name}1|38={size}|47=C|54=2|11={name}2|38={size}|47=C"
    return f"548=X|549=4|550=1|{sides}|55={CALL}|40=2|44=1.5"


def limited(gateway, **limits):
    gateway.restart(**OPTIONS | {"session": SESSIONS, "firm": [{"name": "AAAA", **limits}]})
    return gateway.client(standard=False)


def refused(client, msg_type, fields, key):
    wanted = {"D": ["150=8|103=3"], "G": ["35=9"], "i": ["35=b|297=5"], "s": ["150=8"] * 2}[msg_type]
    assert key in client.ask(msg_type, fields, *wanted)[0][58]


@pytest.mark.parametrize(("key", "limit"), [("max_order_quantity", 100), ("max_order_notional", 15_000)])
def test_size_limits_hold_for_orders_replaces_quotes_and_crosses(gateway, key, limit):
    client = limited(gateway, **{key: limit})
    client.order(buy("A", 100, 150))
    refused(client, "D", buy("B", 101, 150), key)
    refused(client, "G", "11=C|41=A|38=101", key)
    refused(client, "i", quote(1, 1.5, 101), key)
    refused(client, "s", cross("X", 101), key)
    client.ask("s", cross("Y", 100), "150=0", "150=0", "39=2", "39=2")
    client.ask("i", quote(1, 1.5, 100), "297=0")
    client.ask("Z", "117=ALL|298=4", "35=b")  # or the restart would report its sides
    gateway.client("OTHER").order(buy("D", 101, 150))
    gateway.snapshot()
    client = limited(gateway, **{key: 1})
    client.ask("G", "11=E|41=A|38=50", "150=5")
    gateway.restart(firm=[])
    gateway.client().order(buy("F", 101, 150))


def test_an_order_is_valued_where_it_would_trade(gateway):
    client = limited(gateway, max_order_notional=1000)
    refused(client, "D", MARKET.format(1), "no quote to value")
    gateway.submit(AwayQuote("AWAY", "AAPL", 10 * DOLLAR, 100, 20 * DOLLAR, 100))
    refused(client, "D", sell("A", 101, "0.01"), "worth more than 1000")
    refused(client, "D", MARKET.format(51).replace("=M", "=B"), "worth more than 1000")
    refused(client, "D", "11=C|55=AAPL|54=1|38=10|40=3|99=101", "worth more than 1000")
    client.order(buy("D", 100, 10))


def test_the_price_collar(gateway):
    client, key = limited(gateway, price_collar_percent=5), "price_collar_percent"
    client.order(buy("NO QUOTE", price=9999, symbol="MSFT"))
    for symbol in ("AAPL", CALL):
        gateway.submit(AwayQuote("AWAY", symbol, DOLLAR, 100, 2 * DOLLAR, 100))
    refused(client, "D", buy("A", price="2.11"), "5% through the best offer of 2.00")
    refused(client, "D", sell("B", price="0.9499"), key)
    refused(client, "i", quote(2.2, 2.3), key)
    client.ask("D", buy("C", price="2.10"), "150=0", "150=D")
    refused(client, "G", "11=D|41=C|44=2.11", key)
    client.order("11=E|55=AAPL|54=1|38=10|40=4|99=3|44=3.15")
    refused(client, "D", "11=F|55=AAPL|54=1|38=10|40=4|99=3|44=3.16", "its stop price of 3.00")


def test_open_orders_are_counted_over_the_firms_sessions_and_after_a_restart(gateway):
    client = limited(gateway, max_open_orders=2)
    client.order(buy("A"))
    refused(client, "s", cross("X", 1), "max_open_orders")
    gateway.client("CLIENT2").order(buy("B"))
    client.ask("G", "11=C|41=A|38=200", "150=5")
    gateway.snapshot()
    gateway.restart()
    client = gateway.client()
    refused(client, "D", buy("D"), "max_open_orders")
    client.ask("F", "11=E|41=C", "150=4")
    client.order(buy("F"))


def test_the_kill_switch(make_venue):
    venue = make_venue(**OPTIONS | {"session": SESSIONS, "equity": [{"symbol": "AAPL"}]}).start()
    client, colleague, other = (venue.client(session["comp_id"]) for session in SESSIONS)
    for one in (client, colleague, other):
        one.order(buy("A"))
    client.send("i", quote(1, 2))
    client.expect("297=0")
    assert venue.http("POST", "/api/firms/NONE/kill-switch", {"active": True})[0] == 404
    venue.post("/api/firms/AAAA/kill-switch", active=True)
    assert all("kill switch" in one.expect("150=4")[58] for one in (client, colleague))
    assert [order["session"] for order in venue.book()["bids"]] == ["OTHER"] and not venue.book(CALL)["bids"]
    venue.kill()
    client = venue.start().client()
    assert [one["kill_switch"] for one in venue.get("/api/sessions")["sessions"]] == [True, True, False]
    for msg_type, fields in (("D", buy("B")), ("i", quote(1, 2)), ("s", cross("X", 1))):
        client.send(msg_type, fields)
        assert all("kill switch" in answer[58] for answer in [client.receive(), *client.drain()])
    venue.post("/api/firms/AAAA/kill-switch", active=False)
    client.order(buy("C"))


def test_a_throttle_refuses_the_excess_but_never_a_way_out(gateway, version):
    gateway.restart(session=[{"comp_id": "CLIENT1", "max_messages_per_s": 3}, {"comp_id": "CLIENT2"}])
    client, other = gateway.client(version=version), gateway.client("CLIENT2")
    for name in "ABC":
        client.order(buy(name))
    assert "max_messages_per_s" in client.ask("D", buy("D"), "150=8")[0][58]
    assert "max_messages_per_s" in client.ask("G", "11=E|41=A|38=5", "35=9|39=0")[0][58]
    client.ask("H", "11=A", "39=0")
    client.ask("F", "11=F|41=A", "150=4")
    other.order(buy("A"))
    gateway.wait(0.34)
    client.order(buy("G"))
    client.ask("D", buy("H"), "150=8")
