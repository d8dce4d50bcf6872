"""An order's life as each version of FIX reports it."""

import pytest

from openbell.engine.vocabulary.commands import SetState
from openbell.engine.vocabulary.terms import TradingState
from tests.gateway.rig import buy, sell


def by_version(client, on_42, on_44):
    return on_42 if client.version == "FIX.4.2" else on_44


def test_fills(client, other):
    client.order(buy("A", price="10.01") + "|1=ACCT|47=P").check(
        "39=0|151=100|14=0|1=ACCT|9690=10.01|9691=10.01|" + by_version(client, "20=0|47=P|528=", "20=|47=|528=P")
    )
    other.ask("D", sell("S1", 40), "150=0", "150=2|31=10.01|9730=R")
    other.ask("D", sell("S2", 60), "150=0", "150=2")
    client.expect_only(
        "39=1|32=40|31=10.01|151=60|14=40|6=10.01|9730=A|" + by_version(client, "150=1", "150=F"),
        "39=2|32=60|151=0|14=100|" + by_version(client, "150=2", "150=F"),
    )


def test_average_price(client, other):
    other.order(sell("S1", 1, "10.00"))
    other.order(sell("S2", 2, "10.01"))
    client.ask("D", "11=A|55=AAPL|54=1|38=4|40=1", "150=0|44=", "6=10.00", "6=10.006667", "150=4|14=3|151=0")


@pytest.mark.parametrize(("spellings", "price"), [(["23.", "23", "00023.0000000"], 230_000), ([".23", "0.2300"], 2300)])
def test_equal_numbers_share_a_level(gateway, client, spellings, price):
    for number, text in enumerate(spellings):
        client.order(buy(number, "100.0", text)).check(f"38=100|44={price / 10_000:.2f}")
    assert gateway.shown() == ([(price, 100)] * len(spellings), [])


@pytest.mark.parametrize("side", "1256")
@pytest.mark.parametrize("capacity", ["47=A", "528=R", "47=P|528=P"])
def test_sides_and_capacities(client, side, capacity):
    client.order(f"{buy('A', side=side)}|{capacity}").check(f"54={side}|{by_version(client, 47, 528)}={capacity[-1]}")


def test_replace_counts_fills_in_the_quantity(gateway, client, other):
    order_id = client.order(buy("A"))[37]
    other.order(sell("S", 40))
    client.expect("14=40")
    client.ask("G", "41=A|" + buy("B", 100, "9.99"), f"150=5|39=1|37={order_id}|11=B|41=A|44=9.99|14=40|151=60")
    assert gateway.shown() == ([(99_900, 60)], [])


def test_a_replace_is_done_or_refused_and_never_ignored(gateway, client):
    client.order(buy("A"))
    client.ask("G", "11=B|41=A|44=10.05", "150=5|44=10.05|38=100|" + by_version(client, "39=5", "39=0"))
    for number, change in enumerate(["54=2", "55=MSFT", "59=1", "44=10.001", "38=0.5", "9479=I", "54=8"]):
        client.ask("G", f"11={number}|41=B|{change}", f"35=9|11={number}|41=B|434=2|39=0|102=2")
    assert gateway.shown() == ([(100_500, 100)], [])
    client.ask("G", "11=C|41=B|38=0.5|9619=Y", "35=9", "150=4")


def test_cancel(client):
    order_id = client.order(buy("A"))[37]
    client.ask("F", "11=A|41=A", "35=9|434=1|" + by_version(client, "102=2", "102=6"))
    client.ask("F", "11=B|41=NONE", "35=9|102=1|37=NONE|39=8")
    client.ask("F", f"11=C|37={order_id}", "150=4|39=4|11=C|41=A|151=0")


def test_a_cancel_just_after_the_last_fill_is_too_late(client, other):
    client.order(buy("A"))
    other.sock.sendall(other.encode("D", sell("S")), commit=False)
    client.ask("F", "11=B|41=A", "35=8|11=A|39=2", "35=9|11=B|41=A|39=2|102=0")


def test_a_session_finds_only_its_own_orders(gateway, client, other):
    order_id = other.order(buy("A"))[37]
    client.ask("F", "11=B|41=A", "35=9|102=1")
    client.ask("G", f"11=C|37={order_id}|44=9", "35=9|102=1")
    client.ask("H", f"37={order_id}", "39=8|103=5")
    client.ask("q", "11=D|530=7", "35=r|533=0")
    assert gateway.shown() == ([(100_000, 100)], [])


def test_status(client, other):
    client.order(buy("A"))
    other.order(sell("S", 30))
    client.expect("14=30")
    client.ask("H", "11=A", "17=0|39=1|14=30|151=70|" + by_version(client, "20=3|150=1", "150=I"))
    request = by_version(client, "11=Z", "11=Z|790=Q")
    client.ask("H", request, "39=8|103=5|" + by_version(client, "20=3|150=8", "150=I|790=Q"))


def test_mass_cancel(client):
    for fields in (buy("A"), sell("B", price=11), buy("C", symbol="MSFT")):
        client.order(fields)
    for number, refused in enumerate(["530=1|55=NONE", "530=1", "530=3"]):
        client.ask("q", f"11={number}|{refused}", f"35=r|11={number}|531=0")
    client.ask("q", "11=Q1|530=1|55=AAPL|54=2", "35=r|531=1|533=1", "11=B|150=4")
    client.ask("q", "11=Q1|530=7", "35=r|531=0")
    client.ask("q", "11=Q2|530=7", "35=r|531=7|533=2", "11=A|150=4", "11=C|150=4")


def test_a_halt_outlasts_a_restart(gateway, client):
    client.order(buy("A"))
    gateway.submit(SetState("AAPL", TradingState.HALTED))
    client.ask("D", sell("B"), "150=8|103=2")
    gateway.restart()
    client = client.again()
    client.log_on()
    client.ask("H", "11=B", "39=8")
    client.ask("D", sell("C"), "150=8|103=2")
    gateway.submit(SetState("AAPL", TradingState.OPEN))
    client.ask("D", sell("D"), "150=0", "39=2", "39=2")
