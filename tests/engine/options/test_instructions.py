"""Reserve size, re-pricing and purges in a series."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import tape
from tests.engine.options.rig import CALL, PUT, OptionRig


@pytest.mark.parametrize("allocation", ["price-time", "customer-pro-rata"])
def test_reserve_size_goes_last_and_is_refilled_once_the_taker_is_done(allocation):
    rig = OptionRig(allocation=allocation).given("R buy 50 @5.00 floor=10 customer", "D buy 10 @5.00")
    assert rig.fills("S sell 25 @5.00") == {"R": 15, "D": 10, "S": 25}
    assert rig.feed == ["execute 10 @5.00", "execute 10 @5.00", "trade 5 @5.00", "add buy 10 @5.00"]
    rig.send("T sell 9 @5.00")
    assert rig.feed == ["execute 9 @5.00"]


def test_pro_rata_counts_displayed_size():
    rig = OptionRig(allocation="customer-pro-rata").given("R buy 500 @5.00 floor=10", "D buy 30 @5.00")
    assert rig.fills("S sell 20 @5.00") == {"R": 5, "D": 15, "S": 20}


@pytest.mark.parametrize(
    ("display", "standings"),
    [
        ("multiple-slide", ["@5.10/5.00", "@5.20/5.10", "@5.30"]),
        ("multiple-price-adjust", ["@5.00", "@5.10", "@5.30"]),
        ("price-adjust-once", ["@5.00", "@5.10", "@5.10"]),
        ("slide-once", ["@5.10/5.00", "@5.10", "@5.10"]),
    ],
)
def test_how_far_an_order_follows_the_offer(display, standings):
    rig = OptionRig(tick="0.10").given("away X 4.00 5.10", f"B buy 10 @5.30 {display}")
    for standing, offer in zip(standings, ["5.20", "-", "6.00"], strict=True):
        assert rig.book() == [f"B 10 {standing}"]
        rig.send(f"away X 4.00 {offer}")


def spread(name, side, price):
    terms = OptionRig().parse(f"{name} {side} 30 @{price} by=F")
    terms.symbol, legs = "", {"leg_symbols": [CALL, PUT], "leg_ratios": [1, -1], "leg_ref_ids": ["", ""]}
    terms.instructions = type(terms.instructions)(**legs)
    return terms


def test_a_legs_fill_names_its_prints_in_the_series():
    rig = OptionRig().given(cmd.ConfigureSession("F", "F", "F", describes_fills=True))
    rig.given("R sell 50 @5.00 floor=10", f"P buy 30 @2.00 in={PUT}", spread("C", "buy", "3.00"))
    trades = [event for event in rig.events if isinstance(event, tape.Traded)]
    prints = [[(t.trade_id, t.quantity) for t in trades if t.listing.symbol == leg] for leg in (CALL, PUT)]
    legs = [event.detail for event in rig.events if getattr(event, "leg", -1) >= 0]
    assert [leg.prints for leg in legs] == prints
    assert [(len(leg.prints), leg.contra_firm) for leg in legs] == [(2, "R"), (1, "P")]
    assert rig.feed.count("add sell 10 @5.00") == 1


@pytest.mark.parametrize(("spared", "gone"), [("simple_options", ["C"]), ("complex_options", ["A"])])
def test_a_purge_may_spare_simple_or_complex_orders(spared, gone):
    rig = OptionRig().given("A buy 1 @1.00 by=F", spread("C", "buy", "3.00"))
    purge = cmd.Purge("F", False, "F", "XYZ", True, lockout=True, **{spared: False})
    rig.check(purge, *(f"{name} cancelled (E6)" for name in gone), "mass cancel of 1")
    rig.check("B buy 1 @1.00 by=F", "B rejected locked_out (E6)")


def test_two_orders_in_a_route_timer_both_route_when_the_offer_falls():
    rig = OptionRig(route_timer_ms=60).given(cmd.SetRoute("X", 0, True), "away X 1.90 2.03x20")
    rig.given("A buy 4 @2.05 routable", "B buy 1 @2.05 routable")
    rig.check("away X 1.90 2.01x13", "route 4 @2.01 to X", "route 1 @2.01 to X")
