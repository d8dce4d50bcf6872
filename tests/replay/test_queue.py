"""How clients' orders fare among the history's."""

import random

import pytest

from openbell.engine.saved.snapshot import load, save
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape import OrderExecuted
from openbell.engine.vocabulary.terms import Phase, StockAuction, TradingState
from tests.replay.made_up import Day, day_file
from tests.replay.rig import ROW, ReplayRig, read
from tests.support.engine import stored


@pytest.fixture(params=[False, True], ids=["as-written", "mirrored"])
def rig(request):
    return ReplayRig(request.param)


def test_alone_the_book_and_the_trades_are_the_historys(rig):
    rig.check("history add #1 buy 100 @10.00; add #2 buy 200 @10.00; add #3 sell 50 @10.02")
    rig.check("history reduce #1 30; execute #2 20; hidden 5 @10.01; replace #3 >4 60 @10.03; cross 900 @10.00")
    assert rig.feed == [
        "reduce 30",
        "execute 20 @10.00",
        "trade 5 @10.01",
        "delete",
        "add sell 60 @10.03",
        "trade 900 @10.00",
    ]
    assert rig.book() == ["1 70 @10.00", "2 180 @10.00", "4 60 @10.03"]
    rig.check("history amend #1 >1 50 @10.00; execute-leaving #4 >100 60 @10.02")
    assert rig.book() == ["1 50 @10.00", "2 180 @10.00", "4 100 @10.03"]
    rig.check("history amend #1 >1 51 @10.00")
    assert rig.book()[:2] == ["2 180 @10.00", "1 51 @10.00"]
    rig.check("history clear")
    assert (rig.book(), rig.engine.context.live_orders, rig.engine.replay.books.entries) == ([], 0, {})


def test_the_historys_orders_never_trade_with_each_other(rig):
    rig.check("history add #1 buy 100 @10.05; add #2 sell 100 @10.00")
    assert rig.book() == ["1 100 @10.05", "2 100 @10.00"]


def test_unknown_orders_are_counted_and_passed_over(rig):
    rig.check("history delete #7; execute #8 10 @10.00; reduce #9 5; replace #10 >11 5 @10.00; delete #11")
    assert (rig.feed, rig.engine.replay.unknown, rig.engine.replay.played) == ([], 5, 5)


def test_an_id_that_is_used_again_ends_its_old_order(rig):
    rig.check("history add #1 buy 100 @10.00; add #2 buy 9 @9.00; add #1 sell 50 @10.05; replace #1 >2 5 @10.06")
    assert rig.book() == ["2 5 @10.06"]


def test_a_client_waits_for_those_ahead_and_not_for_those_behind(rig):
    rig.given("history add #1 buy 100 @10.00; add #2 buy 50 @10.00", "B buy 80 @10.00", "history add #3 buy 99 @10.00")
    rig.check("history execute #1 100; delete #2")
    rig.check("history execute #3 30", "B fills 30 @10.00")
    assert rig.feed == ["execute 30 @10.00", "reduce 30"]
    rig.check("history execute #3 60", "B fills 50 @10.00")
    assert rig.feed == ["execute 50 @10.00", "execute 10 @10.00", "reduce 50"]
    assert rig.book() == ["3 9 @10.00"]


def test_no_trade_at_its_price_fills_it_while_an_order_is_ahead(rig):
    rig.given("history add #1 buy 100 @10.00", "B buy 80 @10.00", "history add #2 buy 50 @10.00")
    rig.check("history execute #2 50; hidden 40 @10.00; execute #1 99")
    rig.check("history delete #1; hidden 40 @10.00", "B fills 40 @10.00")


def test_a_trade_through_fills_it_at_its_own_price(rig):
    rig.given("history add #1 buy 100 @10.00", "B buy 150 @10.01")
    rig.check("history hidden 20 @10.015")
    rig.check("history execute #1 100", "B fills 100 @10.01")
    rig.check("history hidden 80 @10.005", "B fills 50 @10.01")
    assert (rig.feed, rig.book()) == (["execute 50 @10.01", "trade 30 @10.005"], [])


def test_a_cross_fills_it_at_the_cross_price(rig):
    rig.given("B buy 150 @10.05")
    rig.check("history cross 1000 @10.00", "B fills 150 @10.00")


