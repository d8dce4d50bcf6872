"""A class follows its underlying's halts, and its state covers the series that are listed during it."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import Phase, TradingState
from tests.engine.options.rig import CALL, PUT, OptionRig

LATE = "XYZ270115C00105000"
HALT, LIFT = cmd.SetRegulatoryHalt("XYZ", True), cmd.SetRegulatoryHalt("XYZ", False)
BY_OPERATOR = cmd.SetState("XYZ", TradingState.HALTED), cmd.SetState("XYZ", TradingState.OPEN)


@pytest.fixture
def rig():
    return OptionRig().given(cmd.ListEquity("XYZ"), cmd.SetPhase("", Phase.OPEN), "quote MM1 5.00 5.20")


@pytest.mark.parametrize(("halt", "lift"), [(HALT, LIFT), BY_OPERATOR])
def test_options_halt_with_their_stock_and_reopen_by_the_opening_rule(rig, halt, lift):
    rig.given(halt).check("B1 buy 1 @5.20", "B1 rejected not_open (N6)")
    rig.given(lift)
    assert (rig.state(CALL), rig.state(PUT)) == ("open", "queuing")


def test_an_underlying_that_is_not_listed_here_halts_them_too():
    rig = OptionRig().given("quote MM1 5.00 5.20", HALT)
    assert rig.engine.listings.is_followed("XYZ") and rig.state() == "halted"
    assert rig.given(LIFT).state() == "open"
    assert rig.given(HALT, cmd.SetClassState("XYZ", TradingState.OPEN)).state() == "open"


@pytest.mark.parametrize("command", ["open", "force", "state queuing", cmd.SetClassState("XYZ", TradingState.OPEN)])
def test_nothing_opens_a_series_while_its_stock_is_halted(rig, command):
    assert rig.given(HALT, command).state() == "halted"


@pytest.mark.parametrize("commands", [["state halted", HALT], [HALT, "state halted"]])
def test_a_series_own_halt_outlasts_its_stocks(rig, commands):
    assert rig.given(*commands, LIFT).state() == "halted"


def test_the_schedule_moves_on_behind_a_halt(rig):
    assert rig.given("phase closed", HALT, "day 1", "phase queuing").state() == "halted"
    assert rig.given("away X 5.00 5.20", "phase open").state() == "halted"
    assert rig.given(LIFT).state() == "open"


def test_an_operators_halt_of_the_stock_holds_until_the_options_close(rig):
    assert rig.given(BY_OPERATOR[0], cmd.SetPhase("", Phase.CLOSED)).state() == "halted"
    assert rig.given("phase closed", "day 1", "phase queuing").state() == "queuing"


@pytest.mark.parametrize(
    ("halt", "lift"),
    [(HALT, LIFT), (cmd.SetClassState("XYZ", TradingState.HALTED), cmd.SetClassState("XYZ", TradingState.OPEN))],
)
def test_a_series_that_is_listed_during_a_halt_is_halted(rig, halt, lift):
    assert rig.given(halt, cmd.ListSeries("XYZ", [LATE], starts_open=True)).state(LATE) == "halted"
    assert rig.given(lift, f"quote MM1 5.00 5.20 in={LATE}").state(LATE) == "open"
