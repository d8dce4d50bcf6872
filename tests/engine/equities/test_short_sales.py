"""Rule N6: Rule 201, which has no mirror image, and price bands."""

import pytest

from tests.support.engine import Rig


@pytest.fixture
def restricted():
    return Rig().given("away X 10.00 10.10", "rule201 on")


def test_the_feed_announces_the_restriction_once():
    rig = Rig().given("rule201 on")
    assert rig.feed == ["open restricted"]
    assert rig.given("rule201 on").feed == []


@pytest.mark.parametrize(
    ("words", "outcome"),
    [
        ("@10.00", "S repriced @10.01 (N6)"),
        ("@9.90 hidden", "S repriced @10.01 hidden (N6)"),
        ("@9.90 iso", "S repriced @10.01 (N6)"),
        ("peg=market", "S repriced @10.01 hidden (N6)"),
        ("@10.00 cancel-back", "S cancelled (N6)"),
        ("@10.00 ioc", "S cancelled (E1) (N6)"),
        ("", "S cancelled (E1) (N6)"),
    ],
)
def test_a_short_sale_neither_trades_nor_displays_at_the_bid(restricted, words, outcome):
    restricted.given("B buy 100 @10.00")
    restricted.check(f"S short 100 {words}", "S accepted", outcome)


@pytest.mark.parametrize("commands", [["S exempt 100 @10.00"], ["S sell 100 @10.00"], ["rule201 off", "S short 100"]])
def test_other_sales_are_free(restricted, commands):
    restricted.given("B buy 100 @10.00", *commands)
    assert restricted.feed == ["execute 100 @10.00"]


def test_it_may_trade_with_anything_above_the_bid(restricted):
    restricted.given("away X 10.00 10.01", "M buy 100 peg=midpoint")
    restricted.check("S short 100 @10.00", "S accepted", "M fills 100 @10.005", "S fills 100 @10.005")


def test_our_own_displayed_bid_counts(restricted):
    restricted.given("B buy 100 @10.04")
    restricted.check("S short 100 @10.02", "S accepted", "S repriced @10.05 (N6)")


def test_a_self_helped_venues_bid_counts(restricted):
    restricted.given("self-help X on")
    restricted.check("S short 100 @9.90", "S accepted", "S repriced @10.01 (N6)")


def test_day_iso_feedback_counts(restricted):
    restricted.given("I sell 100 @10.00 iso")
    restricted.check("S short 100 @10.00", "S accepted")


def test_having_taken_a_slid_bid_it_goes_on_down_to_the_next_bid(restricted):
    restricted.given("A buy 100 @10.10", "H buy 100 @10.05 hidden")
    fills = ["A fills 100 @10.10", "S fills 100 @10.10", "H fills 100 @10.05", "S fills 100 @10.05"]
    restricted.check("S short 300 @10.00", "S accepted", *fills, "S repriced @10.01 (N6)")


def test_a_market_maker_peg_is_the_bid_once_those_above_it_are_taken():
    rig = Rig().given("away X - 10.10", "rule201 on", "A buy 100 @10.10", "M buy 100 peg=market-maker")
    fills = ["A fills 100 @10.10", "S fills 100 @10.10"]
    rig.check("S short 200 @9.00", "S accepted", *fills, "S repriced @9.29 (N6)", "M repriced off the book (N7)")


def test_one_displayed_above_the_bid_may_trade_at_that_price_later(restricted):
    restricted.given("S short 100 @10.02")
    restricted.check("away X 10.02 10.10")
    restricted.check("B buy 100 @10.02", "B accepted", "S fills 100 @10.02", "B fills 100 @10.02")


@pytest.mark.parametrize(("words", "standing"), [("hidden", "@10.03 hidden"), ("floor=100", "@10.03")])
def test_size_that_was_never_displayed_moves_off_the_bid(restricted, words, standing):
    restricted.given(f"S short 300 @10.02 {words}")
    restricted.check("away X 10.02 10.10", f"S repriced {standing} (N6)")


def test_the_restriction_moves_orders_that_were_already_resting():
    rig = Rig().given("away X 10.00 10.10", "A short 100 @10.00", "B short 100 @10.00 hidden")
    rig.check("rule201 on", "A repriced @10.01 (N6)", "B repriced @10.01 hidden (N6)")
    rig.check("rule201 off")


def test_a_replace_that_marks_an_order_short_is_checked(restricted):
    restricted.given("S sell 100 @10.00 hidden")
    restricted.check("replace S short", "S replaced", "S repriced @10.01 hidden (N6)")


@pytest.mark.parametrize(
    ("words", "outcome"),
    [
        ("@10.60", "B repriced @10.50 (N6)"),
        ("@10.60 iso", "B repriced @10.50 (N6)"),
        ("@10.60 cancel-back", "B cancelled (N6)"),
        ("", "B cancelled (E1) (N6)"),
    ],
)
def test_nothing_trades_outside_a_band(rig, words, outcome):
    rig.given("bands 9.50 10.50", "S1 sell 100 @10.50", "S2 sell 100 @10.51")
    rig.check(f"B buy 200 {words}", "B accepted", "S1 fills 100 @10.50", "B fills 100 @10.50", outcome)


def test_a_band_that_moves_through_an_order_takes_it_along(rig):
    rig.given("B buy 100 @10.40", "P buy 100 peg=primary")
    rig.check("bands 9.50 10.30", "B repriced @10.30 (N6)", "P repriced @10.30 hidden (N7)")
    rig.check("bands - -")
