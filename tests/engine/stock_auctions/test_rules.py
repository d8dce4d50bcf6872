"""Rules A1 to A4, as commands in and events out."""

import pytest

from openbell.engine.requests.cancelling import PER_TURN
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.terms import Phase, Side, TimeInForce
from tests.engine.stock_auctions.rig import Day, time_ns

EXAMPLE = ["away X 10.00 10.10", "B1 buy 300 on-close", "B2 buy 200 @10.08 on-close"]
EXAMPLE += ["S1 sell 400 @10.02 on-close", "S2 sell 200 @10.06 on-close"]


def test_the_example_in_the_manual():
    day = Day(until="15:30").given(*EXAMPLE)
    assert (day.book(), day.waiting()["B1"]) == ([], "waits for the closing auction (rule A2)")
    day.at("15:30:05")
    assert day.feed == ["update 500 @10.06 -100"]
    assert day.at("16:00") == [
        *["S1 fills 300 @10.06", "B1 fills 300 @10.06", "S1 fills 100 @10.06", "B2 fills 100 @10.06"],
        *["S2 fills 100 @10.06", "B2 fills 100 @10.06", "S2 cancelled (A2)"],
    ]
    assert day.feed[-2:] == ["close auction 500 @10.06", "closed"]


def test_an_update_counts_shares_inside_the_pbbo_and_prices_the_auction_orders_alone():
    day = Day(until="15:30").given("away X 10.00 10.10", "R sell 300 @10.20", "B buy 400 @10.30 on-close")
    day.given("S1 sell 100 @10.04 on-close", "wait 5000")
    (update,) = day.events
    assert (update.reference_price, update.buy_shares, update.sell_shares) == (100_500, 400, 100)
    assert (update.indicative_price, update.matched, update.auction_only_price) == (102_000, 400, 100_500)


