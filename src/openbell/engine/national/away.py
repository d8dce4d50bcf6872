"""Other venues' protected quotes in one instrument, adjusted by feedback (rules N1 and N3).

`sign` is always that of our own order: 1 looks at offers, and -1 at bids.
"""

from typing import Final, final

from mypy_extensions import i64

from openbell.engine.book.side import better
from openbell.engine.lifecycle.context import FEEDBACK, Context
from openbell.engine.lifecycle.editions import FIRST_EDITION
from openbell.engine.national.quote import Quote
from openbell.engine.vocabulary.commands import AwayDepth, AwayQuote
from openbell.engine.vocabulary.prices import CENT, NO_PRICE, Ticks
from openbell.engine.vocabulary.terms import SECOND_NS

FEEDBACK_NS: Final = SECOND_NS
CROSSED_MARKET_MARGIN: Final = 5 * CENT  # or half a percent, if that is more


@final
class AwayMarket:
    def __init__(self, context: Context, symbol: str) -> None:
        self._context = context
        self._symbol = symbol
        self.quotes: dict[str, Quote] = {}
        self.bid = NO_PRICE
        self.ask = NO_PRICE
        self.short_sale_bid = NO_PRICE  # self-help makes no difference to Rule 201
        self.protects = True  # rule N4 and the bands do not hold in a stock's extended hours
        self._lower_band = NO_PRICE
        self._upper_band = NO_PRICE

    def facing(self, sign: i64) -> int:
        return self.ask if sign > 0 else self.bid

    def protected(self, sign: i64) -> int:
        """The quote that an order may neither lock nor trade through."""
        return self.facing(sign) if self.protects else NO_PRICE

    def confirmed(self, sign: i64) -> int:
        """As `facing`, without the quotes that have been lost sight of."""
        best = NO_PRICE
        for quote in self.quotes.values():
            if not quote.unconfirmed:
                best = better(best, self.protected_price(quote, sign), -sign)
        return best

    def has_unconfirmed(self) -> bool:
        return any(quote.unconfirmed and quote.venue not in self._context.self_help for quote in self.quotes.values())

    def protected_price(self, quote: Quote, sign: i64) -> int:
        return NO_PRICE if quote.venue in self._context.self_help else self.executable(quote.price(sign), sign)

    def executable(self, price: int, sign: i64) -> int:
        band = self._lower_band if sign > 0 else self._upper_band
        if band != NO_PRICE and (band - price) * sign > 0 and self._context.rules.bands_exclude_quotes:
            return NO_PRICE
        return price

    def trade_limit(self, sign: i64) -> int:
        """The worst price at which an order can trade here without trading through (rule N4)."""
        price = self.protected(sign)
        if self.ask != NO_PRICE and self.bid > self.ask and self.protects:
            return price + sign * max(CROSSED_MARKET_MARGIN, price // 200)
        return price

    def update(self, given: AwayQuote, ticks: Ticks) -> None:
        bid, ask = ticks.passive(given.bid, 1), ticks.passive(given.ask, -1)
        bid_size, ask_size = given.bid_size if bid > 0 else 0, given.ask_size if ask > 0 else 0
        if bid_size or ask_size:
            quote, old = Quote(given.venue, bid, bid_size, ask, ask_size), self.quotes.get(given.venue)
            # The first edition did not say whose a quote was, and none may be left without an end.
            quote.by_operator = given.by_operator or self._context.rules.edition == FIRST_EDITION
            if old is not None and not quote.by_operator:
                quote.deeper_bids = old.deeper_bids if bid_size else None
                quote.deeper_asks = old.deeper_asks if ask_size else None
            self.quotes[given.venue] = quote
        else:
            self.quotes.pop(given.venue, None)
        self.refresh()

    def set_depth(self, depth: AwayDepth, ticks: Ticks) -> bool:
        """Returns whether the best prices may have changed, which takes feedback."""
        quote = self.quotes.get(depth.venue)
        if quote is None:
            return False
        quote.deeper_bids, quote.deeper_asks = _on_ticks(depth.bids, ticks, 1), _on_ticks(depth.asks, ticks, -1)
        if quote.taken_sign or quote.swept_sign:
            self.refresh()
            return True
        return False

    def lose_sight(self, quote: Quote) -> None:
        quote.unconfirmed, quote.deeper_bids, quote.deeper_asks = True, None, None
        # Without its depth, feedback would leave the venue unprotected.
        quote.taken = quote.taken_sign = quote.swept_sign = 0
        self.refresh()

    def set_bands(self, lower: int, upper: int) -> None:
        self._lower_band, self._upper_band = lower, upper
        self.refresh()

    def refresh(self) -> None:
        """End the feedback that has run out, and work out the best prices again."""
        now_ns, self_help = self._context.now_ns, self._context.self_help
        bid = ask = short_sale_bid = NO_PRICE
        for quote in self.quotes.values():
            if quote.taken_until_ns <= now_ns:
                quote.taken = quote.taken_sign = 0
            if quote.swept_until_ns <= now_ns:
                quote.swept_sign = 0
            its_bid = self.executable(quote.price(-1), -1)
            short_sale_bid = max(short_sale_bid, its_bid)
            if quote.venue not in self_help:
                bid, ask = max(bid, its_bid), better(ask, self.executable(quote.price(1), 1), -1)
        self.bid, self.ask, self.short_sale_bid = bid, ask, short_sale_bid

    def best_for_router(self, sign: i64) -> list[Quote]:
        """The quotes at the best price of the router's own NBBO."""
        quotes = [quote for quote in self.quotes.values() if quote.venue not in self._context.self_help]
        best = NO_PRICE
        for quote in quotes:
            best = better(best, self.executable(quote.for_router(sign)[0], sign), -sign)
        return [quote for quote in quotes if best != NO_PRICE and quote.for_router(sign)[0] == best]

    def day_iso_posted(self, sign: i64, price: int) -> None:
        for quote in self.quotes.values():
            if quote.is_within(sign, price):
                # An earlier order may have swept deeper, and rests there still.
                quote.swept_price = better(price, quote.swept_price if quote.swept_sign == sign else NO_PRICE, sign)
                quote.swept_sign = sign
                quote.swept_until_ns = self._feedback_ends_ns()
        self.refresh()

    def routed(self, quote: Quote, sign: i64, price: int, shares: int) -> None:
        before = quote.taken if quote.taken_sign == sign and quote.taken_price == price else 0
        self._take(quote, sign, price, before + shares)

    def route_ended(self, venue: str, sign: i64, ignore_through: int) -> None:
        """Execution and cancellation feedback: the venue has nothing left at this price or better."""
        quote = self.quotes.get(venue)
        if quote is not None:
            self._take(quote, sign, ignore_through + sign, 0)

    def route_failed(self, venue: str, sign: i64) -> None:
        """The shares may never have reached the venue's book, so they took nothing from it."""
        quote = self.quotes.get(venue)
        if quote is not None and quote.taken_sign == sign:
            quote.taken = quote.taken_sign = 0
            self.refresh()

    def _take(self, quote: Quote, sign: i64, price: int, shares: int) -> None:
        quote.taken, quote.taken_price, quote.taken_sign, quote.swept_sign = shares, price, sign, 0
        quote.taken_until_ns = self._feedback_ends_ns()
        self.refresh()

    def _feedback_ends_ns(self) -> int:
        ends_ns = self._context.now_ns + FEEDBACK_NS
        self._context.set_timer(ends_ns, FEEDBACK, 0, self._symbol)
        return ends_ns


def _on_ticks(levels: list[int], ticks: Ticks, sign: i64) -> list[int] | None:
    kept: list[int] = []
    for at in range(0, len(levels) - 1, 2):
        price, size = ticks.passive(levels[at], sign), levels[at + 1]
        if price > 0 and size > 0 and (not kept or (kept[-2] - price) * sign > 0):
            kept += [price, size]
    return kept or None