@pytest.mark.parametrize("price", ["10.01", "10.00"])
def test_a_quote_at_or_through_it_fills_it_and_those_shares_are_gone(rig, price):
    rig.given("B buy 60 @10.01")
    rig.check(f"history add #1 sell 100 @{price}", "B fills 60 @10.01")
    assert rig.book() == [f"1 40 @{price}"]
    rig.check("history execute #1 100")
    assert (rig.feed, rig.engine.replay.books.passed_over) == ([f"execute 40 @{price}"], 60)


def test_what_a_client_takes_is_gone_and_is_not_unknown(rig):
    rig.given("history add #1 sell 100 @10.01; add #2 sell 100 @10.01; add #3 sell 100 @10.01")
    rig.check("B buy 250 @10.01", "B accepted", "B fills 100 @10.01", "B fills 100 @10.01", "B fills 50 @10.01")
    rig.check("history execute #1 40; reduce #1 10; delete #1")
    assert rig.feed == []
    rig.check("history replace #2 >4 100 @10.02; replace #3 >3 100 @10.03")
    assert (rig.book(), rig.engine.replay.unknown) == (["4 100 @10.02", "3 50 @10.03"], 0)


def test_a_trade_with_an_order_that_has_gone_meets_the_client_behind_it(rig):
    rig.given("history add #1 buy 100 @10.00", "B buy 80 @10.00", "S sell 70 @10.00")
    rig.check("history execute #1 100", "B fills 70 @10.00")


def test_hidden_reserve_and_minimum_orders_keep_their_rules(rig):
    rig.given("H buy 100 @10.00 hidden", "M buy 500 @10.01 hidden min=400", "history add #1 buy 100 @10.00")
    rig.check("history execute #1 100")
    rig.check("history hidden 60 @10.00", "H fills 60 @10.00")
    rig.given("R buy 500 @10.02 floor=100")
    rig.check("history hidden 150 @10.02", "R fills 100 @10.02", "R fills 50 @10.02")
    assert rig.feed[-1] == "add buy 100 @10.02"


def test_pegs_follow_the_history_and_its_trades_set_off_stops(rig):
    rig.given("history add #1 buy 100 @10.00; add #2 sell 100 @10.04", "P buy 100 peg=primary", "T buy 10 stop=10.03")
    rig.check("history add #3 buy 100 @10.01", "P repriced @10.01 hidden (N7)")
    assert rig.send("history hidden 1 @10.03")[0] == "T fills 10 @10.04"


def test_nothing_fills_in_a_halt_and_a_crossed_client_trades_as_it_ends(rig):
    rig.given("B buy 60 @10.05")
    rig.check("history status halt; add #1 sell 100 @10.00; hidden 10 @10.00")
    assert rig.engine.markets["AAPL"].state is TradingState.HALTED
    rig.check("history status resume", "B fills 60 @10.00")


@pytest.mark.parametrize("auctions", [False, True])
def test_a_halt_that_ends_on_a_crossed_book_waits_for_the_historys_cross(rig, auctions):
    rig.given(cmd.ListEquity("AAPL", auctions=auctions), "history add #1 buy 100 @10.00; add #2 sell 300 @10.10")
    rig.given("P buy 50 peg=primary", "history status halt; add #3 buy 100 @10.20")
    rig.check("history status resume; reduce #2 100")
    assert rig.engine.markets["AAPL"].state is TradingState.HALTED
    rig.engine = load(stored(save(rig.engine)))
    rig.check("history reduce #3 100; cross 700 @10.10")
    assert (rig.engine.markets["AAPL"].state, rig.engine.replay.books.passed_over) == (TradingState.OPEN, 0)
    assert rig.book()[-1] == "2 200 @10.10"


@pytest.mark.parametrize(
    ("row", "state"), [("add #3 buy 1 @9.00", TradingState.OPEN), ("status halt; delete #1", TradingState.HALTED)]
)
def test_a_new_order_or_a_new_halt_ends_the_wait_for_a_cross(rig, row, state):
    rig.check(f"history status halt; add #1 buy 100 @10.20; add #2 sell 100 @10.10; status resume; {row}")
    assert rig.engine.markets["AAPL"].state is state


def test_the_historys_orders_outlast_our_close_and_a_delisting_is_silent(rig):
    rig.given("history add #1 buy 100 @10.00", "B buy 5 @9.00")
    rig.check("state closed", "B expired")
    assert rig.book() == ["1 100 @10.00"]
    rig.check(cmd.Delist("AAPL"))
    rig.check("history delete #1; add #2 buy 1 @10.00")


