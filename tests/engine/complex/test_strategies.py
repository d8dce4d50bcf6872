"""Rule C1."""

import random
from itertools import product

import pytest

from openbell.engine.complex.leg_prices import LegRange, first_split
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import Phase, Side, TradingState
from tests.engine.complex.rig import SPREAD, SYMBOLS, OptionsRig


def test_two_complex_orders_trade_with_leg_prices_nearest_the_midpoints(rig):
    rig.given("S1 sell 10 @2.04")
    rig.check("B1 buy 4 @2.10", "B1 accepted", "S1 fills 4 @2.04", "B1 fills 4 @2.04")
    assert rig.legs("B1") == rig.legs("S1") == ["A 4 @5.02", "B 4 @2.98"]
    assert rig.resting() == ["S1 6"]


@pytest.mark.parametrize(
    ("order", "fill", "legs"),
    [
        ("buy 10 @2.04 legs=-B,+A", "10 @2.04", ["B 10 @2.98", "A 10 @5.02"]),
        ("sell 10 @-2.04 legs=-A,+B", "10 @-2.04", ["A 10 @5.02", "B 10 @2.98"]),
        ("sell 10 @-2.10 legs=+B,-A", "10 @-2.04", ["B 10 @2.98", "A 10 @5.02"]),
    ],
)
def test_legs_in_another_order_or_reversed_are_the_same_strategy(rig, order, fill, legs):
    rig.given("S1 sell 10 @2.04")
    assert rig.fills(f"B1 {order}") == ["S1 10 @2.04", f"B1 {fill}"]
    assert rig.legs("B1") == legs


@pytest.mark.parametrize(("legs", "price"), [("+A,-B", "2.00"), ("+A,-2B", "-1.00"), ("+A,-B,-C", "0.00")])
def test_debit_credit_and_even_prices(rig, legs, price):
    rig.given(f"S1 sell 3 @{price} legs={legs}")
    assert rig.fills(f"B1 buy 3 @{price} legs={legs}") == [f"S1 3 @{price}", f"B1 3 @{price}"]
    assert [leg.partition("@")[2] for leg in rig.legs("B1")][:2] == ["5.00", "3.00"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("@1 legs=+A", "2 to 8 legs"),
        ("@1 legs=" + ",".join(["+A"] * 9), "2 to 8 legs"),
        ("@1 legs=+A,-A", "only one leg"),
        ("@1 legs=+2A,-2B", "lowest terms"),
        ("@1 legs=+A,-4B", "within 1:3"),
        ("@1 legs=+0A,-B", "from 1 to 20"),
        ("@1 legs=+20A,-21B", "from 1 to 20"),
        ("@1 legs=+A,-50S", "multiple of 100"),
        ("@1 legs=+A,-100Z", "not listed"),
        ("@1 legs=+A,-100S,+100Z", "one stock leg"),
        ("@2.005", "multiple of 0.01"),
        ("@2 fok", "fill-or-kill"),
        ("@2 hidden", "always displayed"),
        ("@2 routable", "book only"),
        ("@2 post-only", "book only"),
        ("@2 agency", "required on an option order"),
        ("@2 aoc", "no auction"),
    ],
)
def test_a_refused_order_says_why_and_creates_no_strategy(words, cause):
    rig = OptionsRig()
    assert "rejected" in rig.send(f"B1 buy 1 {words}")[0]
    assert cause in rig.texts()[0] and SPREAD not in rig.engine.markets


def test_a_simple_order_in_a_strategy_is_told_what_the_symbol_is():
    rig = OptionsRig().given("B1 buy 1 @1.90")
    rig.send(cmd.NewOrder("B1", "B2", SPREAD, Side.BUY, 1, 19_000))
    assert "is a strategy" in rig.texts()[0]


def test_the_limit_on_strategies():
    rig = OptionsRig(max_strategies=1).given("B1 buy 1 @1.90", "B2 sell 1 @-1.90 legs=+B,-A")
    rig.check("B3 buy 1 @1.00 legs=+A,-C", "B3 rejected leg_symbols (C1)")
    rig.given("cancel B1", "cancel B2", cmd.StartDay(739_985), "B4 buy 1 @1.00 legs=+A,-C")


