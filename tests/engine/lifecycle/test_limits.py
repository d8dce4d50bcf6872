"""The collar on market orders, and a firm's limits on the orders whose price is not known on entry."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import CENT, DOLLAR
from tests.engine.national.rig import RoutingRig
from tests.engine.options.rig import OptionRig
from tests.support.engine import Rig

COLLAR = cmd.SetMarketCollar(50 * CENT, 500)


def filled(lines, name="B"):
    return [line.partition("@")[2] for line in lines if line.startswith(f"{name} fills")]


@pytest.mark.parametrize(
    ("side", "best", "last", "beyond"),
    [
        ("buy", "2.00", "2.50", "2.51"),
        ("buy", "40.10", "42.10", "42.11"),
        ("sell", "2.00", "1.50", "1.49"),
        ("sell", "40.10", "38.10", "38.09"),
    ],
)
def test_a_market_order_stops_at_the_greater_of_fifty_cents_and_five_percent(side, best, last, beyond):
    contra = "sell" if side == "buy" else "buy"
    rig = Rig().given(COLLAR, *(f"R{n} {contra} 100 @{price}" for n, price in enumerate([best, last, beyond])))
    assert filled(rig.send(f"B {side} 300")) == [best, last]
    assert rig.texts()[-1].endswith(f"the collar on market orders stops it at {last}")


def test_it_covers_a_series_on_that_series_ticks():
    rig = OptionRig(drill_through="5.00").given(COLLAR, "S1 sell 1 @12.00", "S2 sell 1 @12.60", "S3 sell 1 @12.70")
    assert filled(rig.send("B buy 3")) == ["12.00", "12.60"]


def test_there_is_no_collar_unless_it_is_set():
    rig = Rig().given("S1 sell 100 @10.00", "S2 sell 100 @500.00")
    assert filled(rig.send("B buy 200")) == ["10.00", "500.00"]


def test_the_collar_counts_from_the_market_that_a_stop_or_a_replace_meets():
    rig = Rig().given(COLLAR, "B buy 300 stop=5.00", "R buy 100 @1.00", "S1 sell 200 @10.00", "S2 sell 100 @10.50")
    rig.given("S3 sell 100 @11.00 hidden", "S4 sell 900 @12.00 hidden")
    assert filled(rig.send("T buy 100 @10.00")) == ["10.00", "10.50"]
    assert filled(rig.send("replace R 200 type=market"), "R") == ["11.00"]


def test_it_holds_for_routes_and_does_not_move_between_sweeps():
    rig = RoutingRig().given(COLLAR, "away X - 10.00", "away Y - 10.51")
    rig.check("B buy 300 routable", "B accepted", "route 100 @10.00 to X")
    rig.given("away X - -").check("X: 100", "B fills 100 @10.00 X", "B cancelled (E1)")


@pytest.fixture
def limited():
    limits = cmd.SetRiskLimits("B", max_order_notional=20_000 * DOLLAR, price_collar_bps=500)
    return Rig().given(limits, "D buy 100 @9.99", "S1 sell 100 @10.00", "S2 sell 100 @10.50", "S3 sell 300 @500.00")


def test_a_peg_is_held_to_the_limits_at_its_price(limited):
    limited.check("B buy 500 peg=primary offset=500 ioc", "B rejected risk_limit")
    assert "is pegged at 509.99" in limited.texts()[0] and "max_order_notional" in limited.texts()[0]
    limited.check("B2 buy 10 peg=primary offset=1 ioc by=B", "B2 rejected risk_limit")
    assert "price_collar_percent" in limited.texts()[0]


def test_and_at_every_price_that_it_moves_to(limited):
    limited.given("cancel D", "B buy 500 peg=primary offset=500").check(
        "D2 buy 100 @9.99", "D2 accepted", "B cancelled (N7)"
    )
    limited.given("B2 buy 2000 peg=primary by=B", "cancel S1").check(
        "D3 buy 100 @10.01", "D3 accepted", "B2 cancelled (N7)"
    )


@pytest.mark.parametrize(
    ("size", "prices", "key"), [(500, ["10.00", "10.50"], "collar_percent"), (2000, ["10.00"], "order_notional")]
)
def test_a_market_order_stops_where_a_limit_order_would_be_refused(limited, size, prices, key):
    assert filled(limited.send(f"B buy {size}")) == prices
    assert key in limited.texts()[-1]


def test_a_queued_sale_that_a_higher_bid_makes_too_large_does_not_trade():
    rig = Rig().given(cmd.SetRiskLimits("B", max_order_notional=1_000 * DOLLAR), "away X 9.00 -", "state queuing")
    rig.given("D buy 100 @20.00", "B sell 100").check("state open", "B cancelled (E1)")
