"""What the audit has found, each reduced to a case that needs no seed."""

from dataclasses import replace

import pytest

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import CENT
from openbell.engine.vocabulary.terms import Phase, TradingState
from tests.engine.complex.rig import SYMBOLS, OptionsRig


@pytest.mark.parametrize("mirrored", [False, True])
def test_two_orders_on_a_route_timer_both_go_when_the_away_quote_moves(mirrored):
    rig = OptionsRig(mirrored, "in=C", route_timer_ms=100).given(cmd.SetRoute("X", 0, True), "away C 1.90 2.00")
    rig.given("B1 buy 5 @2.10 routable", "B2 buy 5 @2.10 routable")
    assert [line for line in rig.send("away C 1.90 1.95x20") if "route" in line] == [
        "route 5 @1.95 to X",
        "route 5 @1.95 to X",
    ]
    assert rig.resting() == ["QC 100", "QC 100"]


def test_an_operators_queue_does_not_end_the_listing_markets_halt():
    rig = OptionsRig().given(cmd.SetRegulatoryHalt("XYZ", True), "set S queuing")
    stock, series = (rig.engine.markets[SYMBOLS[name]] for name in "SA")
    assert (stock.state, series.state) == (TradingState.HALTED, TradingState.HALTED)
    rig.given(cmd.SetPhase("", Phase.OPEN))
    assert (stock.state, series.state) == (TradingState.HALTED, TradingState.HALTED)
    rig.given(cmd.SetRegulatoryHalt("XYZ", False))
    assert (stock.state, series.state) == (TradingState.OPEN, TradingState.OPEN)


def test_a_directed_order_that_an_opening_leaves_is_routed_on_the_tick():
    rig = OptionsRig(instrument="in=C", drill_through=CENT)
    rig.given(cmd.SetRoute("Y", 0, True), "set C queuing", "quote C 1.80 2.21x1")
    order = rig.parse("B buy 5 @3.00 routable")
    order.instructions = replace(order.instructions, directed_to="Y")
    assert "route 4 @2.51 to Y" in rig.given(order).send(cmd.SetState(SYMBOLS["C"], TradingState.OPEN))
