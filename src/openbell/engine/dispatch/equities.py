"""Commands about stocks."""

from typing import Final

from openbell.engine.dispatch.handler import Handler, TimerHandler, handle
from openbell.engine.equities.market import EquityMarket
from openbell.engine.state import EngineState
from openbell.engine.vocabulary import commands as cmd


def _restrict_short_sales(engine: EngineState, command: cmd.SetShortSaleRestriction) -> None:
    if isinstance(market := engine.markets.get(command.symbol), EquityMarket):
        market.restrict_short_sales(command.active)


def _set_price_bands(engine: EngineState, command: cmd.SetPriceBands) -> None:
    if isinstance(market := engine.markets.get(command.symbol), EquityMarket):
        market.set_price_bands(command.lower, command.upper)


def _list(engine: EngineState, command: cmd.ListEquity) -> None:
    if (known := engine.markets.get(command.symbol)) is not None and known.delisted:
        known.resumes_to = None  # it is a new listing, so the end of an old halt must not close it
    engine.listings.list_equity(command)
    if isinstance(market := engine.markets[command.symbol], EquityMarket):
        market.set_round_lots(command.round_lot, market.reported_round_lot)


def _set_round_lot(engine: EngineState, command: cmd.SetRoundLot) -> None:
    if isinstance(market := engine.markets.get(command.symbol), EquityMarket):
        market.set_round_lots(market.listed_round_lot, max(command.shares, 0))


COMMANDS: Final[list[Handler]] = [
    handle(10, cmd.ListEquity, _list),
    handle(16, cmd.SetShortSaleRestriction, _restrict_short_sales),
    handle(17, cmd.SetPriceBands, _set_price_bands),
    handle(49, cmd.SetRoundLot, _set_round_lot),
]
TIMERS: Final[dict[int, TimerHandler]] = {}
