"""Rule E2. The first four tests are the examples of SR-BatsBZX-2017-62 and of the manual."""

import pytest


def trade(maker, taker, size, price="10.00"):
    return [f"{maker} fills {size} @{price}", f"{taker} fills {size} @{price}"]


def test_smaller_orders_add_up_and_the_minimum_shrinks_to_what_rests(rig):
    rig.given("S1 sell 300 @10.00", "S2 sell 400 @10.00")
    rig.check("B buy 1000 @10.00 hidden min=500", "B accepted", *trade("S1", "B", 300), *trade("S2", "B", 400))
    rig.check("S3 sell 299 @10.00 ioc", "S3 accepted", "S3 cancelled (E1)")
    rig.check("S4 sell 300 @10.00", "S4 accepted", *trade("B", "S4", 300))


def test_each_never_skips_a_smaller_order(rig):
    rig.given("S1 sell 300 @10.00", "S2 sell 400 @10.00")
    rig.check("B1 buy 1000 @10.00 hidden min=400 each", "B1 accepted")
    rig.check("B2 buy 1000 @10.00 ioc min=400 each", "B2 accepted", "B2 cancelled (E2)")
    assert rig.book() == ["B1 1000 @10.00 hidden", "S1 300 @10.00", "S2 400 @10.00"]


def test_each_stops_at_the_first_smaller_order(rig):
    rig.given("S1 sell 400 @10.00", "S2 sell 300 @10.00", "S3 sell 500 @10.00")
    rig.check("B buy 1000 @10.00 hidden min=400 each", "B accepted", *trade("S1", "B", 400))
    assert rig.book() == ["B 600 @10.00 hidden", "S2 300 @10.00", "S3 500 @10.00"]


def test_it_is_ranked_at_the_locking_price_and_cedes_priority(rig):
    rig.given("S sell 200 @10.99")
    rig.check("B1 buy 500 @11.00 hidden min=500", "B1 accepted", "B1 repriced @10.99 hidden (E2)")
    rig.check("B2 buy 100 @10.99", "B2 accepted", *trade("S", "B2", 100, "10.99"))


@pytest.mark.parametrize("words", ["@10.00", "@10.00 floor=100", "@10.00 hidden routable", "@10.00 ioc routable", ""])
@pytest.mark.parametrize("minimum", [500, 600])
def test_it_is_disregarded_on_displayed_and_routable_orders(rig, words, minimum):
    rig.given("S sell 100 @10.00")
    assert rig.send(f"B buy 500 min={minimum} {words}")[:3] == ["B accepted", *trade("S", "B", 100)]


@pytest.mark.parametrize("words", ["@10.00 ioc", "ioc", "peg=market ioc"])
def test_it_is_honoured_on_immediate_orders(rig, words):
    rig.given("S sell 100 @10.00")
    rig.check(f"B1 buy 500 min=101 {words}", "B1 accepted", "B1 cancelled (E2)")
    rig.check(f"B2 buy 500 min=501 {words}", "B2 rejected min_qty (E2)")


def test_it_is_honoured_on_fill_or_kill(rig):
    rig.given("S1 sell 100 @10.00", "S2 sell 400 @10.00")
    rig.check("B buy 500 @10.00 fok min=200 each", "B accepted", "B cancelled (E1)")


@pytest.mark.parametrize(
    "out_of_reach",
    [
        ["S2 sell 400 @10.03"],
        ["S2 sell 400 @10.02", "away X - 10.01"],
        ["S2 sell 400 @10.02", "bands - 10.01"],
        ["S2 sell 900 @10.00 hidden min=900"],
        ["S2 sell 400 @10.00 by=A prevent=OM"],
        ["S2 sell 400 peg=supplemental"],
    ],
)
def test_only_size_that_it_can_really_reach_counts(rig, out_of_reach):
    rig.given("S1 sell 100 @10.00", *out_of_reach)
    accepted, cancelled = rig.send("B buy 500 @10.02 ioc min=500 by=A prevent=OM")
    assert accepted == "B accepted" and cancelled.startswith("B cancelled (E2)")


def test_a_reserve_order_counts_with_its_whole_size(rig):
    rig.given("R sell 500 @10.00 floor=100")
    rig.check("B buy 400 @10.00 ioc min=400 each", "B accepted", *trade("R", "B", 400))
    assert rig.feed == ["execute 100 @10.00", "trade 300 @10.00", "add sell 100 @10.00"]


@pytest.mark.parametrize(
    ("reserve", "incoming", "fills"),
    [(500, 1000, [500]), (799, 1000, [799]), (800, 1000, [400, 400]), (500, 450, [400, 50])],
)
def test_a_reserve_orders_second_turn_is_never_below_the_minimum(rig, reserve, incoming, fills):
    rig.given(f"R sell {reserve} @10.00 floor=100")
    trades = [line for size in fills for line in trade("R", "B", size)]
    rig.check(f"B buy {incoming} @10.00 hidden min=400 each", "B accepted", *trades)


def test_smaller_incoming_orders_pass_it_by(rig):
    rig.given("B1 buy 1000 @10.01 hidden min=500", "B2 buy 100 @10.00")
    rig.check("S1 sell 100 @10.00", "S1 accepted", *trade("B2", "S1", 100))
    rig.check("S2 sell 500 @10.00", "S2 accepted", *trade("B1", "S2", 500, "10.01"))


