"""Commands and timers of option classes, series, strategies and their auctions."""

from typing import Final

from openbell.engine.auctions.market import OptionMarket
from openbell.engine.complex.bust import bust_fill
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.dispatch.handler import Handler, TimerHandler, handle
from openbell.engine.lifecycle.context import OPENING_UPDATES, PERIOD_END
from openbell.engine.state import EngineState
from openbell.engine.vocabulary import commands as cmd

MASS_QUOTE: Final = 24


def _appoint(engine: EngineState, command: cmd.Appoint) -> None:
    engine.context.appointments.pop(command.member, None)
    if command.roots:
        engine.context.appointments[command.member] = set(command.roots)


def _cancel_quotes(engine: EngineState, command: cmd.CancelQuotes) -> None:
    requester = engine.orders.owner(command.session)
    owners = [owner for owner in engine.orders.owners.values() if owner.firm == requester.firm]
    engine.quotes.cancel(owners, requester, command)


def _pull_quotes(engine: EngineState, command: cmd.PullQuotes) -> None:
    engine.quotes.pull_session(engine.orders.owner(command.session))


def _set_quote_risk(engine: EngineState, command: cmd.SetQuoteRisk) -> None:
    engine.orders.owner(command.session)
    engine.listings.quote_risk.configure(command, engine.orders.owners)


def _bust_fill(engine: EngineState, command: cmd.BustFill) -> None:
    bust_fill(engine.context, engine.orders.owner(command.terms.session), command)


def _define_strategy(engine: EngineState, command: cmd.DefineStrategy) -> None:
    strategy = engine.listings.strategies.resolve(command.terms)
    if isinstance(strategy, StrategyMarket):
        engine.listings.strategies.keep(strategy)


def _end_period(engine: EngineState, number: int, symbol: str) -> None:
    if isinstance(market := engine.markets.get(symbol), OptionMarket):
        market.period_ended(number)


COMMANDS: Final[list[Handler]] = [
    handle(MASS_QUOTE, cmd.MassQuote, lambda engine, c: engine.quotes.quote(engine.orders.owner(c.session), c)),
    handle(25, cmd.DefineClass, lambda engine, c: engine.listings.define_class(c)),
    handle(26, cmd.ListSeries, lambda engine, c: engine.listings.list_series(c)),
    handle(27, cmd.RemoveClass, lambda engine, c: engine.listings.remove_class(c.root)),
    handle(28, cmd.SetMaxWidth, lambda engine, c: engine.listings.set_max_width(c.root, c.width)),
    handle(29, cmd.Appoint, _appoint),
    handle(30, cmd.SetClassState, lambda engine, c: engine.listings.set_class_state(c.root, c.state, c.force)),
    handle(34, cmd.CancelQuotes, _cancel_quotes),
    handle(35, cmd.PullQuotes, _pull_quotes),
    handle(36, cmd.NewCross, lambda engine, c: engine.orders.cross(c)),
    handle(60, cmd.SetQuoteRisk, _set_quote_risk),
    handle(61, cmd.ResetQuoteRisk, lambda engine, c: engine.listings.quote_risk.reset(c.firm, c.roots or None)),
    handle(62, cmd.BustFill, _bust_fill),
    handle(80, cmd.DefineStrategy, _define_strategy),
]
TIMERS: Final[dict[int, TimerHandler]] = {
    PERIOD_END: _end_period,
    OPENING_UPDATES: lambda engine, _, root: engine.listings.publish_opening_updates(root),
}
