"""The other venues' protected quotes (rules N1 to N3), from the commands and the router's events.

A `side` is a quote's own: 1 for bids and -1 for offers. An absent price is None.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import SECOND_NS, Side


def sign_of(terms):
    return 1 if terms.side is Side.BUY else -1


def given(price):
    return None if price == NO_PRICE else price


def best(side, prices):
    return max((price for price in prices if price is not None), key=lambda price: price * side, default=None)


def is_past(sign, price, bound):
    """Whether a price is above the bound on a buy, or below the bound on a sale."""
    return bound is not None and (price - bound) * sign > 0


@dataclass
class Feedback:
    """On one side, the prices better than `price` are gone, and so are `shares` at it."""

    side: int
    price: int
    shares: int
    until_ns: int


@dataclass
class Quote:
    top: dict  # by side: the price and the size
    by_operator: bool
    behind: dict = field(default_factory=dict)  # by side: a list of the same
    in_sight: bool = True
    routed: Feedback | None = None
    swept: Feedback | None = None

    def price(self, side, at_ns, for_router):
        if side not in self.top:
            return None
        pieces = [self.routed] if for_router else [self.swept, self.routed]
        piece = next((piece for piece in pieces if piece and piece.until_ns > at_ns), None)
        first = self.top[side]
        if piece is None or piece.side != side:
            return first[0]
        levels = [first, *(level for level in self.behind.get(side, []) if is_past(-side, level[0], first[0]))]
        left = (p for p, size in levels if is_past(-side, p, piece.price) or (p == piece.price and size > piece.shares))
        return next(left, None)


class AwayQuotes:
    def __init__(self):
        self.quotes = defaultdict(dict)  # by symbol, then by venue
        self.bands = defaultdict(dict)  # by symbol: the bound on buys (1) and the bound on sales (-1)
        self.self_help = set()
        self.at_ns = 0  # feedback that ends by this time is over

    def hear(self, command):
        match command:
            case cmd.AwayQuote():
                self._replace(command)
            case cmd.AwayDepth() if quote := self.quotes[command.symbol].get(command.venue):
                levels = {1: command.bids, -1: command.asks}
                quote.behind = {side: list(zip(v[::2], v[1::2], strict=True)) for side, v in levels.items()}
            case cmd.LoseSight():  # the quote stays protected as last seen
                for symbol, quotes in self.quotes.items():
                    if command.venue in quotes and is_series(symbol) == command.options:
                        old = quotes[command.venue]
                        quotes[command.venue] = Quote(old.top, old.by_operator, in_sight=False)
            case cmd.WithdrawQuotes():
                self._drop(lambda symbol, venue, quote: venue == command.venue)
            case cmd.DropQuotes():
                self._drop(lambda symbol, venue, quote: symbol == command.symbol and venue in command.venues)
            case cmd.SetPriceBands():
                self.bands[command.symbol] = {1: given(command.upper), -1: given(command.lower)}
            case cmd.EndDay():
                self._drop(lambda symbol, venue, quote: quote.by_operator)
                self.bands.clear()

    def _replace(self, word):
        sides = {1: (word.bid, word.bid_size), -1: (word.ask, word.ask_size)}
        quote = Quote({side: level for side, level in sides.items() if min(level) > 0}, word.by_operator)
        old = self.quotes[word.symbol].pop(word.venue, None)
        if old and not word.by_operator:
            quote.behind = {side: levels for side, levels in old.behind.items() if side in quote.top}
        if quote.top:
            self.quotes[word.symbol][word.venue] = quote

    def _drop(self, goes):
        for symbol, quotes in self.quotes.items():
            self.quotes[symbol] = {venue: quote for venue, quote in quotes.items() if not goes(symbol, venue, quote)}

    def forget(self, symbol):
        self.quotes.pop(symbol, None)
        self.bands.pop(symbol, None)

    def feedback_ends(self, until_ns):
        """The times, from `at_ns` to this one, at which a piece of feedback ends."""
        pieces = [piece for quotes in self.quotes.values() for q in quotes.values() for piece in (q.routed, q.swept)]
        return sorted({piece.until_ns for piece in pieces if piece and self.at_ns < piece.until_ns <= until_ns})

    def day_iso_posted(self, symbol, sign, price, now_ns):
        for quote in self.quotes[symbol].values():
            if -sign in quote.top and not is_past(sign, quote.top[-sign][0], price):
                earlier = quote.swept
                holds = earlier and earlier.side == -sign and earlier.until_ns > now_ns
                start = best(sign, [price + sign, earlier.price if holds else None])
                quote.swept = Feedback(-sign, start, 0, now_ns + SECOND_NS)

    def routed(self, route, now_ns):
        if not route.is_directed and (quote := self.quotes[route.symbol].get(route.venue)):
            side, old = -sign_of(route), quote.routed
            adds_up = old and (old.side, old.price) == (side, route.price) and old.until_ns > self.at_ns
            self._feed_back(route, route.price, route.quantity + (old.shares if adds_up else 0), now_ns)

    def route_ended(self, route, report, is_filled, now_ns):
        sign, quote = sign_of(route), self.quotes[route.symbol].get(route.venue)
        if quote is None:
            return
        if is_filled:
            self._feed_back(route, best(-sign, [report.price or None, route.price]), 0, now_ns)
        elif not (report.unknown or report.rejected or report.doubted):
            self._feed_back(route, route.price + sign, 0, now_ns)
        elif quote.routed and quote.routed.side == -sign:  # it never reached that book
            quote.routed = None

    def _feed_back(self, route, price, shares, now_ns):
        quote = self.quotes[route.symbol][route.venue]
        quote.routed, quote.swept = Feedback(-sign_of(route), price, shares, now_ns + SECOND_NS), None

    def best(self, symbol, side, with_self_helped=False, for_router=False, in_sight=False, without=""):
        """An offer below the lower band, or a bid above the upper, cannot be executed and so is not protected."""
        left_out = {without} if with_self_helped else {without, *self.self_help}
        quotes = [quote for venue, quote in self.quotes[symbol].items() if venue not in left_out]
        prices = [quote.price(side, self.at_ns, for_router) for quote in quotes if quote.in_sight or not in_sight]
        band = self.bands[symbol].get(side)
        return best(side, [price for price in prices if price is not None and not is_past(side, price, band)])


def is_series(symbol):
    return len(symbol) > 15
