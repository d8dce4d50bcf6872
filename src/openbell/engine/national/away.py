"""Other venues' protected quotes in one instrument, adjusted by feedback (rules N1 and N3).

Only the top of each venue's book is known, so all feedback comes down to shares taken off one side of a quote.
`sign` is always that of our own order: 1 looks at offers, and -1 at bids.
"""

from typing import Final, final

from mypy_extensions import i64

from openbell.engine.book.side import better
from openbell.engine.lifecycle.context import FEEDBACK, Context
from openbell.engine.vocabulary.commands import AwayQuote
from openbell.engine.vocabulary.prices import CENT, NO_PRICE, Ticks
from openbell.engine.vocabulary.terms import SECOND_NS

FEEDBACK_NS: Final = SECOND_NS
CROSSED_MARKET_MARGIN: Final = 5 * CENT  # or half a percent, if that is more


@final
class Quote:
    def __init__(self, venue: str, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.venue = venue
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size
        # Router feedback. Day ISO feedback is kept apart because the router's own view leaves it out.
        self.taken = 0
        self.taken_sign = 0
        self.taken_until_ns = 0
        self.swept_sign = 0
        self.swept_until_ns = 0

    def price_facing(self, sign: i64) -> int:
        return self.ask if sign > 0 else self.bid

    def full_size(self, sign: i64) -> int:
        return self.ask_size if sign > 0 else self.bid_size

    def router_size(self, sign: i64) -> int:
        return self.full_size(sign) - (self.taken if sign == self.taken_sign else 0)

    def size(self, sign: i64) -> int:
        if self.swept_sign:  # the newer piece, since router feedback ends it
            return 0 if sign == self.swept_sign else self.full_size(sign)
        return self.router_size(sign)

    def is_within(self, sign: i64, limit: int) -> bool:
        return self.full_size(sign) > 0 and (limit - self.price_facing(sign)) * sign >= 0


@final
class AwayMarket:
    def __init__(self, context: Context, symbol: str) -> None:
        self._context = context
        self._symbol = symbol
        self.quotes: dict[str, Quote] = {}
        self.bid = NO_PRICE
        self.ask = NO_PRICE
        self.short_sale_bid = NO_PRICE  # self-help makes no difference to Rule 201

    def facing(self, sign: i64) -> int:
        return self.ask if sign > 0 else self.bid

    def trade_limit(self, sign: i64) -> int:
        """The worst price at which an order can trade here without trading through (rule N4)."""
        price = self.facing(sign)
        if self.ask != NO_PRICE and self.bid > self.ask:
            return price + sign * max(CROSSED_MARKET_MARGIN, price // 200)
        return price

    def update(self, quote: AwayQuote, ticks: Ticks) -> None:
        bid, ask = ticks.passive(quote.bid, 1), ticks.passive(quote.ask, -1)
        bid_size, ask_size = quote.bid_size if bid > 0 else 0, quote.ask_size if ask > 0 else 0
        if bid_size or ask_size:
            self.quotes[quote.venue] = Quote(quote.venue, bid, bid_size, ask, ask_size)
        else:
            self.quotes.pop(quote.venue, None)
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
            protected = quote.venue not in self_help
            if quote.size(-1) > 0:
                short_sale_bid = max(short_sale_bid, quote.bid)
                if protected:
                    bid = max(bid, quote.bid)
            if protected and quote.size(1) > 0:
                ask = better(ask, quote.ask, -1)
        self.bid, self.ask, self.short_sale_bid = bid, ask, short_sale_bid

    def best_for_router(self, sign: i64) -> list[Quote]:
        """The quotes at the best price of the router's own NBBO."""
        self_help = self._context.self_help
        quotes = [
            quote for quote in self.quotes.values() if quote.router_size(sign) > 0 and quote.venue not in self_help
        ]
        best = NO_PRICE
        for quote in quotes:
            best = better(best, quote.price_facing(sign), -sign)
        return [quote for quote in quotes if quote.price_facing(sign) == best]

    def day_iso_posted(self, sign: i64, price: int) -> None:
        for quote in self.quotes.values():
            if quote.is_within(sign, price):
                quote.swept_sign = sign
                quote.swept_until_ns = self._feedback_ends_ns()
        self.refresh()

    def routed(self, quote: Quote, sign: i64, shares: int) -> None:
        self._take(quote, sign, quote.full_size(sign) - quote.router_size(sign) + shares)

    def route_ended(self, venue: str, sign: i64, ignore_through: int) -> None:
        """Execution and cancellation feedback: the venue has nothing left at this price or better."""
        quote = self.quotes.get(venue)
        if quote is not None:
            self._take(quote, sign, quote.full_size(sign) if quote.is_within(sign, ignore_through) else 0)

    def _take(self, quote: Quote, sign: i64, shares: int) -> None:
        quote.taken, quote.taken_sign, quote.swept_sign = shares, sign, 0
        quote.taken_until_ns = self._feedback_ends_ns()
        self.refresh()

    def _feedback_ends_ns(self) -> int:
        ends_ns = self._context.now_ns + FEEDBACK_NS
        self._context.set_timer(ends_ns, FEEDBACK, 0, self._symbol)
        return ends_ns
