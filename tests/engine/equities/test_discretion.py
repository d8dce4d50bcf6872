"""Rule E5."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import DOLLAR
from tests.support.engine import Rig

BID = "B buy 100 @10.00 discretion=0.03"


def test_it_shows_only_its_limit(rig):
    rig.check(BID, "B accepted")
    assert rig.feed == ["add buy 100 @10.00"]


def test_on_entry_it_takes_what_is_in_range_at_the_resting_price(rig):
    rig.given("S1 sell 40 @10.02", "S2 sell 40 @10.04")
    rig.check(BID, "B accepted", "S1 fills 40 @10.02", "B fills 40 @10.02")
    assert rig.book() == ["B 60 @10.00", "S2 40 @10.04"]


def test_an_immediate_order_gets_the_least_discretion_that_will_do(rig):
    rig.given(BID)
    rig.check("S1 sell 30 @10.01 ioc", "S1 accepted", "B fills 30 @10.01", "S1 fills 30 @10.01")
    rig.check("S2 sell 30 @9.90 ioc", "S2 accepted", "B fills 30 @10.00", "S2 fills 30 @10.00")
    rig.check("S3 sell 30 @10.04 ioc", "S3 accepted", "S3 cancelled (E1)")


def test_it_comes_after_all_that_is_ranked_at_the_price(rig):
    rig.given(BID, "H buy 50 @10.02 hidden")
    fills = ["H fills 50 @10.02", "S fills 50 @10.02", "B fills 100 @10.02", "S fills 100 @10.02"]
    rig.check("T sell 151 @10.02 fok", "T accepted", "T cancelled (E1)")
    rig.check("S sell 150 @10.02 fok", "S accepted", *fills)


def test_it_takes_an_order_that_rests_in_its_range_and_keeps_its_place(rig):
    rig.given(BID, "C buy 100 @10.00")
    rig.check("S sell 30 @10.03 post-only", "S accepted", "S fills 30 @10.03", "B fills 30 @10.03")
    assert rig.feed == ["add sell 30 @10.03", "execute 30 @10.03", "reduce 30"]
    assert rig.book() == ["B 70 @10.00", "C 100 @10.00"]


@pytest.mark.parametrize(
    ("stop", "go"),
    [("away X 9.90 10.01", "away X 9.90 10.02"), ("bands 9.00 10.01", "bands 9.00 10.02")],
)
def test_it_waits_for_a_protected_quote_or_a_band(rig, stop, go):
    rig.given(stop, BID)
    rig.check("S1 sell 30 @10.02 ioc", "S1 accepted", "S1 cancelled (E1)")
    rig.check("S2 sell 30 @10.02", "S2 accepted")
    rig.check(go, "S2 fills 30 @10.02", "B fills 30 @10.02")


def test_rule_201_holds_a_short_sale_above_the_bid():
    rig = Rig().given("rule201 on", "away X 10.00 10.10", "S short 100 @10.03 discretion=0.05")
    rig.check("B1 buy 10 @10.00 ioc", "B1 accepted", "B1 cancelled (E1)")
    rig.check("B2 buy 10 @10.01 ioc", "B2 accepted", "S fills 10 @10.01", "B2 fills 10 @10.01")
    rig.check("B3 buy 100 @10.02", "B3 accepted")  # it is the bid
    rig.check("B4 buy 10 @10.03 hidden", "B4 accepted", "S fills 10 @10.03", "B4 fills 10 @10.03")


def test_minimums_and_self_match_prevention_hold(rig):
    rig.given(f"{BID} by=F prevent=NM")
    rig.check("S1 sell 200 @10.02 ioc min=150", "S1 accepted", "S1 cancelled (E1)")
    rig.check("S2 sell 200 @10.02 hidden min=150", "S2 accepted")
    rig.check("S3 sell 50 @10.02 ioc by=F prevent=NM", "S3 accepted", "S3 cancelled (E4)")


def test_a_risk_limit_counts_all_of_it():
    rig = Rig().given(cmd.SetRiskLimits("B", max_order_notional=1002 * DOLLAR))
    rig.check(BID, "B rejected quantity")


def test_a_routable_order_routes_within_its_range(rig):
    rig.given(cmd.SetRoute("X", 0, True), "away X 9.90 10.02")
    rig.check(f"{BID} routable", "B accepted", "route 100 @10.02 to X")
    rig.check(cmd.RouteReport(2, 100, rig.price("10.02"), True), "B fills 100 @10.02 X")


@pytest.mark.parametrize(
    "words", ["@10.00 ioc", "@10.00 fok", "@10.00 post-only", "@10.00 hidden min=50", "peg=midpoint", ""]
)
def test_what_it_cannot_go_with(rig, words):
    rig.check(f"B buy 100 discretion=0.03 {words}", "B rejected discretion (E5)")


@pytest.mark.parametrize("amount", ["0.005", "-0.01", "100.00", "10.00"])
def test_amounts_that_are_refused(amount):
    Rig().check(f"S sell 100 @10.00 discretion={amount}", "S rejected discretion (E5)")
