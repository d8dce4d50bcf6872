"""Commands and timers of stocks' hours and auctions."""

from typing import Final

from openbell.engine.auctions.stocks.market import AUCTION_END, StockMarket
from openbell.engine.auctions.stocks.updates import AUCTION_UPDATE, publish_update
from openbell.engine.dispatch.handler import Handler, TimerHandler, handle
from openbell.engine.state import EngineState
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import StockAuction


def _set_hours(engine: EngineState, command: cmd.SetStockHours) -> None:
    engine.context.stock_hours = command
    for stock in engine.markets.values():
        if isinstance(stock, StockMarket) and stock.auctions is not None:
            stock.auctions.update_due_ns = 0
            stock.note_change()


def _start(engine: EngineState, command: cmd.StartAuction) -> None:
    stock = engine.markets.get(command.symbol)
    if isinstance(stock, StockMarket) and stock.auctions is not None and not stock.why_not_start(command.kind):
        stock.start_auction(stock.auctions, command.kind, command.duration_ns)
        engine.listings.follow_underlying(command.symbol)


def _extend(engine: EngineState, command: cmd.ExtendAuction) -> None:
    stock = engine.markets.get(command.symbol)
    if isinstance(stock, StockMarket) and stock.auctions is not None and stock.next_auction() is not StockAuction.NONE:
        stock.extend_auction(stock.auctions, command.by_ns)


def _force(engine: EngineState, command: cmd.ForceAuction) -> None:
    stock = engine.markets.get(command.symbol)
    if isinstance(stock, StockMarket) and stock.auctions is not None and stock.next_auction() is not StockAuction.NONE:
        stock.force_auction(stock.auctions)
        engine.listings.follow_underlying(command.symbol)


def _end(engine: EngineState, _: int, symbol: str) -> None:
    if isinstance(stock := engine.markets.get(symbol), StockMarket):
        stock.end_auction_if_due()
        engine.listings.follow_underlying(symbol)


def _update(engine: EngineState, due_ns: int, symbol: str) -> None:
    if isinstance(stock := engine.markets.get(symbol), StockMarket) and stock.auctions is not None:
        publish_update(stock, stock.auctions, due_ns)


COMMANDS: Final[list[Handler]] = [
    handle(140, cmd.SetStockHours, _set_hours),
    handle(141, cmd.StartAuction, _start),
    handle(142, cmd.ExtendAuction, _extend),
    handle(143, cmd.ForceAuction, _force),
]
TIMERS: Final[dict[int, TimerHandler]] = {AUCTION_END: _end, AUCTION_UPDATE: _update}
