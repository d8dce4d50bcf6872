"""Rule O5."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from openbell.config.options import OptionClassConfig
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.terms import SECOND_NS, Phase, TradingState
from tests.engine.options.example_day import CLASSES, CLOCK_TIMES, PRINTED_TOTALS, seconds_by_class, steps
from tests.engine.options.rig import CALL, FIRST_DAY, MEMBERS, PUT, OptionRig


@pytest.mark.parametrize(
    ("day", "class_u", "percent"),
    [(CLOCK_TIMES, (78_609, 117_900), 64.11), (PRINTED_TOTALS, (85_869, 135_900), 62.51)],
    ids=["clock times", "printed totals"],
)
def test_the_filings_example(day, class_u, percent):
    rig, now = OptionRig().given(cmd.Appoint("A", list(CLASSES))), 0
    for root, symbols in CLASSES.items():
        rig.given(OptionClassConfig(root=root).rules(), cmd.SetPhase(root, Phase.OPEN))
        rig.given(cmd.ListSeries(root, symbols, starts_open=True))
    for second, step, symbol in steps(day):
        rig.wait(second - now)
        now = second
        lines = {"quote": f"quote MM1 {10 + second % 3} 15 in={symbol}", "purge": f"quote MM1 - - in={symbol}"}
        rig.given(lines.get(step) or cmd.SetState(symbol, TradingState.CLOSED))
    view = rig.quoting()
    assert seconds_by_class(view) == {"U": class_u, "V": (80_983, 84_515), "W": (0, 46_513)}
    assert (round(view["percent"], 2), view["compliant"]) == (percent, True)
    assert not rig.quoting(required_percent=65)["compliant"]


def test_exactly_sixty_percent_complies():
    rig = OptionRig().given(cmd.Delist(PUT), "quote MM1 5 6", "wait 60000", "quote MM1 - -", "wait 40000")
    assert rig.quoting()["compliant"]
    assert not rig.given("wait 1").quoting()["compliant"]


@pytest.mark.parametrize("change", ["quote MM1 5 -", "S1 sell 100 @5", "quote MM1 5 6 firm", cmd.PullQuotes("MM1")])
def test_what_stops_the_clock(rig, change):
    assert rig.given("quote MM1 5 6", "S0 sell 99 @7", "wait 3000", change, "wait 7000").seconds() == (3, 20)


def test_firms_count_together_and_overlap_once(rig):
    rig.given("quote MM1 5 6", "wait 2000", "quote MM1B 5 6", "wait 2000", "quote MM1 - -", "wait 1000")
    assert (rig.seconds("A"), rig.seconds("B")) == ((5, 10), (0, 10))


@pytest.mark.parametrize(
    ("days_to_expiry", "marks", "today", "tomorrow"),
    [
        (9, {"adjusted": True}, "adjusted series", "adjusted series"),
        (9, {"quarterly": True}, "quarterly series", "quarterly series"),
        (9, {"added_intraday": True}, "added intraday today", None),
        (271, {}, "expires in more than 270 days", None),
        (270, {}, None, None),
    ],
)
def test_exclusions_leave_both_sides_of_the_ratio(days_to_expiry, marks, today, tomorrow):
    symbol = osi.compose("XYZ", date.fromordinal(FIRST_DAY + days_to_expiry), True, 10_000)
    rig = OptionRig().given(cmd.ListSeries("XYZ", [symbol], starts_open=True, **marks), f"quote MM1 5 6 in={symbol}")
    for excluded in (today, tomorrow):
        assert rig.given("wait 1000").seconds() == ((0, 2) if excluded else (1, 3))
        assert rig.quoting()["classes"]["XYZ"]["series"][symbol]["excluded"] == excluded
        rig.given("day 1")


def test_a_mark_applies_to_the_whole_day(rig):
    rig.given("quote MM1 5 6", "wait 4000", cmd.ListSeries("XYZ", [CALL], adjusted=True), "wait 1000")
    assert rig.seconds() == (0, 5)
    assert rig.given(cmd.ListSeries("XYZ", [CALL]), "wait 1000").seconds() == (6, 12)


_STEPS = ["both", "both", "both", "one", "none", "sweep", "halt", "queue", "force", "force", "close", "down"]


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(*map(st.sampled_from, (_STEPS, list(MEMBERS), [CALL, PUT])), st.integers(0, 4)),
        min_size=10,
        max_size=40,
    )
)
def test_quoted_time_is_what_a_count_of_each_second_gives(script):
    rig, states, two_sided = OptionRig(), dict.fromkeys([CALL, PUT], "force"), set()
    quoted, eligible = {"A": 0, "B": 0}, 0
    for number, (step, firm, symbol, seconds) in enumerate(script):
        rig.symbol = symbol
        if step == "down":
            rig.send(cmd.Resume(rig.now_ns + 7 * SECOND_NS))
            rig.now_ns += 7 * SECOND_NS
        elif step in ("both", "one", "none"):
            if rig.send(f"quote {firm} " + {"both": "5 6", "one": "5 -", "none": "- -"}[step]) == ["quote taken"]:
                (two_sided.add if step == "both" else two_sided.discard)((firm, symbol))
        elif step == "sweep":
            rig.send(f"S{number} sell 999 @5 ioc")
        else:
            rig.send({"halt": "state halted", "queue": "state queuing", "close": "state closed"}.get(step, step))
            states[symbol] = step
        if step == "close" or (step == "sweep" and states[symbol] == "force"):
            two_sided = {quote for quote in two_sided if quote[1] != symbol}
        for _ in range(seconds):
            for series in (series for series, state in states.items() if state == "force"):
                eligible += 1
                for member in {MEMBERS[quoter] for quoter, where in two_sided if where == series}:
                    quoted[member] += 1
        rig.wait(seconds)
        assert [rig.seconds(member) for member in quoted] == [(count, eligible) for count in quoted.values()]
