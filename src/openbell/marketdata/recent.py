# mypyc: compile
"""What anyone may know of the market beyond the books: recent trades, and which books have just changed."""

from collections import deque
from typing import Final, final

from mypy_extensions import mypyc_attr

from openbell.engine.vocabulary.tape import AuctionStarted, AuctionTraded, Delisted, TapeEvent, TradeBroken, Traded

TRADES_KEPT: Final = 500  # for each instrument: enough for a chart, while the journal has them all
AUCTIONS_KEPT: Final = 200  # they last a tenth of a second, so people mostly see them afterwards


@final
@mypyc_attr(acyclic=True)
class Print:
    def __init__(self, symbol: str, trade_id: int, time_ns: int, quantity: int, price: int) -> None:
        self.symbol = symbol
        self.trade_id = trade_id
        self.time_ns = time_ns
        self.quantity = quantity
        self.price = price
        self.busted = False


@final
@mypyc_attr(acyclic=True)
class AuctionRecord:
    def __init__(self, notice: AuctionStarted, started_ns: int) -> None:
        self.notice = notice
        self.started_ns = started_ns
        self.traded = 0
        self.notional = 0


@final
class PublicRecord:
    """Held in memory only, so it starts empty after a restart."""

    def __init__(self) -> None:
        self.trades: dict[str, deque[Print]] = {}
        self.auctions: dict[int, AuctionRecord] = {}  # by ID, oldest first
        self.watched: set[str] = set()
        self.changed: dict[str, list[Print]] = {}  # the watched instruments that have changed, with trades and busts

    def note(self, event: TapeEvent, time_ns: int) -> None:
        symbol = event.listing.symbol
        if self.watched and symbol in self.watched:
            self.changed.setdefault(symbol, [])
        if isinstance(event, Traded):
            self._add(Print(symbol, event.trade_id, time_ns, event.quantity, event.price))
        elif isinstance(event, AuctionTraded):
            if (record := self.auctions.get(event.auction_id)) is not None:
                record.traded += event.quantity
                record.notional += event.quantity * event.price
        elif isinstance(event, AuctionStarted):
            self.auctions[event.auction_id] = AuctionRecord(event, time_ns)
            if len(self.auctions) > AUCTIONS_KEPT:
                del self.auctions[next(iter(self.auctions))]
        elif isinstance(event, TradeBroken):
            for trade in self.trades.get(symbol, ()):
                if trade.trade_id == event.trade_id:
                    trade.busted = True
                    self._tell(trade)
        elif isinstance(event, Delisted):
            self.trades.pop(symbol, None)

    def _add(self, trade: Print) -> None:
        trades = self.trades.get(trade.symbol)
        if trades is None:
            trades = self.trades[trade.symbol] = deque(maxlen=TRADES_KEPT)
        trades.append(trade)
        self._tell(trade)

    def _tell(self, trade: Print) -> None:
        if self.changed and trade.symbol in self.changed:
            self.changed[trade.symbol].append(trade)
