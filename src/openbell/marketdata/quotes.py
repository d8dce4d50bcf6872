# mypyc: compile
"""One away venue's protected quotes: taken from its books or from the SIP, and submitted when they change."""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.vocabulary.commands import AwayQuote, Command
from openbell.engine.vocabulary.prices import MAX_PRICE, NO_PRICE
from openbell.engine.vocabulary.terms import MAX_QUANTITY
from openbell.marketdata.book import Book, Depth, Level

FLUSH_SYMBOLS: Final = 250  # in one call: each may become a command for the engine, and a fail-over touches them all

_IGNORE: Final = 0
_ONE_PRICE: Final = 1
_ACROSS_PRICES: Final = 2
_ODD_LOTS: Final = {"ignore": _IGNORE, "one-price": _ONE_PRICE, "across-prices": _ACROSS_PRICES}


@final
@mypyc_attr(acyclic=True)
class Quote:
    """A side whose price or size makes no sense is absent."""

    def __init__(self, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.bid_size = min(bid_size, MAX_QUANTITY) if bid_size > 0 and 0 < bid <= MAX_PRICE else 0
        self.ask_size = min(ask_size, MAX_QUANTITY) if ask_size > 0 and 0 < ask <= MAX_PRICE else 0
        self.bid = bid if self.bid_size else NO_PRICE
        self.ask = ask if self.ask_size else NO_PRICE
        self.channel = ""  # of the SIP that carried it

    def same(self, other: "Quote") -> bool:
        return (
            self.bid == other.bid
            and self.bid_size == other.bid_size
            and self.ask == other.ask
            and self.ask_size == other.ask_size
        )


NO_QUOTE: Final = Quote(0, 0, 0, 0)


def _best(levels: list[Level], round_lot: int, odd_lots: int) -> tuple[int, int]:
    """The rank and the size, in whole round lots, that the venue would report to the SIP."""
    size = 0
    index: i64 = len(levels) - 1
    while index >= 0:
        level = levels[index]
        if odd_lots == _ACROSS_PRICES:
            size += level.size
        else:
            size = level.size if odd_lots == _ONE_PRICE else level.round_size
        if size >= round_lot:
            return level.rank, size - size % round_lot
        index -= 1
    return 0, 0


@final
class VenueQuotes:
    def __init__(
        self, name: str, is_listed: Callable[[str], bool], submit: Callable[[Command], None], odd_lots: str = "ignore"
    ) -> None:
        self.name = name
        self.submitted = 0
        self._is_listed = is_listed
        self._submit = submit
        self._odd_lots = _ODD_LOTS[odd_lots]
        self._books: list[Book] = []  # empty while the SIP is the source
        self._sip: dict[str, Quote] = {}
        self._sent: dict[str, Quote] = {}
        self._pending: set[str] = set()

    def quoted(self) -> int:
        return len(self._sent)

    def use(self, books: list[Book]) -> None:
        """Quote from these books from now on, or from the SIP if there are none."""
        self._books = books
        self._pending.update(self._sent)
        self._pending.update(self._sip)
        for book in books:
            book.touch_all()

    def on_sip(self, symbol: str, quote: Quote) -> None:
        self._sip[symbol] = quote
        if not self._books:
            self._pending.add(symbol)

    def withdraw_sip(self, channel: str) -> None:
        for symbol in [symbol for symbol, quote in self._sip.items() if quote.channel == channel]:
            del self._sip[symbol]
            self._pending.add(symbol)

    def flush(self) -> bool:
        """Submit what has changed. Returns whether there is more."""
        room: i64 = FLUSH_SYMBOLS
        while self._pending and room:
            symbol = self._pending.pop()
            self._send(symbol, self._look_up(symbol))
            room -= 1
        for book in self._books:
            if not room:
                break
            batch = book.changed[:room]  # oldest first, so that a busy symbol cannot hold back a quiet one
            del book.changed[:room]
            room -= len(batch)
            for depth in batch:
                depth.changed = False
                if self._is_listed(depth.symbol):
                    self._send(depth.symbol, self._protected(book, depth))
        return room == 0

    def _look_up(self, symbol: str) -> Quote:
        for book in self._books:
            depth = book.depths.get(symbol)
            if depth is not None:
                return self._protected(book, depth)
        return NO_QUOTE if self._books else self._sip.get(symbol, NO_QUOTE)

    def _protected(self, book: Book, depth: Depth) -> Quote:
        if book.ended or not depth.is_trading():
            return NO_QUOTE
        bid, bid_size = _best(depth.bids, depth.round_lot, self._odd_lots)
        ask, ask_size = _best(depth.asks, depth.round_lot, self._odd_lots)
        return Quote(bid, bid_size, -ask, ask_size)

    def _send(self, symbol: str, quote: Quote) -> None:
        if quote.same(self._sent.get(symbol, NO_QUOTE)):
            return
        if quote.bid_size or quote.ask_size:
            self._sent[symbol] = quote
        else:
            del self._sent[symbol]
        self.submitted += 1
        self._submit(AwayQuote(self.name, symbol, quote.bid, quote.bid_size, quote.ask, quote.ask_size))
