"""Each way to a complex trade or an auction's, against the protections that the simple books have."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import CENT, DOLLAR, NO_PRICE
from openbell.engine.vocabulary.terms import Phase
from tests.engine.complex.rig import OptionsRig

AWAY = ["away A 4.90 5.10", "away B 2.90 3.10"]
RULE_201 = cmd.SetShortSaleRestriction("XYZ", True)


@pytest.fixture
def protected(make_rig):
    return make_rig(quoted=False, complex_protection=20 * CENT).given(*AWAY)


def test_a_market_spread_stops_at_the_price_protection(protected):
    protected.given("S1 sell 1 @2.40", "S2 sell 1 @2.41", "S3 sell 1 @3.90")
    protected.check("B1 buy 3", "B1 accepted", "S1 fills 1 @2.40", "B1 fills 1 @2.40", "B1 cancelled (C1)")
    protected.check("B2 buy 3 @3.90", "B2 accepted", "B2 cancelled (C1)")
    assert protected.resting() == ["S2 1", "S3 1"]


def test_a_resting_order_is_protected_as_the_market_leaves_it(protected):
    protected.given("B1 buy 2 @2.30", "away A 4.40 4.60").check("S1 sell 1 @2.00", "S1 accepted")
    assert protected.fills("S2 sell 1 @1.80") == ["B1 1 @1.90", "S2 1 @1.90"]


def test_the_protection_does_not_move_along_with_a_sweep_of_our_own_books(make_rig):
    rig = make_rig(complex_protection=20 * CENT).given("quote A 4.90 5.10x1")
    rig.given("S1 sell 1 @5.30 in=A", "S2 sell 1 @5.45 in=A")
    assert [fill for fill in rig.fills("B1 buy 3") if fill.startswith("B1")] == ["B1 1 @2.20", "B1 1 @2.40"]


@pytest.mark.parametrize(
    ("cross", "last"), [("c2c buy 5 @2.41", "Contra cancelled (C3)"), ("prime sell 5 @2.41", "cross rejected price")]
)
def test_a_cross_is_protected_too(protected, cross, last):
    assert protected.send(cross)[-1] == last and "price protection" in protected.texts()[-1]


@pytest.mark.parametrize("order", ["buy 1 @-1.00 legs=+A,+B", "sell 1 @-1.00 legs=+A,+B", "buy 1 @1.00 legs=-A,-B"])
def test_legs_that_all_buy_cannot_be_priced_at_a_credit(order):
    OptionsRig(complex_protection=CENT).check(f"O1 {order}", "O1 rejected price (C1)")


def test_legging_stops_at_a_legs_drill_through_price(make_rig):
    rig = make_rig(drill_through=10 * CENT).given("quote A 4.90 5.10x1", "S1 sell 1 @5.20 in=A", "S2 sell 1 @5.21 in=A")
    lines = [line for line in rig.send("B1 buy 3 @3.00") if line.startswith("B1")]
    assert lines == ["B1 accepted", "B1 fills 1 @2.20", "B1 fills 1 @2.30", "B1 cancelled (O2)"]


@pytest.mark.parametrize(
    ("order", "is_refused"),
    [
        ("buy 1 @2.42", False),
        ("buy 1 @2.43", True),
        ("sell 1 @-2.42 legs=-A,+B", False),
        ("sell 1 @-2.43 legs=-A,+B", True),
    ],
)
def test_a_firms_price_collar_holds_however_the_legs_are_written(order, is_refused):
    rig = OptionsRig().given(cmd.SetRiskLimits("F", price_collar_bps=1000))
    assert (rig.send(f"O1 {order} by=F")[0] == "O1 rejected price") == is_refused


def test_a_firms_price_collar_bounds_a_market_spread():
    rig = OptionsRig(quoted=False).given(cmd.SetRiskLimits("F", price_collar_bps=1000), *AWAY)
    assert rig.given("S1 sell 1 @2.42", "S2 sell 1 @2.43").fills("B1 buy 2 by=F") == ["S1 1 @2.42", "B1 1 @2.42"]


@pytest.mark.parametrize("order", ["sell 10 @0.01", "buy 10 @0.00 legs=-A,+B"])
def test_a_firms_notional_limit_counts_the_price_that_a_spread_would_get(order):
    rig = OptionsRig().given(cmd.SetRiskLimits("F", max_order_notional=1000 * DOLLAR))
    rig.check(f"O1 {order} by=F", "O1 rejected quantity")


@pytest.mark.parametrize(
    ("code", "lines"),
    [
        ("N", ["B1 cancelled (E4)"]),
        ("O", ["S1 cancelled (E4)"]),
        ("B", ["S1 cancelled (E4)", "B1 cancelled (E4)"]),
        ("D", ["S1 cancelled (E4)", "B1 decremented to 3 (E4)"]),
    ],
)
def test_self_match_prevention_covers_legging(rig, code, lines):
    rig.given("S1 sell 3 @5.00 in=A by=F prevent=NM")
    rig.check(f"B1 buy 5 @7.10 legs=+2A,-B by=F prevent={code}M", "B1 accepted", *lines)


def test_a_simple_order_that_sets_off_its_owners_resting_spread_is_the_newer(rig):
    rig.given("B1 buy 5 @2.10 by=F prevent=OM")
    rig.check("S1 sell 3 @5.00 in=A by=F prevent=NM", "S1 accepted", "S1 cancelled (E4)")


def test_every_leg_trades_before_the_risk_monitor_pulls_the_class(rig):
    rig.given(cmd.SetQuoteRisk("MM", 5, 0, 0, 1000), "S1 sell 5 @5.20 in=A", "quote A 4.90 5.10x5")
    lines = rig.send("B1 buy 10 @2.30")
    assert lines[1:5] == ["QA fills 5 @5.10", "QB fills 5 @2.90", "B1 fills 5 @2.20", "MM told of 5 sides"]
    assert rig.resting() == ["B1 5"]


@pytest.mark.parametrize(("older", "newer"), [("customer gtc", ""), ("", "customer")])
def test_the_better_priced_spread_trades_first_at_the_opening(make_rig, older, newer):
    rig = make_rig(quoted=False)
    if older:
        rig.given(f"WINS buy 10 @2.15 {older}", cmd.SetPhase("XYZ", Phase.CLOSED))
    rig.given(cmd.SetPhase("XYZ", Phase.QUEUING), "F1 buy 10 @2.10", *[f"WINS buy 10 @2.15 {newer}"] * bool(newer))
    rig.given("quote A 4.90x10 5.05x10", "quote B 2.95x10 3.10x10")
    assert rig.fills(cmd.SetPhase("XYZ", Phase.OPEN))[2:] == ["WINS 10 @2.10"]


@pytest.fixture
def married():
    """Buying the package sells the stock at 100.00 x 100.02 and buys the call."""
    return OptionsRig(instrument="legs=+A,-100S").given("away S 100.00 100.02", "quote A 5.00 5.01", RULE_201)


@pytest.mark.parametrize(("mark", "stock"), [("short-leg", "100.01"), ("exempt-leg", "100.00"), ("", "100.00")])
def test_a_stock_leg_is_sold_short_only_above_the_bid(married, mark, stock):
    married.given("quote A 5.00 5.04", "S1 sell 1 @-94.97", f"B1 buy 1 @-94.97 {mark}")
    assert married.legs("B1")[1] == f"S 100 @{stock}"


def test_a_short_sale_that_cannot_trade_waits_and_is_passed_by(married):
    married.given("B1 buy 1 @-94.99 short-leg", "B2 buy 1 @-94.99")
    assert married.fills("S1 sell 2 @-94.99") == ["B2 1 @-94.99", "S1 1 @-94.99"]
    assert married.fills(cmd.SetShortSaleRestriction("XYZ", False)) == ["B1 1 @-94.99", "S1 1 @-94.99"]


def test_a_replace_may_mark_the_stock_leg_long(married):
    married.given("B1 buy 1 @-94.99 short-leg", "S1 sell 1 @-94.99")
    assert len(married.fills("replace B1 legs=+A,-100S")) == 2


def test_a_cross_obeys_rule_201(married):
    assert married.send("qcc buy 1000 @-94.99 short-leg")[-1] == "Contra cancelled (C4)"
    assert len(married.fills("qcc buy 1000 @-94.99 by=OTHER")) == 1


@pytest.mark.parametrize("change", ["away S 101.00 101.02", cmd.SetPriceBands("XYZ", 101 * DOLLAR, NO_PRICE)])
def test_no_guarantee_outranks_rule_201_or_the_bands(married, change):
    married.given("prime buy 5 @-95.00 short-leg", change)
    married.check("wait 100", "Agency cancelled (N6)", "Contra cancelled (C5)")


def test_a_short_response_that_cannot_trade_at_its_price_waits_for_the_next(married):
    married.given("away S 100.00 100.05", "prime sell 5 @-95.02")
    assert married.fills("R1 buy 1 @-94.99 aoc short-leg") == ["Contra 4 @-95.02", "R1 1 @-95.02"]


def test_a_customer_in_a_leg_ends_a_cprime_that_would_trade_through_it(rig):
    rig.given("quote A 5.00 5.20", "quote B 3.00 3.20", "prime buy 10 @1.85")
    assert rig.fills("C1 buy 1 @5.15 in=A customer") == ["Contra 10 @1.85"]
    assert rig.book("XYZ270115C00100000")[0].startswith("C1 1")


def test_a_customer_that_leaves_a_split_moves_the_guarantee_instead(rig):
    rig.given("quote A 5.00 5.20", "quote B 3.00 3.20", "prime buy 10 @1.85")
    rig.check("C1 buy 1 @5.04 in=A customer", "C1 accepted")
    rig.given("quote A 5.15 5.20", "wait 100")
    assert rig.legs("Agency") == ["A 10 @5.04", "B 10 @3.19"]


def test_a_customer_on_the_agency_side_is_first(either):
    either.given("C1 buy 4 @1.95 customer", "prime buy 10 @2.00 firm")
    assert either.fills("S1 sell 7 @1.95") == ["C1 4 @1.95", "S1 4 @1.95", "S1 3 @1.95", "Contra 7 @2.00"]


def test_a_response_at_a_customers_price_trades_a_cent_away(either):
    either.given("C1 buy 4 @1.95 customer", "prime buy 10 @2.00 firm")
    assert either.fills("R1 sell 10 @1.90 aoc") == ["R1 10 @1.96"]


def test_a_complex_auction_does_not_step_ahead_of_a_customer_either(make_rig):
    rig = make_rig(complex_exposure_ms=100).given("C1 buy 4 @1.95 customer", "wait 100", "E1 buy 10 @2.00")
    assert rig.given("R1 sell 10 @1.95 aoc").fills("wait 100") == ["R1 10 @1.96", "E1 10 @1.96"]


def test_a_contingent_cross_uses_the_displayed_nbbo_but_is_never_through_a_customer(make_rig):
    rig = make_rig().given("H1 buy 1 @5.05 in=A hidden")
    assert rig.fills("qcc buy 1000 @1.80") == ["Contra 1000 @1.80"]
    assert rig.fills("qcc buy 1000 @5.00 in=A by=SIMPLE") == ["Contra 1000 @5.00"]
    rig.given("H2 buy 1 @5.02 in=A hidden customer")
    assert rig.fills("qcc buy 1000 @1.92 by=SECOND") == rig.fills("qcc buy 1000 @5.00 in=A by=THIRD") == []
    assert rig.fills("qcc buy 1000 @1.93 by=FOURTH") == ["Contra 1000 @1.93"]


def test_an_auction_or_cancel_quote_responds_beside_the_standing_quote(either):
    either.given("prime buy 100 @2.00", "respond MM - 1.99x50", "respond MM - 1.98x30", "respond M1 - 2.00x100")
    lines = [line for line in either.send("wait 100") if not line.startswith("Agency")]
    assert lines[:3] == ["MM fills 30 @1.98", "Contra fills 35 @2.00", "M1 fills 35 @2.00"]
    assert lines[3:] == ["Contra cancelled (C5)", "M1 cancelled (C5)"]
    assert either.engine.context.live_orders == 6


@pytest.mark.parametrize("sides", ["1.90x5 -", "1.90x5 1.99x5", "- 2.01x5"])
def test_a_responding_quote_is_checked_as_a_response(either, sides):
    either.given("prime buy 100 @2.00", "respond M1 - 1.99x5").check(f"respond M1 {sides}", "quote refused")
    assert either.fills("wait 100")[0] == "M1 5 @1.99"
    either.check("respond M1 - 1.99x5", "quote refused")


@pytest.mark.parametrize(
    "pull", ["respond M1 - -", cmd.PullQuotes("M1"), cmd.CancelQuotes("M1", [], ["XYZ"]), cmd.SetKillSwitch("M1", True)]
)
def test_a_responding_quote_can_be_pulled(either, pull):
    either.given("prime buy 100 @2.00", "respond M1 - 1.99x5", pull)
    assert either.fills("wait 100") == ["Contra 100 @2.00"]
