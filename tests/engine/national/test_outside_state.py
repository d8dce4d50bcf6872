"""What the engine keeps of the other venues, and for how long (rules N2, N3, N5 and N6)."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import NO_PRICE
from tests.engine.national.rig import RoutingRig


@pytest.fixture(params=[False, True], ids=["as-written", "mirrored"])
def rig(request):
    return RoutingRig(request.param)


def test_a_quote_that_is_lost_sight_of_is_protected_until_the_next_word(rig):
    rig.given("away X 10.00 10.05", "S sell 100 @12.00", "P buy 100 peg=market").check(cmd.LoseSight("X", False))
    away, sign = rig.engine.markets["AAPL"].away, -1 if rig.mirrored else 1
    assert rig.sees("10.05") and (away.confirmed(sign), away.has_unconfirmed()) == (NO_PRICE, True)
    rig.check("away X 10.00 10.05")
    assert (away.confirmed(sign), away.has_unconfirmed()) == (rig.price("10.05"), False)
    rig.check(cmd.LoseSight("X", True))
    assert not away.has_unconfirmed()


def test_quotes_that_are_dropped_together_move_a_peg_once(rig):
    rig.given("away X - 10.05", "away Y - 10.06", "away Z - 10.07", "P buy 100 peg=market")
    rig.check(cmd.DropQuotes("AAPL", ["X", "Y", "W"]), "P repriced @10.07 hidden (N7)")


@pytest.fixture
def deep(rig):
    return rig.given("away X - 10.00", "depth X 10.01x200 10.03", "S sell 100 @10.02")


def test_a_sweep_goes_on_to_a_venues_next_price(deep):
    routes = ["route 100 @10.00 to X", "route 200 @10.01 to X"]
    trade = ["S fills 100 @10.02", "B fills 100 @10.02"]
    deep.check("B buy 450 @10.05 routable", "B accepted", *routes, *trade, "route 50 @10.03 to X")
    assert deep.sees("10.03")


def test_each_kind_of_feedback_uncovers_the_next_price(deep):
    assert deep.given("B1 buy 100 @10.00 routable ioc").sees("10.01")
    deep.check("B2 buy 100 @10.02 ioc", "B2 accepted", "B2 cancelled (E1) (N4)")
    assert deep.given("X: 0").sees("10.01")
    assert deep.given("B3 buy 200 @10.01 routable", "X: 200").sees("10.01")
    assert deep.given("I buy 100 @10.01 iso").sees("10.03")
    assert deep.given("wait 1000").sees("10.00")


def test_depth_outlives_a_quote_and_counts_only_behind_it(deep):
    assert deep.given("away X - 10.01", "B buy 100 @10.01 routable").sees("10.03")
    assert deep.given("depth X 10.04").sees("10.04")
    assert deep.given("depth X").sees("-")
    assert deep.given("depth X 10.04", "away X - -", "away X - 10.01", "C buy 100 @10.01 routable").sees("-")


def test_losing_sight_of_the_depth_ends_the_feedback_that_rested_on_it(deep):
    assert deep.given("B buy 100 @10.00 routable", cmd.LoseSight("X", False)).sees("10.00")


def test_slow_quotes_bring_self_help_once_they_lock_another_venue(rig):
    rig.given("away X 9.90 10.00", "away Y 9.99 10.05").check(cmd.SetSlow("X", True))
    rig.check("away Y 10.00 10.05", "self-help X on")
    assert rig.sees("10.05")
    rig.check(cmd.SetSlow("X", False), "self-help X off")
    rig.check(cmd.SetSlow("X", True), "self-help X on")


def test_or_our_own_displayed_quote(rig):
    rig.given("B buy 100 @10.00", "H buy 100 @10.02 hidden", cmd.SetSlow("X", True)).check("away X - 10.02")
    rig.check("away X - 10.00", "self-help X on")


def test_self_help_lasts_while_any_of_its_causes_does(rig):
    rig.given("away X - 10.00x500", "B buy 100 @10.00 routable", "wait 1000", "away Y 10.00 -", cmd.SetSlow("X", True))
    rig.check("X: 100", "B fills 100 @10.00 X")
    rig.given("self-help X on").check(cmd.SetSlow("X", False))


def test_bands_and_an_operators_quotes_end_with_the_day():
    rig = RoutingRig().given("bands 9.50 10.50", "away X 9.00 -", cmd.AwayQuote("Y", "AAPL", 0, 0, 100_000, 100, True))
    rig.given(cmd.EndDay(0)).check("B buy 100 @11.00", "B accepted")
    assert list(rig.engine.markets["AAPL"].away.quotes) == ["X"]


def test_rule_201_ends_with_the_next_trading_day_unless_it_is_set_again():
    rig = RoutingRig().given(cmd.StartDay(100), "rule201 on", cmd.EndDay(100), cmd.StartDay(101), "rule201 on")
    assert rig.given(cmd.EndDay(101)).feed == []
    assert rig.given(cmd.StartDay(102), cmd.EndDay(102)).feed == ["open"]
