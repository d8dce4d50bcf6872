"""Rule E1: priority, ticks, and the order types that need no other venue."""

import pytest

from tests.support.engine import Rig


def makers(lines):
    """The resting side's fills, which come first in each trade."""
    return [line for line in lines if " fills " in line][::2]


def test_best_price_then_time_and_a_trade_is_at_the_resting_price(rig):
    rig.given("S1 sell 100 @10.02", "S2 sell 100 @10.01", "S3 sell 100 @10.01")
    rig.check(
        "B buy 250 @10.05",
        "B accepted",
        *["S2 fills 100 @10.01", "B fills 100 @10.01"],
        *["S3 fills 100 @10.01", "B fills 100 @10.01"],
        *["S1 fills 50 @10.02", "B fills 50 @10.02"],
    )
    assert rig.feed == ["execute 100 @10.01", "execute 100 @10.01", "execute 50 @10.02"]
    assert rig.book() == ["S1 50 @10.02"]


def test_the_six_tiers_at_one_price(rig):
    rig.given("away X 10.00 10.10", "U buy 500 peg=supplemental", "M buy 100 @10.00 peg=midpoint")
    rig.given("P buy 100 peg=primary", "H buy 100 @10.00 hidden", "R buy 300 @10.00 floor=100", "D buy 100 @10.00")
    assert makers(rig.send("S sell 800 @10.00 routable")) == [
        f"{name} fills {size} @10.00"
        for name, size in [("R", 100), ("D", 100), ("H", 100), ("P", 100), ("M", 100), ("R", 200), ("U", 100)]
    ]


def test_a_better_hidden_price_goes_first_and_prints_as_a_trade(rig):
    rig.given("D buy 100 @10.00", "H buy 100 @10.01 hidden")
    assert rig.feed == []
    rig.check("S sell 100 @10.00", "S accepted", "H fills 100 @10.01", "S fills 100 @10.01")
    assert rig.feed == ["trade 100 @10.01"]


@pytest.mark.parametrize(
    ("price", "answer"),
    [
        ("0.9999", "B accepted"),
        ("1.00", "B accepted"),
        ("1.0001", "B rejected price (E1)"),
        ("10.005", "B rejected price (E1)"),
        ("0", "B rejected price"),
    ],
)
def test_ticks(price, answer):
    Rig().check(f"B buy 100 @{price}", answer)


def test_a_reserve_order_refills_at_the_back_once_the_incoming_order_is_done(rig):
    rig.given("R buy 1000 @10.00 floor=200")
    assert rig.feed == ["add buy 200 @10.00"]
    first_id = rig.events[-1].feed_id
    rig.given("D buy 100 @10.00", "S1 sell 100 @10.00")
    assert rig.feed == ["execute 100 @10.00"], "a round lot still shows"
    rig.given("S2 sell 1 @10.00")
    assert rig.feed == ["execute 1 @10.00", "delete", "add buy 200 @10.00"]
    assert rig.events[-1].feed_id != first_id
    assert rig.book() == ["D 100 @10.00", "R 899 @10.00"]


def test_reserve_size_trades_before_a_worse_price_and_is_not_refilled_in_the_sweep(rig):
    rig.given("R buy 450 @10.00 floor=100", "D buy 100 @9.99", "S sell 400 @9.99")
    assert rig.feed == ["execute 100 @10.00", "trade 300 @10.00", "add buy 50 @10.00"]


def test_a_refill_does_not_lock_a_quote_that_arrived_meanwhile(rig):
    rig.given("R buy 300 @10.00 floor=100", "away X 9.90 10.00")
    rig.check(
        "S sell 100 @10.00", "S accepted", "R fills 100 @10.00", "S fills 100 @10.00", "R repriced @10.00/9.99 (N4)"
    )
    assert rig.feed == ["execute 100 @10.00", "add buy 100 @9.99"]


@pytest.mark.parametrize("words", ["", "@10.00 ioc"])
def test_market_and_ioc_orders_never_rest(rig, words):
    rig.given("S sell 100 @10.00")
    rig.check(f"B buy 300 {words}", "B accepted", "S fills 100 @10.00", "B fills 100 @10.00", "B cancelled (E1)")
    assert rig.book() == []


