"""Rule N7, and the PBBO of rule N1."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from tests.support.engine import Rig


@pytest.fixture
def rig(rig):
    return rig.given("away X 10.00 10.10")


@pytest.mark.parametrize(
    ("words", "first", "then"),
    [
        ("peg=primary", "10.00", "10.02"),
        ("peg=primary offset=0.01", "10.01", "10.03"),
        ("peg=primary offset=0.015", "10.01", "10.03"),
        ("peg=primary @10.01", "10.00", "10.01"),
        ("peg=market", "10.10", "10.07"),
        ("peg=market offset=-0.02", "10.08", "10.05"),
        ("peg=midpoint", "10.05", "10.045"),
        ("peg=supplemental", "10.00", "10.02"),
    ],
)
def test_hidden_pegs_follow_the_pbbo(rig, words, first, then):
    rig.check(f"P buy 100 {words}", "P accepted")
    assert (rig.book(), rig.feed) == ([f"P 100 @{first} hidden"], [])
    rig.check("away X 10.02 10.07", f"P repriced @{then} hidden (N7)")
    assert rig.feed == []


def test_a_peg_at_its_limit_keeps_its_place_and_one_that_moves_goes_to_the_back(rig):
    rig.given("A buy 100 peg=primary", "B buy 100 peg=primary @10.00")
    rig.check("away X 10.01 10.10", "A repriced @10.01 hidden (N7)")
    rig.check("away X 10.00 10.10", "A repriced @10.00 hidden (N7)")
    assert rig.book() == ["B 100 @10.00 hidden", "A 100 @10.00 hidden"]
    rig.check("away X 9.99 10.10", "B repriced @9.99 hidden (N7)", "A repriced @9.99 hidden (N7)")


def test_the_pbbo_counts_our_displayed_prices_and_nothing_else_of_ours(rig):
    rig.given("P buy 100 peg=primary")
    rig.check("H buy 100 @10.05 hidden", "H accepted")
    rig.check("D buy 100 @10.02", "D accepted", "P repriced @10.02 hidden (N7)")
    rig.check("E buy 100 @10.10", "E accepted", "E repriced @10.10/10.09 (N4)", "P repriced @10.09 hidden (N7)")


def test_the_pbbo_leaves_out_self_helped_and_swept_quotes(rig):
    rig.given("away Y 9.98 10.12", "P buy 100 peg=market offset=-0.05")
    rig.check("self-help X on", "self-help X on", "P repriced @10.07 hidden (N7)")
    rig.given("self-help X off")
    rig.check("I buy 100 @10.10 iso", "I accepted", "P repriced @10.07 hidden (N7)")
    rig.check("wait 1000", "P repriced @10.05 hidden (N7)")


def test_a_peg_does_not_cross_a_protected_quote(rig):
    rig.check("P buy 100 peg=market offset=0.05", "P accepted", "P repriced @10.10 hidden (N4)")
    rig.check("away X 10.00 10.12", "P repriced @10.12 hidden (N4)")


def test_a_peg_that_moves_trades_as_an_incoming_order(rig):
    rig.given("P buy 100 peg=midpoint", "S sell 100 @10.06 hidden")
    rig.check("away X 10.04 10.10", "S fills 100 @10.06", "P fills 100 @10.06")


def test_no_peg_trades_with_anothers_stale_price(rig):
    rig.given("A buy 100 peg=primary", "B sell 100 peg=primary")
    rig.check("away X 10.20 10.30", "A repriced @10.20 hidden (N7)", "B repriced @10.30 hidden (N7)")


@pytest.mark.parametrize("quote", ["10.00 -", "- 10.10", "10.06 10.04"])
def test_a_midpoint_peg_waits_while_the_pbbo_is_one_sided_or_crossed(rig, quote):
    rig.given("P buy 100 peg=midpoint @10.05")
    rig.check(f"away X {quote}", "P repriced off the book (N7)")
    rig.check("A sell 100 peg=midpoint ioc", "A accepted", "A cancelled (N7)")
    rig.check("B sell 100 peg=midpoint", "B accepted (N7)")
    rig.check("away X 10.05 10.05", "P repriced @10.05 hidden (N7)", "P fills 100 @10.05", "B fills 100 @10.05")


@pytest.mark.parametrize(("away", "midpoint"), [("0.5000 0.5003", "0.5001"), ("0.9999 1.01", "1.0049")])
def test_a_midpoint_between_hundredths_of_a_cent_is_one_price_for_both_sides(away, midpoint):
    rig = Rig().given(f"away X {away}", "B buy 100 peg=midpoint")
    rig.check("S sell 100 peg=midpoint", "S accepted", f"B fills 100 @{midpoint}", f"S fills 100 @{midpoint}")


def test_a_midpoint_peg_with_an_offset_keeps_to_the_tick(rig):
    rig.given("away X 10.00 10.10", "D buy 100 @10.00", "P buy 100 peg=midpoint offset=-0.045")
    assert rig.book() == ["D 100 @10.00", "P 100 @10.00 hidden"]


def test_our_odd_lots_set_the_pbbo_only_where_they_add_up_to_a_round_lot(rig):
    rig.given("away X 10.00 10.10", "M sell 100 peg=midpoint offset=0.10")
    rig.check("B1 buy 1 @10.09", "B1 accepted")
    rig.check("B2 buy 98 @10.06", "B2 accepted")
    assert rig.book()[-1] == "M 100 @10.15 hidden"
    rig.check("B3 buy 1 @10.04", "B3 accepted", "M repriced @10.17 hidden (N7)")
    rig.check("S sell 1 @10.09", "S accepted", "B1 fills 1 @10.09", "S fills 1 @10.09", "M repriced @10.15 hidden (N7)")


def test_a_slid_odd_lot_counts_where_it_is_displayed(rig):
    rig.given("away X 10.00 10.10", "P buy 100 peg=primary", "B1 buy 60 @10.20")
    rig.check("B2 buy 40 @10.07", "B2 accepted", "P repriced @10.07 hidden (N7)")
    rig.check("B3 buy 40 @10.09", "B3 accepted", "P repriced @10.09 hidden (N7)")


def test_the_round_lot_is_the_feeds_or_else_the_listings(rig):
    rig.given("away X 10.00 10.10", "P buy 100 peg=primary", "B buy 40 @10.05")
    rig.check(cmd.ListEquity("AAPL", round_lot=40), "P repriced @10.05 hidden (N7)")
    rig.check(cmd.SetRoundLot("AAPL", 100), "P repriced @10.00 hidden (N7)")
    rig.check(cmd.SetRoundLot("AAPL", 0), "P repriced @10.05 hidden (N7)")
    rig.given("R sell 500 @10.08 floor=100", "T buy 60 @10.08")
    assert rig.feed == ["execute 60 @10.08"]  # 40 still show, so there is no refill


def test_market_maker_pegs_display_a_percentage_away_and_do_not_follow_themselves():
    rig = Rig().given("away X 10.01 10.10", "B buy 100 peg=market-maker", "S sell 100 peg=market-maker")
    assert rig.book() == ["B 100 @9.20", "S 100 @10.91"]
    rig.check(cmd.ListEquity("AAPL", market_maker_peg_bps=100), "B repriced @9.90 (N7)", "S repriced @10.21 (N7)")
    assert rig.feed == ["modify 100 @9.90", "modify 100 @10.21"]
    rig.check("away X - -", "B repriced off the book (N7)", "S repriced off the book (N7)")
    assert rig.feed == ["delete", "delete"]


def test_a_supplemental_peg_trades_only_with_a_routable_order_that_it_can_fill_whole(rig):
    rig.given("U buy 300 peg=supplemental")
    rig.check("A sell 100 @10.00 ioc", "A accepted", "A cancelled (E1)")
    rig.check("B sell 301 @10.00 ioc routable", "B accepted", "B cancelled (E1)")
    rig.check("C sell 300 @10.00 ioc routable", "C accepted", "U fills 300 @10.00", "C fills 300 @10.00")


def test_a_supplemental_peg_never_takes(rig):
    rig.given("S sell 100 @10.00 hidden routable")
    rig.check("U buy 300 peg=supplemental", "U accepted")


def test_a_short_midpoint_peg_comes_down_to_a_half_tick_above_the_bid():
    rig = Rig().given("rule201 on", "away X 10.01 10.01", "P short 100 peg=midpoint")
    assert rig.book() == ["P 100 @10.02 hidden"]
    rig.check("away X 10.01 10.02", "P repriced @10.015 hidden (N7)")
