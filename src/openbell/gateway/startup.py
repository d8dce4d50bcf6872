"""Bringing a recovered engine into line with the configuration. Each difference is a command, so it is journaled."""

from collections.abc import Iterator

from openbell.engine import commands as cmd
from openbell.engine.core import Engine
from openbell.engine.equities.market import EquityMarket
from openbell.engine.terms import TradingState
from openbell.gateway.config import Config


def startup_commands(config: Config, engine: Engine) -> Iterator[cmd.Command]:
    for venue in list(engine.context.routing_table):
        yield cmd.SetRoute(venue, 0, False)
    yield from _sessions(config, engine)
    yield from _listings(config, engine)


def _sessions(config: Config, engine: Engine) -> Iterator[cmd.Command]:
    configured = {session.comp_id: session for session in config.session}
    for name, owner in list(engine.desk.owners.items()):
        # However the last run ended, it disconnected everyone.
        if (name not in configured or configured[name].cancel_on_disconnect) and owner.by_id:
            yield cmd.CancelOnDisconnect(name)
    for name, session in configured.items():
        known, wanted = engine.desk.owners.get(name), (session.firm, session.member, session.max_replaces)
        if known is None or (known.firm, known.member, known.max_replaces) != wanted:
            yield cmd.ConfigureSession(name, *wanted)


def _listings(config: Config, engine: Engine) -> Iterator[cmd.Command]:
    configured = {equity.symbol: round(equity.market_maker_peg_percent * 100) for equity in config.equity}
    state = TradingState.OPEN if config.venue.schedule == "always-open" else TradingState.QUEUING
    for symbol in [symbol for symbol in engine.markets if symbol not in configured]:
        yield cmd.Delist(symbol)
    for symbol, peg_bps in configured.items():
        market = engine.markets.get(symbol)
        if not isinstance(market, EquityMarket) or market.market_maker_peg_bps != peg_bps:
            yield cmd.ListEquity(symbol, state, peg_bps)
