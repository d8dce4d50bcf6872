"""Rule E3, for every type of order."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from tests.support.engine import Rig

RESTING = ["@10.00", "@10.00 hidden", "@10.00 floor=100", "@10.00 post-only", "@10.00 iso", "@10.00 gtd=5000"]
RESTING += ["@10.00 hidden min=200", "@10.00 gtc routable", "@10.10", "@10.10 price-adjust"]
RESTING += [f"@10.04 peg={peg}" for peg in ("primary", "market", "midpoint", "market-maker", "supplemental")]


def names(rig):
    return [line.split()[0] for line in rig.book()]


@pytest.mark.parametrize("words", RESTING)
def test_a_smaller_size_keeps_priority_and_a_larger_one_loses_it(rig, words):
    rig.given("away X 10.00 10.06", f"A buy 500 {words}", f"B buy 500 {words}")
    rig.check("replace A 400", "A replaced")
    rig.check(f"replace A 400 buy {words}", "A replaced")
    assert names(rig) == ["A", "B"]
    assert rig.send("replace A 401")[0] == "A replaced"
    assert [line.split()[:2] for line in rig.book()] == [["B", "500"], ["A", "401"]]


@pytest.mark.parametrize("words", RESTING)
def test_a_new_price_loses_priority(rig, words):
    rig.given("away X 10.00 10.06", f"A buy 500 {words}", f"B buy 500 {words}", "replace A @9.00")
    assert rig.book()[1].startswith("A 500 @9.00")
    rig.given(f"replace A {words}")
    assert names(rig) == ["B", "A"]


def test_the_size_is_the_new_total(rig):
    rig.given("B buy 100 @10.00", "S sell 40 @10.00")
    rig.check("replace B 100 @10.01", "B replaced")
    assert rig.feed == ["modify 60 @10.01"]
    rig.check("replace B 50", "B replaced")
    assert rig.feed == ["reduce 50"]
    rig.check("status B", "B is live, filled 40, leaves 10")


@pytest.mark.parametrize("size", [39, 40])
def test_a_size_at_or_below_what_has_filled_cancels(rig, size):
    rig.given("B buy 100 @10.00", "S sell 40 @10.00")
    rig.check(f"replace B {size}", "B cancelled (E3)")


def test_a_limit_order_may_become_a_market_order(rig):
    rig.given("B buy 200 @10.00", "S sell 100 @10.05")
    rig.check("replace B type=market", "B replaced", "S fills 100 @10.05", "B fills 100 @10.05", "B cancelled (E1)")
    assert rig.feed == ["execute 100 @10.05", "delete"]


def test_a_market_order_may_not_become_a_limit_order(rig):
    rig.given("state queuing", "B buy 100")
    rig.check("replace B @10.00 type=limit", "B replace refused ord_type (E3)")


@pytest.mark.parametrize(
    ("change", "term"),
    [
        ("sell", "side"),
        ("in=MSFT", "symbol"),
        ("gtc", "time_in_force"),
        ("min=100", "min_qty"),
        ("principal", "capacity"),
        ("hidden", "display"),
        ("routable", "routing"),
        ("floor=100", "max_floor"),
        ("stop=10.00", "stop_price"),
        ("iso", "iso"),
        ("peg=primary", "peg"),
        ("offset=0.01", "peg_offset"),
        ("prevent=NM", "prevent"),
        ("type=stop", "ord_type"),
    ],
)
def test_any_other_change_is_refused_whole_and_the_order_stands(rig, change, term):
    rig.given("B buy 500 @10.00")
    rig.check(f"replace B 300 @10.01 {change}", f"B replace refused {term} (E3)")
    assert rig.book() == ["B 500 @10.00"]
    rig.check(f"replace B {change} or-cancel", f"B replace refused {term} (E3)", "B cancelled (E3)")


def test_the_new_terms_are_checked(rig):
    rig.given("B buy 500 @10.00 post-only")
    rig.check("replace B @10.005", "B replace refused price (E1)")
    rig.check("replace B type=market", "B replace refused routing (E1)")


def test_a_reserve_order_loses_reserve_size_first_and_a_new_floor_waits_for_the_refill(rig):
    rig.given("A buy 1000 @10.00 floor=100", "B buy 100 @10.00", "replace A 500 floor=300")
    assert rig.feed == [] and names(rig) == ["A", "B"]
    rig.given("S sell 100 @10.00")
    assert rig.feed == ["execute 100 @10.00", "add buy 300 @10.00"]


def test_a_reserve_order_cannot_give_up_its_floor(rig):
    rig.given("A buy 500 @10.00 floor=100")
    rig.check("replace A floor=0", "A replace refused max_floor (E3)")


def test_a_new_stop_price_keeps_priority(rig):
    rig.given("A buy 100 @9.99 stop=10.05", "B buy 100 @9.99 stop=10.00", "S sell 100 @10.00")
    rig.check("replace A stop=10.00", "A replaced")
    assert rig.send("C buy 100 @10.00")[-2:] == ["A repriced @9.99 (E1)", "B repriced @9.99 (E1)"]
    rig.check("replace A stop=10.01", "A replace refused stop_price (E3)")


def test_a_stop_limit_may_become_a_stop(rig):
    rig.given("T buy 100 @9.99 stop=10.00", "S1 sell 100 @10.00", "S2 sell 100 @10.05")
    rig.check("replace T type=stop", "T replaced (E1)")
    assert rig.send("B buy 100 @10.00")[-1] == "T fills 100 @10.05"


def test_a_minimum_shrinks_with_the_order(rig):
    rig.given("B buy 500 @10.00 hidden min=500", "replace B 200")
    rig.check("S sell 200 @10.00", "S accepted", "B fills 200 @10.00", "S fills 200 @10.00")


@pytest.mark.parametrize(("restriction", "order"), [("off", ["A", "B"]), ("on", ["B", "A"])])
@pytest.mark.parametrize(("old", "new"), [("sell", "short"), ("short", "exempt"), ("short", "sell")])
def test_long_or_short_keeps_priority_unless_rule_201_applies(restriction, order, old, new):
    rig = Rig().given(f"rule201 {restriction}", f"A {old} 100 @10.00", "B sell 100 @10.00")
    rig.check(f"replace A {new}", "A replaced")
    assert names(rig) == order


def test_a_cap_on_replaces(rig):
    rig.given(cmd.ConfigureSession("B", "B", "B", max_replaces=2), "B buy 100 @10.00", "replace B 90", "replace B 80")
    rig.check("replace B 70", "B replace refused not_replaceable (E3)")
    rig.check("cancel B", "B cancelled")


def test_an_order_answers_only_to_its_latest_name_and_its_own_session(rig):
    rig.given("B buy 100 @10.00", "replace B 90")
    rig.check(cmd.CancelOrder("B", "C1", "B"), "B cancel refused orig_cl_ord_id")
    rig.check(cmd.CancelOrder("OTHER", "C2", "B.1"), "B cancel refused unknown_order")
    rig.given("S sell 90 @10.00")
    rig.check("replace B 200", "B replace refused too_late")