def test_auction_trades_have_ids_that_start_with_c_in_base_36():
    day = Day(until="15:30").given(*EXAMPLE, "force")
    assert {event.trade_id // 36**8 for event in day.events if isinstance(event, tape.Traded)} == {int("C", 36)}


@pytest.mark.parametrize(
    ("before", "after", "command", "words"),
    [
        ("09:27:59", "09:28", "N buy 100 @10.00 on-open", "on-open orders cannot be sent from 09:28:00"),
        ("09:27:59", "09:28", "cancel O", "cancelled or replaced from 09:28:00"),
        ("09:27:59", "09:28", "replace O 50", "cancelled or replaced from 09:28:00"),
        ("15:54:59", "15:55", "N buy 100 on-close", "market-on-close orders cannot be sent from 15:55:00"),
        ("15:54:59", "15:55", "cancel C", "cancelled or replaced from 15:55:00"),
        ("15:54:59", "15:55", "replace C @10.01", "cancelled or replaced from 15:55:00"),
        ("15:58:59", "15:59", "N buy 100 @10.00 on-close", "limit-on-close orders cannot be sent from 15:59:00"),
    ],
)
def test_each_cut_off_gives_its_time(before, after, command, words):
    early, late = (Day().given("O buy 100 @10.00 on-open", "C buy 100 @10.00 on-close") for _ in range(2))
    early.at(before)
    early.given(command)
    late.at(after)
    (line,) = late.send(command)
    assert "(A2)" in line
    assert words in late.texts()[0]


def test_only_a_kill_switch_cancels_past_the_cut_off():
    day = Day().given("C buy 100 on-close")
    day.at("15:56")
    day.check(cmd.CancelOnDisconnect("C"))
    day.check(cmd.MassCancel("C", "all"), "mass cancel of 0")
    day.check(cmd.SetKillSwitch("C", True), "C cancelled")


def test_a_kill_switch_that_takes_turns_leaves_nothing_for_the_auction():
    day = Day(until="15:30").given("S sell 100 @10.00 on-close")
    terms = {"quantity": 100, "price": 100_000, "time_in_force": TimeInForce.AT_THE_CLOSE}
    for number in range(PER_TURN + 5):
        day.engine.apply(cmd.NewOrder("M", str(number), day.symbol, Side.BUY, **terms), day.now_ns)
    day.at("15:56")
    assert len(day.waiting()) == PER_TURN + 6
    day.engine.apply(cmd.SetKillSwitch("M", True), day.now_ns)
    assert list(day.waiting()) == ["S"]
    assert day.at("16:00") == ["S cancelled (A2)"]


@pytest.mark.parametrize(
    ("settings", "order", "refusal"),
    [
        ({"auctions": False}, "buy 100 on-close", "time_in_force"),
        ({}, "buy 100 @10.00 extended", "time_in_force (A1)"),
        ({"extended": True}, "buy 100 extended", "ord_type (A1)"),
        ({"extended": True}, "buy 100 @10.00 ioc", "time_in_force (A1)"),
        ({"extended": True, "until": "16:00"}, "buy 100 @10.00", "time_in_force (A1)"),
        ({}, "buy 100 stop=10.00 on-close", "ord_type (A2)"),
        ({}, "buy 100 @10.00 hidden min=100 on-close", "min_qty (A2)"),
        ({}, "buy 100 @10.00 post-only on-open", "routing (A2)"),
        ({"until": "09:30"}, "buy 100 on-open", "time_in_force (A2)"),
    ],
)
def test_refusals(settings, order, refusal):
    Day(**settings).check(f"B {order}", f"B rejected {refusal}")


def test_the_open_books_what_is_left_and_then_sets_off_stops():
    day = Day().given("away X 9.90 10.20", "T buy 100 stop=10.00", "B buy 100 on-open", "S sell 300 @10.05")
    day.given("M sell 500 @9.95 hidden min=500", "L buy 100 @9.00 on-open")
    assert day.at("09:30") == [
        *["S fills 100 @10.05", "B fills 100 @10.05", "L cancelled (A2)"],
        *["S fills 100 @10.05", "T fills 100 @10.05"],
    ]
    assert day.auctions() == ["open auction 100 @10.05"]


def test_the_close_refills_a_reserve_and_leaves_a_stop_armed():
    day = Day(until="15:00").given("R buy 500 @10.00 floor=100 gtc", "T sell 100 stop=10.00 gtc", "S sell 200 on-close")
    day.at("16:00")
    assert day.feed[-5:-2] == ["execute 100 @10.00", "trade 100 @10.00", "close auction 200 @10.00"]
    assert day.feed[-2:] == ["add buy 100 @10.00", "closed"]
    assert (day.book(), list(day.waiting())) == (["R 300 @10.00"], ["T"])


def test_a_market_order_keeps_within_its_firms_limits():
    day = Day(until="15:00").given(cmd.ConfigureSession("B", "B", "B"), cmd.SetRiskLimits("B", price_collar_bps=100))
    day.given("away X 10.00 10.02", "B buy 100 on-close", "S sell 100 @10.50 on-close")
    day.check("force", "B cancelled (A2)", "S cancelled (A2)")


def test_the_close_is_the_next_days_reference():
    day = Day(until="15:00").given("B buy 100 @20.00 on-close", "S sell 100 @20.00 on-close")
    day.at("20:00")
    day.given(cmd.StartDay(2), cmd.SetPhase("", Phase.QUEUING), "B2 buy 100 on-open", "S2 sell 100 on-open")
    day.check("force", "S2 fills 100 @20.00", "B2 fills 100 @20.00")


def test_a_close_with_no_trade_is_at_the_last_price():
    day = Day(until="15:00").given("B buy 100 @20.00", "S sell 100 @20.00", "force")
    assert day.feed == ["close auction 0 @20.00", "closed"]


@pytest.mark.parametrize("auctions", [False, True])
def test_a_day_with_extended_hours(auctions):
    day = Day(extended=True, auctions=auctions).given("away X 10.00 10.02", "bands 9.90 10.10", "D buy 100 @9.95")
    day.given("G buy 100 @9.94 gtc", "E sell 300 @10.20 extended")
    assert "waits for regular hours" in day.waiting()["D"]
    day.check("B buy 100 @10.20 extended", "B accepted", "E fills 100 @10.20", "B fills 100 @10.20")
    day.restart()
    day.at("09:30")
    assert day.book() == ["D 100 @9.95", "G 100 @9.94", "E 200 @10.20"]
    day.check("I buy 100 @10.20 ioc", "I accepted", "I cancelled (E1) (N4)")
    assert day.at("16:00") == ["D expired", "G repriced off the book (A1)"]
    assert day.book() == ["E 200 @10.20"]
    day.check("A buy 100 @10.20 ioc after_hours", "A accepted", "E fills 100 @10.20", "A fills 100 @10.20")
    assert day.at("20:00") == ["E expired"]
    assert list(day.waiting()) == ["G"]


def test_updates_go_out_in_their_windows_and_only_after_a_change():
    day = Day().given("B buy 100 @10.00 on-open", "S sell 300 @10.00 on-open", "C buy 100 on-close")
    for before, due, order, update in [
        ("07:59:59", "08:00", None, "100 @10.00 -200"),
        ("08:30:04", "08:30:05", "B2 buy 100 on-open", "200 @10.00 -100"),
        ("14:59:59", "15:00", None, "0 @0.00 +100"),
        ("15:59:10", "15:59:11", "S2 sell 100 @10.00", "100 @10.00 +0"),
    ]:
        day.at(before)
        assert before == "14:59:59" or day.feed == []
        day.given(*[order] * bool(order)).at(due)
        assert day.feed == [f"update {update}"]
        assert day.engine.next_deadline_ns() == 0


def halted():
    day = Day(until="11:00").given("B buy 100 @10.00", "S sell 100 @10.00", "halt on", "halt off")
    assert day.feed == ["quote-only"]
    return day


def test_a_reopening_is_five_minutes_after_the_halt():
    day = halted().given("B1 buy 100 @10.50", "S1 sell 100 @10.20", "state open")
    assert day.at("11:04:59") == []
    day.restart()
    day.at("11:05")
    assert day.feed == ["trade 100 @10.20", "halt auction 100 @10.20", "open"]


def test_a_reopening_widens_its_collar_while_market_orders_would_be_left():
    day = halted().given("B1 buy 100", "S1 sell 100 @11.80")
    assert day.at("11:14:59") == []
    assert day.at("11:15") == ["S1 fills 100 @11.80", "B1 fills 100 @11.80"]


def test_a_second_halt_starts_the_reopening_again():
    day = halted()
    day.at("11:03")
    day.given("halt on", "halt off").at("11:07:59")
    assert day.auctions() == []
    day.at("11:08")
    assert day.auctions() == ["halt auction 0 @0.00"]


def test_a_reopening_that_reaches_the_close_joins_it():
    day = halted().given("B1 buy 100", "S1 sell 100 @10.10 on-close")
    assert day.at("16:00") == ["S1 fills 100 @10.10", "B1 fills 100 @10.10"]


def test_a_stock_that_is_halted_at_the_close_does_not_trade():
    day = Day(until="15:00").given(*EXAMPLE, "halt on")
    assert [line.split()[1] for line in day.at("16:00")] == ["cancelled"] * 4


def test_on_open_orders_join_the_reopening_of_a_stock_that_was_halted_at_the_open():
    day = Day().given("B buy 100 on-open", "S sell 100 @10.00", "halt on")
    day.at("10:00")
    day.given("halt off", "force")
    assert day.auctions() == ["halt auction 100 @10.00"]


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize(("kind", "was", "due"), [("open", "09:29", "09:40"), ("close", "15:59", "16:10")])
def test_an_operator_extends_a_scheduled_auction_with_its_cut_offs(extended, kind, was, due):
    day = Day(extended, until=was).given("extend 600", f"B buy 100 on-{kind}", f"S sell 100 @10.00 on-{kind}")
    assert day.at(f"{due[:3]}{int(due[3:]) - 1}:59") == []
    day.restart()
    assert day.at(due) == ["S fills 100 @10.00", "B fills 100 @10.00"]
    is_after = kind == "close"
    assert day.stock.state.name == ("CLOSED" if is_after and not extended else "OPEN")
    assert day.stock.hours is (Phase.AFTER_HOURS if is_after and extended else Phase.OPEN)


@pytest.mark.parametrize("extended", [False, True])
def test_a_halt_ends_the_regular_hours_that_an_extended_close_kept_going(extended):
    day = Day(extended, until="15:50").given("D buy 100 @9.00", "C buy 100 on-close", "extend 600")
    day.at("16:02")
    assert [line.split()[:2] for line in day.send("halt on")] == [["C", "cancelled"], ["D", "expired"]]
    day.given("halt off").at("17:00")
    assert day.auctions() == []
    assert (day.stock.state.name, day.stock.hours.name) == (("OPEN", "AFTER_HOURS") if extended else ("CLOSED", "OPEN"))


@pytest.mark.parametrize("extended", [False, True])
def test_an_open_that_is_put_off_past_the_close_is_not_held(extended):
    day = Day(extended, until="09:00").given("extend 25200")
    day.at("17:00")
    assert day.auctions() == []
    assert (day.stock.state.name, day.stock.hours.name) == (("OPEN", "AFTER_HOURS") if extended else ("CLOSED", "OPEN"))


def test_an_open_waits_for_the_end_of_a_restart():
    day = Day().given("B buy 100 on-open", "S sell 100 @10.00", "G sell 100 @9.99", cmd.HoldMarkets(True))
    assert day.at("09:31") == []
    day.given(cmd.CancelOnDisconnect("G")).restart()
    day.check(cmd.HoldMarkets(False), "S fills 100 @10.00", "B fills 100 @10.00")


def test_a_close_that_was_missed_by_more_than_half_an_hour_is_not_held():
    day = Day(until="15:00").given(*EXAMPLE)
    day.now_ns = time_ns("16:30:01")
    assert [line.split()[1] for line in day.send(cmd.SetPhase("", Phase.CLOSED))] == ["cancelled"] * 4


def test_listing_a_stock_without_auctions_cancels_their_orders():
    Day(until="15:00").given("C buy 100 on-close").check(cmd.ListEquity("AAPL"), "C cancelled (A2)")
