# mypyc: compile
"""One away venue's protected quotes: taken from its books or from the SIP, and submitted when they change.

A quote is in one of three states. It is known, it is known to be absent, or we have lost sight of it. One in the last
state is held as it was last seen, until its source speaks for it again or its time runs out (rule N2).
"""

from collections.abc import Callable
from itertools import islice
from typing import Final, final

import structlog
from mypy_extensions import i64

from openbell.engine.vocabulary.commands import AwayDepth, AwayQuote, Command, LoseSight, SetSlow
from openbell.marketdata.book import Best, Book, Depth
from openbell.marketdata.protected import NO_QUOTE, ODD_LOTS, Quote, behind_best, best_of, with_newer
from openbell.marketdata.symbols import Symbols

log = structlog.get_logger()

FLUSH_SYMBOLS: Final = 250  # in one call: each may become a command for the engine, and a fail-over touches them all
# Most messages change some price behind the best. Looking at 5,000 symbols a second keeps that from the engine's time.
_DEPTH_INTERVAL_NS: Final = 200_000


@final
class VenueQuotes:
    def __init__(
        self,
        name: str,
        symbols: Symbols,
        submit: Callable[[Command], None],
        odd_lots: str = "ignore",
        options: bool = False,
    ) -> None:
        self.name = name
        self.submitted = 0
        self.slow = False
        self.sip_messages = 0
        self._symbols = symbols
        self._submit = submit
        self._odd_lots: i64 = ODD_LOTS[odd_lots]
        self._options = options
        self._books: list[Book] = []  # empty while the SIP is the source
        self._spellings: dict[str, str] = {}  # the books' names for listed symbols, where they differ
        self._sip: dict[str, Quote] = {}
        self._sent: dict[str, Quote] = {}
        self._pending: set[str] = set()
        self._held: dict[str, Quote] = {}
        self._held_until_ns = 0  # zero for as long as it takes
        self._unconfirmed: set[str] = set()  # as far as the engine knows
        self._depth_sent: dict[str, tuple[list[int], list[int]]] = {}
        self._depth_due: dict[str, Depth | None] = {}
        self._depth_from_ns = 0

    def quoted(self) -> int:
        return len(self._sent)

    def held(self) -> int:
        return len(self._held)

    def use(self, books: list[Book]) -> None:
        """Quote from these books from now on, or from the SIP if there are none."""
        self._books = books
        self._pending.update(self._sent)
        self._pending.update(self._sip)
        self._learn_spellings()
        for book in books:
            book.touch_all()
        if books:
            self.set_slow(False)

    def on_sip(self, symbol: str, quote: Quote) -> None:
        self._sip[symbol] = quote
        if not self._books:
            self._pending.add(symbol)
            if self._held:
                self._held.pop(symbol, quote)

    def withdraw_sip(self, channel: str) -> list[str]:
        """Returns the symbols, for the caller to pass to `forget_if_gone`."""
        symbols = [symbol for symbol, quote in self._sip.items() if quote.channel == channel]
        for symbol in symbols:
            del self._sip[symbol]
        return symbols

    def forget_if_gone(self, symbol: str) -> bool:
        """Returns whether the engine has a quote that has gone, which the caller must then withdraw."""
        if symbol not in self._sent or symbol in self._held or not self._look_up(symbol).same(NO_QUOTE):
            return False
        del self._sent[symbol]
        self._unconfirmed.discard(symbol)
        self._depth_sent.pop(symbol, None)
        self.submitted += 1
        return True

    def set_slow(self, slow: bool) -> None:
        """Only quotes that we take from the SIP can be slow there."""
        if slow != self.slow and not (slow and self._books):
            self.slow = slow
            self._submit(SetSlow(self.name, slow))

    def adopt(self, symbol: str, quote: Quote) -> None:
        """The engine has this from before a restart."""
        self._sent[symbol] = quote

    def hold(self, now_ns: int, limit_ns: int, why: str) -> None:
        """We have lost sight of the quotes that the SIP does not have. A further loss does not extend their time."""
        if not self._held:
            self._held_until_ns = now_ns + limit_ns if limit_ns else 0
        self._held = {symbol: quote for symbol, quote in self._sent.items() if symbol not in self._sip}
        if self._held and len(self._unconfirmed) < len(self._sent):
            log.warning("quotes out of sight stay protected", venue=self.name, symbols=len(self._held), why=why)
            self._unconfirmed = set(self._sent)
            self._depth_sent = {}
            self._submit(LoseSight(self.name, self._options))

    def release(self) -> list[str]:
        """Stop holding quotes. Returns their symbols, for the caller to pass to `review` or `forget_if_gone`."""
        symbols = list(self._held)
        if symbols:
            self._held = {}
            self._learn_spellings()
        return symbols

    def release_if_due(self, now_ns: int) -> list[str]:
        if not self._held or not 0 < self._held_until_ns <= now_ns:
            return []
        log.warning("quotes out of sight for max_silence_ms are given up", venue=self.name, symbols=len(self._held))
        return self.release()

    def review(self, symbols: list[str]) -> None:
        self._pending.update(symbols)

    def flush(self) -> bool:
        """Submit the quotes that have changed. Returns whether there are more."""
        room: i64 = FLUSH_SYMBOLS
        while self._pending and room:
            symbol = self._pending.pop()
            if self._books:
                self._depth_due.setdefault(symbol, None)
            elif self._depth_sent:
                self._send_depth(symbol)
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
                self._read(book, depth)
        return room == 0

    def flush_depth(self, now_ns: int) -> None:
        """Submit the prices behind the best, for as many symbols as the time since the last call allows."""
        if self._depth_due:
            from_ns = max(self._depth_from_ns, now_ns - FLUSH_SYMBOLS * _DEPTH_INTERVAL_NS)
            batch = list(islice(self._depth_due, max(0, now_ns - from_ns) // _DEPTH_INTERVAL_NS))
            self._depth_from_ns = from_ns + len(batch) * _DEPTH_INTERVAL_NS
            for symbol in batch:
                depth = self._depth_due.pop(symbol)
                if depth is not None:
                    depth.depth_due = False
                self._send_depth(symbol)

    def _read(self, book: Book, depth: Depth) -> None:
        symbol = depth.listed_as or self._listed_as(depth)
        if not symbol:
            return
        best: Best = (0, 0, 0, 0)
        if depth.is_trading() and not book.ended:
            best = best_of(depth, self._odd_lots)
        last = depth.best
        if not depth.listed_as or best[0] != last[0] or best[1] != last[1] or best[2] != last[2] or best[3] != last[3]:
            depth.listed_as, depth.best = symbol, best
            self._send(symbol, Quote(best[0], best[1], best[2], best[3]))
        if not depth.depth_due and (len(depth.bids) + len(depth.asks) > 1 or symbol in self._depth_sent):
            depth.depth_due = True
            self._depth_due[symbol] = depth

    def _listed_as(self, depth: Depth) -> str:
        symbol = self._symbols.find(depth.symbol)
        if symbol is not depth.symbol and symbol:
            self._spellings[symbol] = depth.symbol
        return symbol

    def _learn_spellings(self) -> None:
        for book in self._books:
            for depth in book.depths.values():
                self._listed_as(depth)

    def _depth_of(self, symbol: str) -> Depth | None:
        """The book in which the venue is trading the symbol."""
        spelling = self._spellings.get(symbol, symbol)
        for book in self._books:
            depth = book.depths.get(spelling)
            if depth is not None and not book.ended and depth.is_trading() and (depth.bids or depth.asks):
                return depth
        return None

    def _look_up(self, symbol: str) -> Quote:
        if not self._books:
            return self._sip.get(symbol, NO_QUOTE)
        for book in self._books:
            depth = book.depths.get(self._spellings.get(symbol, symbol))
            if depth is not None:
                depth.listed_as = ""  # what is sent from here may differ from its `best`
        depth = self._depth_of(symbol)
        return NO_QUOTE if depth is None else Quote(*best_of(depth, self._odd_lots))

    def _send(self, symbol: str, quote: Quote) -> None:
        confirms = False
        if self._held and symbol in self._held:
            quote = with_newer(self._held[symbol], quote)
        elif self._unconfirmed:
            confirms = symbol in self._unconfirmed
        if quote.same(self._sent.get(symbol, NO_QUOTE)) and not confirms:
            return
        if self._unconfirmed:
            self._unconfirmed.discard(symbol)
        if quote.bid_size or quote.ask_size:
            self._sent[symbol] = quote
        else:
            del self._sent[symbol]
            self._depth_sent.pop(symbol, None)  # the engine drops it with the quote
        self.submitted += 1
        self._submit(AwayQuote(self.name, symbol, quote.bid, quote.bid_size, quote.ask, quote.ask_size))

    def _send_depth(self, symbol: str) -> None:
        depth = None if symbol in self._held or symbol not in self._sent else self._depth_of(symbol)
        bids = [] if depth is None else behind_best(depth.bids, depth.round_lot, self._odd_lots)
        asks = [] if depth is None else behind_best(depth.asks, depth.round_lot, self._odd_lots)
        sent_bids, sent_asks = self._depth_sent.pop(symbol, ([], []))
        if bids or asks:
            self._depth_sent[symbol] = (bids, asks)
        if bids != sent_bids or asks != sent_asks:
            self._submit(AwayDepth(self.name, symbol, bids, asks))