def test_legging_takes_every_leg_in_ratio_and_hidden_interest_counts(rig):
    rig.given("H1 sell 3 @5.05 hidden in=A", "quote B 2.90x9 3.10")
    fills = rig.fills("B1 buy 10 @-0.70 legs=+A,-2B")
    assert fills == ["H1 3 @5.05", "QB 6 @2.90", "B1 3 @-0.75", "QA 1 @5.10", "QB 2 @2.90", "B1 1 @-0.70"]
    assert rig.resting() == ["B1 6"]  # one contract of B is left, and the ratio needs two


@pytest.mark.parametrize("obstacle", ["away A 4.90 5.05", "quote B - 3.10", "prime buy 5 @3.00 in=B"])
def test_no_leg_trades_unless_all_can(rig, obstacle):
    rig.given(obstacle).check("B1 buy 10 @2.50 ioc", "B1 accepted", "B1 cancelled (C1)")


def test_a_resting_order_legs_when_a_leg_moves(rig):
    rig.given("B1 buy 10 @2.10")
    assert rig.fills("quote A 4.90 5.00x4") == ["QA 4 @5.00", "QB 4 @2.90", "B1 4 @2.10"]
    assert rig.resting() == ["B1 6"]


def test_at_one_price_customers_on_a_leg_go_first_then_the_strategy_book_then_the_legs(rig):
    rig.given("S1 sell 5 @2.20", "C1 sell 2 @5.10 customer in=A")
    fills = [fill for fill in rig.fills("B1 buy 10 @2.20") if fill[:2] not in ("B1", "QB")]
    assert fills == ["C1 2 @5.10", "S1 5 @2.20", "QA 3 @5.10"]


def test_the_strategy_book_never_steps_ahead_of_a_customer_that_it_cannot_leg_into(rig):
    rig.given("away B 2.90 3.05", "C1 buy 2 @4.90 customer in=A", "S1 sell 5 @1.80")
    assert rig.fills("B1 buy 5 @1.80") == rig.fills("quote A 4.90 5.11") == []
    assert rig.fills("B2 buy 5 @1.90") == ["S1 5 @1.81", "B2 5 @1.81"]


def test_a_price_with_no_split_gives_way_to_the_next_within_both_limits(rig):
    rig.given("quote A 5.00 5.01", "quote B 3.00 3.01", "S1 sell 1 @0.98 legs=+2A,-3B")  # 0.97, 0.99, 1.00 or 1.02
    assert rig.fills("B1 buy 1 @0.98 legs=+2A,-3B") == []
    assert rig.fills("B2 buy 1 @1.00 legs=+2A,-3B") == ["S1 1 @0.99", "B2 1 @0.99"]


def test_a_stock_leg_trades_inside_its_nbbo_and_never_in_the_equity_book(make_rig):
    rig = make_rig("legs=+100S,-A").given("S1 sell 2 @95.00", "B1 buy 2 @95.00")
    assert sorted(rig.resting()) == ["B1 2", "S1 2"]  # the stock has no market yet
    assert rig.fills("away S 99.98 100.02") == ["S1 2 @95.00", "B1 2 @95.00"]
    assert rig.legs("B1") == ["S 200 @100.00", "A 2 @5.00"]
    assert rig.given("E1 sell 900 @100.01 agency in=S").fills("B2 buy 2 @99.00") == []


def test_replace_and_cancel(rig):
    rig.given("B1 buy 10 @1.90 customer", "B2 buy 10 @1.90 customer", "S1 sell 4 @2.00")
    rig.check("replace B1 8 legs=-B,+A", "B1 replaced")
    assert rig.resting() == ["B1 8", "B2 10", "S1 4"]
    rig.check("replace B1 8 legs=+A,-C", "B1 replace refused leg_symbols (E3)")
    rig.check("replace B2 @2.00", "B2 replaced", "S1 fills 4 @2.00", "B2 fills 4 @2.00")
    rig.check("cancel B2", "B2 cancelled")


def test_self_match_prevention_on_the_strategy_book(rig):
    rig.given("S1 sell 5 @2.00 by=F prevent=OM").check(
        "B1 buy 5 @2.00 by=F prevent=OM", "B1 accepted", "S1 cancelled (E4)"
    )


