"""Commands and timers of the national market."""

from typing import Final

from openbell.engine.dispatch.handler import Handler, TimerHandler, handle
from openbell.engine.lifecycle.context import FEEDBACK, ROUTE_ANSWER
from openbell.engine.lifecycle.trading_state import set_regulatory_halt
from openbell.engine.state import EngineState
from openbell.engine.vocabulary import commands as cmd


def _set_self_help(engine: EngineState, command: cmd.SetSelfHelp) -> None:
    engine.national.set_self_help(command.venue, command.active, True, "an operator said so")


def _set_regulatory_halt(engine: EngineState, command: cmd.SetRegulatoryHalt) -> None:
    if (market := engine.markets.get(command.symbol)) is not None:
        set_regulatory_halt(market, command.active)
        engine.listings.follow_underlying(command.symbol)
    else:
        engine.listings.halt_unlisted_underlying(command.symbol, command.active)


COMMANDS: Final[list[Handler]] = [
    handle(14, cmd.AwayQuote, lambda engine, c: engine.national.quote(c)),
    handle(15, cmd.SetSelfHelp, _set_self_help),
    handle(18, cmd.SetRegulatoryHalt, _set_regulatory_halt),
    handle(19, cmd.SetSource, lambda engine, c: engine.national.set_source(c.venue, c.sip_only)),
    handle(20, cmd.SetRoute, lambda engine, c: engine.national.set_route(c)),
    handle(21, cmd.RouteReport, lambda engine, c: engine.answers.report(c)),
    handle(22, cmd.WithdrawQuotes, lambda engine, c: engine.national.withdraw_quotes(c.venue)),
    handle(45, cmd.AwayDepth, lambda engine, c: engine.national.set_depth(c)),
    handle(46, cmd.LoseSight, lambda engine, c: engine.national.lose_sight(c.venue, c.options)),
    handle(47, cmd.DropQuotes, lambda engine, c: engine.national.drop_quotes(c.symbol, c.venues)),
    handle(48, cmd.SetSlow, lambda engine, c: engine.national.set_slow(c.venue, c.active)),
    handle(55, cmd.AmendRoutedFill, lambda engine, c: engine.answers.amend(c)),
]
TIMERS: Final[dict[int, TimerHandler]] = {
    ROUTE_ANSWER: lambda engine, route_id, _: engine.answers.answer_due(route_id),
    FEEDBACK: lambda engine, _, symbol: engine.national.feedback_ended(symbol),
}
