"""Rules N1, N3 (Day ISO) and N4: the away market, trade-throughs, locks and crosses."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from tests.support.engine import Rig


@pytest.fixture
def rig(rig):
    return rig.given("away X 10.00 10.05")


def test_sliding_ranks_at_the_locking_price_and_displays_a_tick_away(rig):
    rig.check("B buy 100 @10.07", "B accepted", "B repriced @10.05/10.04 (N4)")
    assert rig.feed == ["add buy 100 @10.04"]
    assert (rig.events[0].price, rig.events[0].display_price) == (rig.price("10.05"), rig.price("10.04"))
    rig.check("S sell 40 @10.00", "S accepted", "B fills 40 @10.05", "S fills 40 @10.05")


def test_a_slid_order_shows_its_ranked_price_once_that_no_longer_locks_and_keeps_its_place(rig):
    rig.given("A buy 100 @10.07", "B buy 100 @10.05")
    rig.check("away X 10.00 10.05x500")
    rig.check("away X 10.00 10.09", "A repriced @10.05 (N4)", "B repriced @10.05 (N4)")
    assert rig.feed == ["modify 100 @10.05"] * 2
    assert rig.book() == ["A 100 @10.05", "B 100 @10.05"]


def test_a_slid_order_whose_ranked_price_is_crossed_falls_back(rig):
    rig.given("B buy 100 @10.07")
    rig.check("away X 10.00 10.04", "B repriced @10.04 (N4)")
    assert rig.feed == []


def test_price_adjust_ranks_and_displays_a_tick_away_for_good(rig):
    rig.check("B buy 100 @10.07 price-adjust", "B accepted", "B repriced @10.04 (N4)")
    rig.check("away X 10.00 10.09")


def test_cancel_back_takes_what_it_may_first(rig):
    rig.given("S sell 100 @10.05")
    fills = ["S fills 100 @10.05", "B fills 100 @10.05"]
    rig.check("B buy 200 @10.05 cancel-back", "B accepted", *fills, "B cancelled (N4)")
    rig.check("C buy 200 @10.04 cancel-back", "C accepted")


def test_a_hidden_order_may_lock_but_not_cross_and_retreats_with_the_quote(rig):
    rig.check("A buy 100 @10.05 hidden", "A accepted")
    rig.check("B buy 100 @10.07 hidden", "B accepted", "B repriced @10.05 hidden (N4)")
    rig.check("away X 10.00 10.03", "A repriced @10.03 hidden (N4)", "B repriced @10.03 hidden (N4)")
    rig.check("away X 10.00 10.09")


@pytest.mark.parametrize("words", ["@10.06 ioc", "@10.06 fok", "", "@10.06 ioc routable"])
def test_no_trade_through(rig, words):
    rig.given("S sell 100 @10.06")
    rig.check(f"B buy 100 {words}", "B accepted", "B cancelled (E1) (N4)")
    assert f"the protected {'bid of 9.95' if rig.mirrored else 'offer of 10.05'}" in rig.texts()[0]


def test_a_displayed_order_stands_its_ground_until_it_would_trade_through(rig):
    rig.given("B buy 100 @10.04")
    rig.check("away X 10.00 10.02")
    rig.check(
        "S sell 50 @10.00", "S accepted", "B repriced @10.02/10.01 (N4)", "B fills 50 @10.02", "S fills 50 @10.02"
    )


def test_an_iso_trades_through_and_an_immediate_one_leaves_no_feedback(rig):
    rig.given("S sell 200 @10.06")
    rig.check("A buy 100 @10.06 iso ioc", "A accepted", "S fills 100 @10.06", "A fills 100 @10.06")
    rig.check("B buy 100 @10.06", "B accepted", "B repriced @10.05/10.04 (N4)")


def test_a_day_iso_displays_at_its_price_and_later_orders_may_join_it(rig):
    rig.given("away Y 10.00 10.06", "away Z 10.00 10.07")
    rig.check("A buy 100 @10.06 iso", "A accepted")
    rig.check("B buy 100 @10.06", "B accepted")
    assert rig.feed == ["add buy 100 @10.06"]
    rig.check("S sell 100 @10.06", "S accepted", "A fills 100 @10.06", "S fills 100 @10.06")
    rig.check("C buy 100 @10.07", "C accepted", "C repriced @10.07/10.06 (N4)")


def test_a_day_iso_that_fills_leaves_no_feedback(rig):
    rig.given("S sell 100 @10.06", "A buy 100 @10.06 iso")
    rig.check("B buy 100 @10.05", "B accepted", "B repriced @10.05/10.04 (N4)")


@pytest.mark.parametrize("ending", [["wait 1"], ["away X 10.00 10.05"], ["T sell 100 @10.00 iso", "cancel T"]])
def test_feedback_ends_after_a_second_on_a_new_quote_or_on_newer_feedback(rig, ending):
    rig.given("A buy 100 @10.06 iso", "cancel A", "wait 999", "away Y 9.90 10.20")
    rig.check("B buy 100 @10.06 hidden", "B accepted")
    rig.given("cancel B", *ending)
    rig.check("C buy 100 @10.06 hidden", "C accepted", "C repriced @10.05 hidden (N4)")


def test_the_engine_asks_for_a_tick_when_feedback_ends(rig):
    rig.given("A buy 100 @10.06 iso")
    assert rig.engine.next_deadline_ns() == rig.now_ns + 1_000_000_000


def test_a_self_helped_venue_is_not_protected_but_its_quotes_are_still_followed(rig):
    rig.given("A buy 100 @10.07")
    rig.check("self-help X on", "self-help X on", "A repriced @10.05 (N4)")
    rig.check("B buy 100 @10.07 hidden", "B accepted")
    rig.check("away X 10.00 10.06")
    rig.check("self-help X off", "self-help X off", "B repriced @10.06 hidden (N4)")


def test_the_best_of_several_venues_counts_until_it_is_withdrawn(rig):
    rig.given("away Y 10.00 10.03")
    rig.check("A buy 100 @10.07", "A accepted", "A repriced @10.03/10.02 (N4)")
    rig.check(cmd.WithdrawQuotes("Y"), "A repriced @10.03 (N4)")
    rig.given("away X 10.00 10.05x0")
    rig.check("B buy 100 @10.07", "B accepted")


@pytest.mark.parametrize(
    ("quote", "resting", "last", "beyond", "incoming"),
    [
        ("5.01 5.00", "sell", "5.05", "5.06", "buy"),
        ("5.00 4.99", "buy", "4.95", "4.94", "sell"),
        ("100.01 100.00", "sell", "100.50", "100.51", "buy"),
        ("100.00 99.99", "buy", "99.50", "99.49", "sell"),
    ],
)
def test_a_crossed_market_allows_five_cents_or_half_a_percent(quote, resting, last, beyond, incoming):
    rig = Rig().given(f"away X {quote}", f"A {resting} 100 @{last}", f"B {resting} 100 @{beyond}")
    rig.check(
        f"C {incoming} 200", "C accepted", f"A fills 100 @{last}", f"C fills 100 @{last}", "C cancelled (E1) (N4)"
    )


def test_sliding_across_one_dollar_and_at_the_lowest_price():
    rig = Rig().given("away X 0.9999 1.00")
    rig.check("B buy 100 @1.01", "B accepted", "B repriced @1.00/0.9999 (N4)")
    rig.given("cancel B")
    rig.check("S sell 100 @0.99", "S accepted", "S repriced @0.9999/1.00 (N4)")
    rig.given("cancel S", "away X - 0.0001")
    rig.check("C buy 100 @0.0001", "C accepted", "C cancelled (N4)")