def test_it_is_the_incoming_orders_remaining_size_that_counts(rig):
    rig.given("B1 buy 100 @10.00", "B2 buy 500 @10.00 hidden min=500")
    rig.check("S sell 599 @10.00 ioc", "S accepted", *trade("B1", "S", 100), "S cancelled (E1)")


def test_resting_orders_never_add_up_to_meet_it(rig):
    rig.given("B buy 500 @10.00 hidden min=500", "S1 sell 300 @10.00")
    rig.check("S2 sell 300 @10.00", "S2 accepted")


def test_the_minimum_shrinks_in_the_middle_of_a_sweep(rig):
    rig.given("S1 sell 400 @10.00", "S2 sell 100 @10.00")
    rig.check("B buy 500 @10.00 ioc min=400 each", "B accepted", *trade("S1", "B", 400), *trade("S2", "B", 100))


def test_it_does_not_trade_at_the_price_of_a_displayed_order_that_it_locks(rig):
    rig.given("S1 sell 200 @10.99", "B buy 500 @11.00 hidden min=500")
    rig.check("S2 sell 500 @10.99 ioc", "S2 accepted", "S2 cancelled (E1)")
    rig.check("S3 sell 500 @10.90", "S3 accepted", *trade("B", "S3", 500, "10.98"))


def test_having_ceded_it_goes_behind_the_other_orders_at_the_price_that_it_trades_at(rig):
    rig.given("S1 sell 200 @10.99", "B1 buy 500 @11.00 hidden min=500", "B2 buy 300 @11.00 hidden min=300")
    rig.given("D buy 100 @10.98", "M buy 100 peg=midpoint", "E buy 100 @10.97")
    ahead = [*trade("M", "S2", 100, "10.985"), *trade("D", "S2", 100, "10.98")]
    ceded = [*trade("B1", "S2", 500, "10.98"), *trade("B2", "S2", 300, "10.98")]
    rig.check("S2 sell 1100 @10.90", "S2 accepted", *ahead, *ceded, *trade("E", "S2", 100, "10.97"))


def test_having_ceded_it_needs_its_minimum_from_what_is_left_at_its_turn(rig):
    rig.given("S1 sell 200 @10.99", "B buy 500 @11.00 hidden min=500", "D buy 100 @10.98", "E buy 400 @10.97")
    rig.check("S2 sell 500 @10.90", "S2 accepted", *trade("D", "S2", 100, "10.98"), *trade("E", "S2", 400, "10.97"))


@pytest.mark.parametrize("commands", [["replace B @10.01"], ["state queuing", "replace B @10.01", "state open"]])
def test_a_replaced_order_adds_up_smaller_ones_as_a_new_one_does(rig, commands):
    rig.given("S1 sell 300 @10.01", "S2 sell 300 @10.01", "B buy 500 @10.00 hidden min=500", *commands)
    assert rig.book() == ["S2 100 @10.01"]


def test_it_keeps_to_a_tick_behind_a_midpoint_peg(rig):
    rig.given("away X 10.00 10.05", "M sell 100 peg=midpoint")
    rig.check("B buy 500 @10.04 hidden min=500", "B accepted", "B repriced @10.02 hidden (E2)")


def test_it_trades_at_but_not_through_the_price_of_a_hidden_order(rig):
    rig.given("B buy 500 @10.05 hidden min=500", "S1 sell 200 @10.02 hidden")
    rig.check("S2 sell 500 @10.03 ioc", "S2 accepted", "S2 cancelled (E1)")
    rig.check("S3 sell 500 @10.00", "S3 accepted", *trade("B", "S3", 500, "10.02"))


def test_two_minimums_lock_each_other_and_never_cross(rig):
    rig.given("B buy 500 @10.05 hidden min=500")
    rig.check("S sell 300 @10.01 hidden min=300", "S accepted", "S repriced @10.05 hidden (E2)")


def test_a_peg_that_has_rested_does_not_add_up_smaller_orders_when_it_moves(rig):
    rig.given("away X 10.00 10.10", "B buy 500 peg=midpoint min=500", "S1 sell 300 @10.06 hidden")
    rig.given("S2 sell 300 @10.06 hidden")
    rig.check("away X 10.04 10.10", "B repriced @10.06 hidden (E2)")


def test_a_peg_held_at_the_locking_price_goes_on_once_that_order_leaves(rig):
    rig.given("away X 10.00 10.10", "S sell 100 @10.02 hidden", "B buy 500 peg=midpoint min=500")
    assert rig.book() == ["B 500 @10.02 hidden", "S 100 @10.02 hidden"]
    rig.check("cancel S", "S cancelled", "B repriced @10.05 hidden (N7)")


def test_each_stops_at_a_smaller_order_of_its_own_and_does_not_cancel_it(rig):
    rig.given("S1 sell 100 @10.00 by=A prevent=OM", "S2 sell 500 @10.00")
    rig.check("B buy 500 @10.00 ioc min=500 each by=A prevent=OM", "B accepted", "B cancelled (E2)")