def test_the_historys_orders_stay_on_the_book_in_extended_hours(rig):
    rig.given(cmd.SetStockHours(0, 0, True), "history add #1 buy 100 @10.00", cmd.SetPhase("", Phase.AFTER_HOURS))
    assert rig.book() == ["1 100 @10.00"]


def test_a_stock_with_auctions_reopens_with_the_history_and_closes_against_its_book(rig):
    rig.given(cmd.ListEquity("AAPL", auctions=True), "B buy 60 @10.05", "history status halt; add #1 sell 100 @10.05")
    rig.check("history status resume", "B fills 60 @10.05")
    assert (rig.engine.markets["AAPL"].state, rig.book()) == (TradingState.OPEN, ["1 40 @10.05"])
    rig.given("C buy 30 at_the_close", cmd.StartAuction("AAPL", StockAuction.CLOSE, 0))
    rig.check(cmd.ForceAuction("AAPL"), "C fills 30 @10.05")


def test_rows_stop_at_a_timer(rig):
    rig.given("B buy 60 @10.05 gtd=5")
    rig.check("history hidden 10 @10.00 +4; hidden 10 @10.00 +1", "B fills 10 @10.05")
    assert rig.engine.replay.played == 1


def test_results_are_against_the_midpoint_on_arrival_and_a_bust_undoes_them():
    rig = ReplayRig().given("E buy 10 @9.00 by=X", "history add #1 buy 100 @10.00; add #2 sell 100 @10.04")
    rig.given("B buy 150 @10.04 by=X", "history add #3 sell 20 @10.03; hidden 40 @8.00", "S sell 5 @10.00 by=Y")
    result = rig.engine.replay.results.totals["X", "AAPL", 1]
    assert (result.fills, result.shares, result.notional) == (4, 160, 150 * 100_400 + 10 * 90_000)
    assert (result.compared_shares, result.twice_arrival_notional) == (150, 150 * 200_400)
    rig.given(cmd.BustTrade(9, "AAPL", 100, 100_400, ["X"], [4], ["B"]))
    assert (result.shares, result.twice_arrival_notional) == (60, 50 * 200_400)


def _trade_through(packed, seed, most_rows, reloads):
    """Random orders every 40 rows. Returns all that the clients were told, and the rig."""
    rig, orders, cuts, told = ReplayRig(), random.Random(seed), random.Random(most_rows), []
    words = ["", "", "hidden", "ioc", "floor=100", "gtd=300", "post-only", "hidden min=150"]
    for stop in range(40, len(packed) // ROW.size, 40):
        while (played := rig.engine.replay.played) < stop:
            told += rig.send(cmd.PlayHistory(packed[played * 40 : min(played + cuts.randint(1, most_rows), stop) * 40]))
            assert all(event.quantity for event in rig.events if isinstance(event, OrderExecuted))
            if rig.engine.replay.played == played:
                rig.now_ns = rig.engine.next_deadline_ns()
                told += rig.send(cmd.Tick())
        market, rig.now_ns = rig.engine.markets["AAPL"], rig.engine.context.now_ns
        bid, ask = market.bids.quote(market.ticks), market.asks.quote(market.ticks)
        assert NO_PRICE in (bid, ask) or bid < ask
        assert rig.engine.context.live_orders == len(market.live_orders())
        price = (max(bid, 490_000) + 100 * orders.randint(-2, 3)) / 10_000
        told += rig.send(f"O{stop} {orders.choice(['buy', 'sell'])} 300 @{price:.2f} by=X {orders.choice(words)}")
        if reloads and stop % 200 == 0:
            rig.engine = load(stored(save(rig.engine)))
    return told, rig


@pytest.mark.parametrize("seed", [1, 2])
def test_neither_the_cutting_into_commands_nor_a_snapshot_changes_anything(tmp_path, seed):
    (path := tmp_path / "2027-01-04").write_bytes(day_file(Day(seed, ["AAPL"], depth=30).messages(2000)))
    packed = read(path)[1]
    (told, rig), (told_again, other) = (_trade_through(packed, seed, *way) for way in ((40, False), (3, True)))
    assert told == told_again and sum("fills" in line for line in told) > 40
    assert stored(save(rig.engine)) == stored(save(other.engine))
    assert rig.engine.replay.unknown == 0
