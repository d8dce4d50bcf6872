"""The quote risk monitor (rule O6)."""

import pytest

from openbell.engine.saved import snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import Capacity, TradingState
from tests.engine.options.rig import CALL, PUT
from tests.support.engine import stored

PULLED = "MM1 cancelled (O6)"
QUOTES = ["quote MM1 5.00x100 5.20x100", f"quote MM1 5.00x100 5.20x100 in={PUT}"]


def limits(contracts=0, executions=0, percent=0):
    return cmd.SetQuoteRisk("MM1", contracts, executions, percent, 1000)


def is_stopped(rig):
    return rig.send("quote MM1 4.00 6.00") == ["quote refused risk_limit"]


def test_fills_of_60_and_50_in_two_series_pull_the_class(rig):
    rig.given(limits(contracts=100), *QUOTES, "quote MM2 4.00 6.00", "B1 buy 60 @5.20")
    fills = ["B2 accepted", "MM1 fills 50 @5.20", "B2 fills 50 @5.20"]
    rig.check(f"B2 buy 50 @5.20 in={PUT}", *fills, "MM1 told of 4 sides in XYZ", *[PULLED] * 4)
    assert rig.book() + rig.book(PUT) == ["MM2 100 @4.00", "MM2 100 @6.00"]
    assert is_stopped(rig)
    rig.check("quote MM1 - -", "quote taken")


@pytest.mark.parametrize(
    ("limit", "sizes"),
    [(limits(contracts=10), [9, 1]), (limits(executions=3), [1, 1, 1]), (limits(percent=100), [33, 33, 33, 1])],
)
def test_each_limit_is_reached_exactly(rig, limit, sizes):
    rig.given(limit, *QUOTES)
    for number, size in enumerate(sizes):
        assert (PULLED in rig.send(f"B{number} buy {size} @5.20")) == (number == len(sizes) - 1)


def test_a_percentage_is_of_the_size_last_quoted(rig):
    rig.given(limits(percent=140), "quote MM1 5.00x10 5.20x10", "B1 buy 4 @5.20", "quote MM1 5.00x10 5.20x3")
    rig.engine = snapshot.load(stored(snapshot.save(rig.engine)))
    assert PULLED not in rig.send("B2 buy 1 @5.20") + rig.send("B3 buy 1 @5.20")
    assert PULLED in rig.send("B4 buy 1 @5.20")


@pytest.mark.parametrize(("wait_ms", "stopped"), [(999, True), (1000, False)])
def test_the_window_rolls(rig, wait_ms, stopped):
    rig.given(limits(contracts=100), *QUOTES, "B1 buy 60 @5.20", f"wait {wait_ms}", "S1 sell 50 @5.00")
    assert is_stopped(rig) == stopped


def test_the_pull_comes_before_the_order_trades_on(rig):
    rig.given(limits(executions=1), "quote MM1 5.00x1 5.20x1", "S1 sell 1 @5.30")
    assert rig.send("B1 buy 2 @5.30")[3:6] == ["MM1 told of 1 sides in XYZ", PULLED, "S1 fills 1 @5.30"]


def test_a_quote_that_takes_stops_at_the_limit_and_its_later_entries_are_refused(rig):
    rig.given(limits(executions=2), *(f"S{n} sell 1 @5.0{n}" for n in range(3)))
    entries = [rig.parse(line).entries[0] for line in ("quote MM1 5.10 5.20", QUOTES[1])]
    lines = rig.send(cmd.MassQuote("MM1", Capacity.AGENCY, entries))
    assert (lines[0], lines[-2:]) == ("quote refused risk_limit", [PULLED] * 2)
    assert rig.book() + rig.book(PUT) == ["S2 1 @5.02"]


def test_the_whole_firm_is_pulled_and_each_session_is_told_its_own_count(rig):
    rig.given(cmd.ConfigureSession("TWIN", "MM1", "A"), limits(executions=1), "quote MM1 - 5.20x1")
    lines = rig.given(f"quote TWIN 5.00 5.20 in={PUT}").send("B1 buy 1 @5.20")
    assert lines[3:] == ["MM1 told of 0 sides in XYZ", "TWIN told of 2 sides in XYZ", *["TWIN cancelled (O6)"] * 2]
    rig.check("quote TWIN 5.00 5.20", "quote refused risk_limit")


def test_an_opening_trade_completes_and_the_next_series_opens_without_the_firm(queuing):
    queuing.given(limits(contracts=5), *QUOTES, "B1 buy 6 @5.20", "B2 buy 6 @5.20", f"B3 buy 6 @5.20 in={PUT}")
    assert queuing.fills(cmd.SetClassState("XYZ", TradingState.OPEN)) == {"B1": 6, "B2": 6, "MM1": 12}
    assert queuing.state(PUT) == "queuing"


def test_a_series_that_the_pulled_quote_was_holding_up_opens(queuing):
    queuing.given(limits(executions=1), QUOTES[0], f"quote MM1 5.30 5.50 in={PUT}", f"quote MM2 5.00 5.20 in={PUT}")
    queuing.given(cmd.SetClassState("XYZ", TradingState.OPEN))
    assert (queuing.state(PUT), queuing.given("B1 buy 1 @5.20").state(PUT)) == ("queuing", "open")


@pytest.mark.parametrize(
    "reset",
    [
        "quote MM1 - - reset",
        cmd.CancelQuotes("MM1", [], ["XYZ"], True),
        cmd.CancelQuotes("MM1", [CALL], [], True),
        cmd.CancelQuotes("MM1", [], [], True),
        cmd.ResetQuoteRisk("MM1", []),
        cmd.SetQuoteRisk("MM1"),
    ],
)
def test_a_stop_outlasts_a_restart_and_a_plain_cancel_until_it_is_reset(rig, reset):
    rig.given(limits(contracts=100), *QUOTES, "B1 buy 60 @5.20")
    rig.engine = snapshot.load(stored(snapshot.save(rig.engine)))
    rig.given("S1 sell 50 @5.00", cmd.CancelQuotes("MM1", [], []), cmd.ResetQuoteRisk("MM2", []))
    rig.engine = snapshot.load(stored(snapshot.save(rig.engine)))
    assert is_stopped(rig)
    assert not is_stopped(rig.given(reset, *QUOTES, "B2 buy 99 @5.20"))