def test_fill_or_kill_fills_whole_or_does_nothing(rig):
    rig.given("S1 sell 200 @10.00 floor=100", "S2 sell 100 @10.01 hidden", "S3 sell 100 @10.02")
    rig.check("B1 buy 301 @10.01 fok", "B1 accepted", "B1 cancelled (E1)")
    assert rig.feed == []
    fills = makers(rig.send("B2 buy 300 @10.01 fok"))
    assert fills == ["S1 fills 100 @10.00", "S1 fills 100 @10.00", "S2 fills 100 @10.01"]


@pytest.mark.parametrize("resting", ["", "hidden"])
def test_a_post_only_order_that_would_trade_is_cancelled(rig, resting):
    rig.given(f"S sell 100 @10.00 {resting}")
    rig.check("B1 buy 100 @10.00 post-only", "B1 accepted", "B1 cancelled (E1)")
    rig.check("B2 buy 100 @9.99 post-only", "B2 accepted")
    rig.check("replace B2 @10.00", "B2 replaced", "B2 cancelled (E1)")
    assert rig.feed == ["delete"]


@pytest.mark.parametrize("price", ["10.02", "10.03"])
def test_a_stop_is_hidden_until_a_trade_at_or_through_its_price(rig, price):
    rig.check("T buy 100 stop=10.02", "T accepted (E1)")
    assert rig.feed == rig.book() == []
    rig.given("away X 10.00 10.20", "S1 sell 100 @10.01", "B1 buy 100 @10.01", f"S2 sell 200 @{price}")
    assert rig.book() == [f"S2 200 @{price}"]
    rig.check(
        "B2 buy 100 @10.03",
        *["B2 accepted", f"S2 fills 100 @{price}", f"B2 fills 100 @{price}"],
        *[f"S2 fills 100 @{price}", f"T fills 100 @{price}"],
    )


def test_stops_go_in_time_order_and_can_set_each_other_off(rig):
    rig.given("T1 buy 100 @10.01 stop=10.00", "T2 buy 100 @10.01 stop=9.99", "T3 buy 100 @10.02 stop=10.01")
    rig.given("S1 sell 100 @10.00 hidden", "S2 sell 100 @10.01")
    rig.check(
        "B buy 100 @10.00",
        *["B accepted", "S1 fills 100 @10.00", "B fills 100 @10.00", "S2 fills 100 @10.01", "T1 fills 100 @10.01"],
        *["T2 repriced @10.01 (E1)", "T3 repriced @10.02 (E1)"],
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("0 @10.00", "quantity"),
        ("1000000000 @10.00", "quantity"),
        ("100 type=limit", "price"),
        ("100 @10.00 type=market", "price"),
        ("100 @10.00 in=NOPE", "symbol"),
        ("100 type=stop", "stop_price (E1)"),
        ("100 stop=10.005", "stop_price (E1)"),
        ("100 @10.00 stop=10.00 type=limit", "stop_price (E1)"),
        ("100 post-only", "routing (E1)"),
        ("100 @10.00 post-only ioc", "routing (E1)"),
        ("500 @10.00 hidden floor=100", "max_floor (E1)"),
        ("500 peg=market-maker floor=100", "max_floor (E1)"),
        ("100 @10.00 gtd=0", "expire_ns"),
        ("100 @10.00 gtd", "expire_ns"),
        ("100 iso", "iso (N4)"),
        ("100 @10.00 iso routable", "routing (N4)"),
        ("100 @10.00 iso gtc", "time_in_force (N4)"),
        ("100 type=pegged", "peg (N7)"),
        ("100 @10.00 offset=0.01", "peg_offset (N7)"),
        ("100 @10.00 peg=primary type=limit", "ord_type (N7)"),
        ("100 peg=primary routable", "routing (N7)"),
        ("100 peg=market-maker hidden", "display (N7)"),
        ("100 peg=supplemental offset=0.01", "peg_offset (N7)"),
        ("100 peg=market-maker ioc", "time_in_force (N7)"),
    ],
)
def test_a_reject_names_the_term_at_fault(rig, words, cause):
    rig.check(f"B buy {words}", f"B rejected {cause}")
    assert rig.feed == rig.book() == []
