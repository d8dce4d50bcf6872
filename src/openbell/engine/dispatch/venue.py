"""Commands from an operator, the schedule and the clock, whatever the instrument."""

from heapq import heappush
from typing import Final

from openbell.engine.dispatch.handler import Handler, TimerHandler, handle
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.editions import Rules
from openbell.engine.lifecycle.trading_state import follow_operator
from openbell.engine.state import EngineState
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import Phase


def _set_state(engine: EngineState, command: cmd.SetState) -> None:
    if (market := engine.markets.get(command.symbol)) is not None:
        follow_operator(market, command.state, command.force)
        engine.listings.follow_underlying(command.symbol)


def _set_rules(engine: EngineState, command: cmd.SetRules) -> None:
    engine.context.rules = Rules(command.edition)
    engine.listings.follow_underlyings()
    for market in _stocks(engine):
        market.rules_changed()


def _stocks(engine: EngineState) -> list[EquityMarket]:
    return [market for market in engine.markets.values() if isinstance(market, EquityMarket)]


def _hold_markets(engine: EngineState, command: cmd.HoldMarkets) -> None:
    context = engine.context
    context.holding = command.active
    if command.active:
        return
    unsettled, context.unsettled = context.unsettled, {}
    for symbol, has_opened in unsettled.items():
        if (market := engine.markets.get(symbol)) is not None:
            market.end_hold(has_opened)
    while context.postponed:
        heappush(context.timers, context.postponed.pop())


def _end_day(engine: EngineState, command: cmd.EndDay) -> None:
    engine.national.drop_operators_quotes()
    for market in _stocks(engine):
        market.end_day(command.restricted_before)


def _set_market_collar(engine: EngineState, command: cmd.SetMarketCollar) -> None:
    engine.context.market_collar = command


def _set_phase(engine: EngineState, command: cmd.SetPhase) -> None:
    engine.listings.set_phase(command.root, command.phase)
    if command.phase is Phase.CLOSED:
        engine.scripted.close(command.root)


def _set_kill_switch(engine: EngineState, command: cmd.SetKillSwitch) -> None:
    engine.orders.set_kill_switch(command.firm, command.active)
    if command.active:
        engine.scripted.kill(command.firm)


COMMANDS: Final[list[Handler]] = [
    handle(11, cmd.Delist, lambda engine, c: engine.listings.delist(c.symbol)),
    handle(12, cmd.SetState, _set_state),
    handle(13, cmd.Tick, lambda engine, c: None),
    handle(31, cmd.SetPhase, _set_phase),
    handle(32, cmd.StartDay, lambda engine, c: engine.listings.start_day(c.day)),
    handle(33, cmd.Resume, lambda engine, c: engine.context.resume(c.until_ns)),
    handle(37, cmd.SetRiskLimits, lambda engine, c: engine.orders.risk.set_limits(c)),
    handle(38, cmd.SetKillSwitch, _set_kill_switch),
    handle(39, cmd.BustTrade, lambda engine, c: engine.orders.bust(c)),
    handle(40, cmd.DropTimer, lambda engine, c: engine.context.drop_timer((c.due_ns, c.kind, c.number, c.name))),
    handle(41, cmd.SetRules, _set_rules),
    handle(42, cmd.HoldMarkets, _hold_markets),
    handle(43, cmd.EndDay, _end_day),
    handle(44, cmd.SetMarketCollar, _set_market_collar),
]
TIMERS: Final[dict[int, TimerHandler]] = {}