def test_a_strategy_follows_the_state_of_its_legs(rig):
    rig.given("B1 buy 5 @2.00", "G1 buy 5 @1.90 gtc", "set A halted")
    rig.check("S1 sell 1 @2.00", "S1 rejected not_open (N6)")
    rig.given(f"set {SPREAD} open", "set A queuing", "S2 sell 1 @2.00")
    assert rig.market().state is TradingState.QUEUING
    assert rig.fills("set A open") == ["B1 1 @2.00", "S2 1 @2.00"]
    assert rig.send("set B closed") == ["QB expired", "QB expired", "B1 expired"]
    rig.check(cmd.Delist(SYMBOLS["B"]), "G1 cancelled")


def test_an_operators_halt_of_a_strategy_outlasts_a_move_in_a_leg(rig):
    rig.given("B1 buy 5 @2.10", f"set {SPREAD} halted")
    assert rig.fills("quote A 4.90 5.00") == []
    assert rig.fills(f"set {SPREAD} open")[-1] == "B1 5 @2.10"


@pytest.mark.parametrize("seed", range(4))
def test_the_split_is_the_best_that_brute_force_finds(seed):
    draw = random.Random(seed)
    for _ in range(25):
        count, largest = draw.choice([2, 2, 3, 4]), draw.choice([3, 3, 7, 20])
        ratios = [draw.randint(1, largest) * draw.choice([1, -1]) for _ in range(count)]
        ranges = [range(low := draw.randint(1, 50), low + draw.randint(1, [60, 12, 6][count - 2])) for _ in ratios]
        middles = [prices[0] + prices[-1] + draw.choice([0, 0, -9, 30]) for prices in ranges]

        def judge(prices, ratios=ratios, middles=middles):
            net = sum(ratio * price for ratio, price in zip(ratios, prices, strict=True))
            return net, sum((2 * price - middle) ** 2 for price, middle in zip(prices, middles, strict=True))

        best = dict(sorted(map(judge, product(*ranges)), reverse=True))
        legs = [LegRange(r, p[0], p[-1], m) for r, p, m in zip(ratios, ranges, middles, strict=True)]
        for _ in range(15):
            start, sign, room = draw.randint(min(best) - 3, max(best) + 3), draw.choice([1, -1]), draw.choice([0, 5])
            net = next((net for net in range(start, start + sign * (room + 1), sign) if net in best), None)
            found = first_split(start, start + sign * room, sign, legs)
            if net is None:
                assert found is None
            else:
                assert found[0] == net and judge(found[1]) == (net, best[net])
                assert all(price in prices for price, prices in zip(found[1], ranges, strict=True))


@pytest.mark.parametrize("halt_first", [True, False])
def test_a_stocks_halt_stops_its_strategies_after_the_stock_has_closed(make_rig, halt_first):
    rig = make_rig("legs=+100S,-A").given("away S 99.98 100.02", "B1 buy 1 @95.00")
    steps = [cmd.SetRegulatoryHalt("XYZ", True), cmd.SetPhase("", Phase.CLOSED)]
    rig.given(*(steps if halt_first else steps[::-1])).check("S1 sell 1 @95.00", "S1 rejected not_open (N6)")
    assert rig.given(cmd.SetRegulatoryHalt("XYZ", False)).fills("S2 sell 1 @95.00") == ["B1 1 @95.00", "S2 1 @95.00"]


def test_a_stock_leg_keeps_within_its_price_bands(make_rig):
    rig = make_rig("legs=+100S,-A").given("away S 99.00 101.00", cmd.SetPriceBands("XYZ", 995_000, 1_005_000))
    rig.given("B1 buy 1 @95.80")
    assert rig.fills("S1 sell 1 @95.80") == []
    assert rig.fills(cmd.SetPriceBands("XYZ", 992_500, 1_007_500)) == ["B1 1 @95.80", "S1 1 @95.80"]
    assert rig.legs("B1") == ["S 100 @100.70", "A 1 @4.90"]


def test_no_strategy_is_made_on_a_delisted_stock_that_waits_for_routed_shares(make_rig):
    rig = make_rig("legs=+100S,-A").given(cmd.SetRoute("X", 0, True), "away S 99.98 100.02")
    rig.given("R1 buy 100 @100.02 routable agency in=S", cmd.Delist("XYZ"))
    rig.check("B1 buy 1 @95.00", "B1 rejected leg_symbols")
