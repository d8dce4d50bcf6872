"""Rules O3 and O4."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from openbell.config.options import TickTier, WidthTier
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import CENT, format_price
from openbell.engine.vocabulary.terms import Phase, TradingState
from tests.engine.options.rig import PUT, OptionRig


@pytest.mark.parametrize(
    ("quote", "order", "obstacle"),
    [
        ("5.00 20.00", "@18.00", ["order_through_midpoint", "B1"]),  # the filing's first example
        ("5.00 7.00", "@5.75", [None]),  # and its second
        ("5.00 7.00", "@6.00", [None]),
        ("5.00 7.00", "@6.01", ["order_through_midpoint", "B1"]),
        ("5.00 7.01", "@6.00", [None]),
        ("5.00 7.01", "@6.01", ["order_through_midpoint", "B1"]),
        ("5.00 7.00", "", ["market_order", "B1"]),
        ("5.00 7.00", "@6.99 mm by=MM2", [None]),
        ("5.00 7.00", "@7.00 mm by=MM2", ["orders_lock_or_cross", "B1", "MM1"]),
        ("5.00 6.00", "", [None]),
        ("5.00 6.01", "", ["market_order", "B1"]),
    ],
)
def test_the_maximum_composite_width_check(queuing, quote, order, obstacle):
    queuing.given(f"quote MM1 {quote}", f"B1 buy 1 customer {order}")
    assert queuing.obstacle() == (obstacle if obstacle[0] else ["rotation_not_started"])
    queuing.given("open")
    assert (queuing.state(), queuing.obstacle()) == ("queuing" if obstacle[0] else "open", obstacle)


@pytest.mark.parametrize(
    "change",
    ["cancel B1", "replace B1 @12.50", "quote MM2 17.50 18.50", "away X 17.50 18.50", "width 15", "force"],
)
def test_the_check_runs_again_on_every_change(queuing, change):
    assert queuing.given("quote MM1 5.00 20.00", "B1 buy 1 @18.00", "open").state() == "queuing"
    assert queuing.given(change).state() == "open"


def test_an_expiry_is_a_change_too(queuing):
    assert queuing.given("quote MM1 5 20", "B1 buy 1 @18 gtd=1000", "open", "wait 1000").state() == "open"


def test_a_crossed_composite_market_does_not_open_and_a_locked_one_does(queuing):
    queuing.given("quote MM1 5.00 5.20", "away X 5.21 5.30", "open")
    assert queuing.obstacle() == ["composite_crossed"]
    assert queuing.given("away X 5.20 5.30").state() == "open"


def test_only_appointed_bulk_quotes_and_away_quotes_make_the_composite_market():
    rig = OptionRig(phase=Phase.QUEUING).given("quote F1 5.00 5.20", "S1 sell 1 @5.20 mm by=MM1", "open")
    assert rig.obstacle() == ["no_composite_offer"]
    assert rig.given("away X - 6.00").obstacle() == ["order_through_midpoint", "F1"]  # a missing bid is zero
    assert rig.given("quote MM2 5.00 -").state() == "open"


@pytest.mark.parametrize(("quote", "state"), [("1.99 2.49", "open"), ("1.99 2.50", "queuing"), ("2.00 2.80", "open")])
def test_the_width_goes_by_the_composite_bid(quote, state):
    tiers = (WidthTier(width="0.50"), WidthTier(start=2, width="0.80"))
    rig = OptionRig(phase=Phase.QUEUING, max_composite_width=tiers)
    assert rig.given(f"quote MM1 {quote}", "B1 buy 1", "open").state() == state


def test_a_live_width_is_published_and_lasts_for_the_day(queuing):
    assert queuing.given("width 2.50").feed == ["width 25"]
    assert queuing.given("day 1").feed == ["width 10"]
    assert queuing.given("quote MM1 5 7", "B1 buy 1", "open").state() == "queuing"


def test_nothing_trades_or_shows_while_queuing(queuing):
    queuing.given("quote MM1 5.00 5.20").check("B1 buy 1 @6", "B1 accepted")
    assert queuing.feed == []
    for word in ("ioc", "fok"):
        queuing.check(f"{word} buy 1 @6 {word}", f"{word} rejected time_in_force")


def test_updates_go_out_when_something_changed_and_once_a_minute():
    rig = OptionRig(phase=Phase.QUEUING).given("quote MM1 5.00x10 5.20x10", "B1 buy 15 @6.00", "wait 5000")
    assert rig.feed == ["update would_open 5.00 5.20 5.60 6.00 15/10"]
    assert rig.given("wait 50000").feed == []
    assert len(rig.given("wait 5000").feed) == 1
    assert rig.given("quote MM1 5.00 20.00", "B2 buy 1", "wait 5000").feed[0].startswith("update needs_quote")
    assert rig.given("away X 21 22", "wait 5000").feed[0].startswith("update crossed")


@pytest.mark.parametrize(
    ("lines", "opening"),
    [
        (["B1 buy 10 @5.30", "S1 sell 5 @5.10", "S2 sell 5 @5.30"], "10 @5.30"),  # most contracts
        (["B1 buy 10 @5.40", "B2 buy 5 @5.30", "S1 sell 10 @5.10"], "10 @5.31"),  # least imbalance
        (["B1 buy 15 @5.40", "S1 sell 10 @5.10"], "10 @5.40"),  # the side of the imbalance
        (["B1 buy 10 @5.40", "S1 sell 10 @5.10"], "10 @5.25"),  # the midpoint
        (["B1 buy 500"], "1 @5.75"),  # the collar
        (["B1 buy 500", "away X 4.00 5.60"], "1 @5.60"),  # an away quote
    ],
)
def test_the_opening_price(queuing, lines, opening):
    assert f"regular opening {opening}" in queuing.given("quote MM1 5.00x1 5.50x1", *lines, "open").feed


def test_who_fills_at_the_opening_and_what_becomes_of_the_rest(queuing):
    queuing.given("away X 5.00 5.50", "B1 buy 30 @5.20", "B2 buy 10 @5.20 at_the_open", "B3 buy 4 @5.20 customer")
    queuing.given("B4 buy 3 @5.30", "B5 buy 5", "S1 sell 20 @5.20")
    assert queuing.fills("open") == {"B5": 5, "B4": 3, "B3": 4, "B1": 6, "B2": 2, "S1": 20}
    assert queuing.texts() == ["at-the-open order was not filled in the opening (rule O4)"]
    assert queuing.book() == ["B1 24 @5.20"]
    queuing.check("B6 buy 1 @5 at_the_open", "B6 rejected time_in_force (O4)")


def test_a_forced_open_holds_no_auction_and_keeps_the_protections(queuing):
    queuing.given("S1 sell 5 @5.00", "S2 sell 5 @9.00", "B1 buy 9 @18.00", "away X - 8.00")
    queuing.check("force", "S1 fills 5 @5.00", "B1 fills 5 @5.00", "B1 repriced @8.00/7.99 (N4)")


def test_drill_through_counts_from_the_collar_at_the_opening(make_rig):
    rig = make_rig(Phase.QUEUING, drill_through="0.10")
    rig.given("quote MM1 5.00x1 5.50x1", "S1 sell 1 @5.85", "S2 sell 1 @5.86", "B1 buy 9 @7")
    assert rig.send("open")[-3:] == ["S1 fills 1 @5.85", "B1 fills 1 @5.85", "B1 cancelled (O2)"]


def test_drill_through_spares_an_order_past_the_collar_that_is_not_marketable(make_rig):
    rig = make_rig(Phase.QUEUING, drill_through="0.10").given("quote MM1 5.00 7.00", "B1 buy 1 @6.90 mm by=MM2")
    assert rig.given("open").book()[0] == "B1 1 @6.90"


def test_a_halt_reopens_by_the_same_rule(rig):
    rig.given("quote MM1 5.00 7.00", "B1 buy 5 @6.50", "state halted").check("B2 buy 1 @5", "B2 rejected not_open (N6)")
    assert rig.given("open").obstacle() == ["order_through_midpoint", "B1"]
    assert "after_halt opening 5 @6.50" in rig.given("quote MM2 6.00x1 6.50x5").feed


def test_a_class_opens_each_series_on_its_own_merits(queuing):
    queuing.given("quote MM1 5.00 5.20", cmd.SetClassState("XYZ", TradingState.OPEN))
    assert (queuing.state(), queuing.state(PUT)) == ("open", "queuing")


def test_yesterdays_lasting_orders_join_the_queue_in_their_old_order(rig):
    rig.given("B1 buy 5 @5.10 gtc customer", "B2 buy 5 @5.10 gtd=999999999 customer", "B3 buy 5 @6", "quote MM1 5 7")
    rig.check("phase closed", "B3 expired", "MM1 expired", "MM1 expired")
    rig.given("day 1", "phase queuing", "S1 sell 7 @5.10", "away X 5.00 5.20")
    assert rig.fills("phase open") == {"B1": 5, "B2": 2, "S1": 7}


def test_global_hours_have_their_own_queue_and_opening(make_rig):
    rig = make_rig(Phase.CLOSED).given("phase global_queuing", "quote MM1 5.00x10 5.20x10")
    rig.given("B1 buy 3 @5.20", "B2 buy 2 @5.20 all-sessions")
    assert rig.fills("phase global_open") == {"B2": 2, "MM1": 2}
    assert "global_hours opening 2 @5.20" in rig.feed
    rig.check("B3 buy 1 @5.20", "B3 accepted")
    rig.check("B4 buy 1 @5.20 ioc", "B4 rejected all_sessions (O3)")
    assert rig.given("phase queuing").state() == "queuing"
    assert rig.fills("phase open") == {"B1": 3, "B3": 1, "MM1": 4}


def test_a_series_goes_after_its_last_day_with_its_orders(rig):
    assert rig.given("B1 buy 1 @5 gtc", "day 11").state() == "open"
    rig.check("day 12", "B1 expired")
    assert (rig.feed.count("Delisted"), rig.engine.markets) == (2, {})


def brute_force(orders, ticks, twice_low, twice_high):
    """Prices are in cents. With as much imbalance one way as the other, each side puts up its own price."""
    table = {}
    for price in (price for price in ticks if twice_low <= 2 * price <= twice_high):
        buying = sum(size for sign, size, limit in orders if sign > 0 and (limit is None or limit >= price))
        selling = sum(size for sign, size, limit in orders if sign < 0 and (limit is None or limit <= price))
        table[price] = min(buying, selling), buying - selling
    matched, least = max(((matched, -abs(over)) for matched, over in table.values()), default=(0, 0))
    best = [price for price in table if (table[price][0], -abs(table[price][1])) == (matched, least)]
    if least:
        best = [p for p in best if table[p][1] > 0][-1:] + [p for p in best if table[p][1] < 0][:1]
    return (matched, min(best, key=lambda p: (abs(4 * p - twice_low - twice_high), p))) if matched else None


@settings(max_examples=200)
@given(st.data(), st.sampled_from([(1, 1), (1, 5), (5, 10)]), st.integers(20, 61), st.booleans())
def test_the_opening_price_is_what_trying_every_tick_gives(data, steps, width, is_away):
    ticks = [*range(steps[0], 300, steps[0]), *range(300, 400, steps[1])]
    near = st.sampled_from([tick for tick in ticks if 260 <= tick <= 340])
    bid = data.draw(near)
    ask = data.draw(st.sampled_from([tick for tick in ticks if bid < tick <= bid + width]))
    orders = data.draw(st.lists(st.tuples(st.sampled_from([1, -1]), st.integers(1, 4), near | st.none()), max_size=8))
    tiers = (TickTier(tick=steps[0] / 100), TickTier(start=3, tick=steps[1] / 100))
    rig = OptionRig(phase=Phase.QUEUING, tick=tiers, max_composite_width=width / 100)
    for number, (sign, size, limit) in enumerate(orders):
        rig.given(f"O{number} {'buy' if sign > 0 else 'sell'} {size}" + (f" @{limit / 100}" if limit else ""))
    rig.given(f"{'away X' if is_away else 'quote MM1'} {bid / 100}x1 {ask / 100}x1", "open")
    if is_away:
        best = brute_force(orders, ticks, 2 * bid, 2 * ask)
    else:
        best = brute_force([*orders, (1, 1, bid), (-1, 1, ask)], ticks, bid + ask - width, bid + ask + width)
    wanted = [f"regular opening {best[0]} @{format_price(best[1] * CENT)}"] if best else ["regular opening 0 @0.00"]
    assert (rig.state(), [line for line in rig.feed if "opening" in line]) == ("open", wanted)


def test_an_order_that_was_held_back_is_told_when_it_queues_at_its_limit(rig):
    rig.given("away X 4.90 5.05", "A buy 5 @5.10", "B buy 5 @5.00", "state halted", "away X 4.90 5.20")
    rig.check("open", "A repriced off the book (O3)")
    assert rig.book() == ["A 5 @5.10", "B 5 @5.00"]


def test_interest_priced_through_the_opening_takes_prices_and_does_not_set_them(queuing):
    queuing.given("B1 buy 10 @18.00 customer", "quote MM1 5.00x1 5.50x1", "quote MM2 4.90x50 5.80x50")
    lines = [line for line in queuing.send("open") if line.startswith("B1")]
    assert lines == ["B1 fills 1 @5.75", "B1 fills 9 @5.80"]


def test_of_the_interest_that_is_priced_through_the_better_price_goes_first(queuing):
    queuing.given("B1 buy 5 @6.00", "B2 buy 5 @18.00", "S1 sell 5 @5.80", "quote MM1 5.00x1 5.50x1", "open")
    assert queuing.book()[0] == "B1 4 @6.00"


def test_an_away_quote_that_has_been_lost_sight_of_opens_nothing(queuing):
    queuing.given("B1 buy 5 @5.20", "S1 sell 5 @5.20", "away X 5.00 5.50", cmd.LoseSight("X", True)).check("open")
    assert queuing.obstacle() == ["no_composite_offer"]
    assert queuing.fills("away X 5.00 5.50") == {"B1": 5, "S1": 5}


def test_quotes_that_go_in_one_step_open_nothing_between_them(queuing):
    queuing.given("quote MM1 5.30 5.50", "quote MM2 5.00 5.20", "B1 buy 10 @5.20 customer", "open")
    queuing.given(cmd.HoldMarkets(True)).check(cmd.PullQuotes("MM1"), *["MM1 cancelled (O1)"] * 2)
    queuing.check("quote MM1 5.00 5.20", "quote refused not_open")
    queuing.given(cmd.PullQuotes("MM2")).check(cmd.HoldMarkets(False))
    assert queuing.state() == "queuing"
