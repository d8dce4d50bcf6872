"""The rules' view of the world outside the book, worked out from the commands alone and never from the engine."""

from fractions import Fraction
from math import ceil, floor

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import SECOND_NS, Display, Peg, Routing, Side, TimeInForce


def sign_of(terms):
    return 1 if terms.side is Side.BUY else -1


def is_hidden(terms):
    return terms.instructions.display is Display.HIDDEN or terms.instructions.peg not in (Peg.NONE, Peg.MARKET_MAKER)


def minimum_of(terms, leaves):
    immediate = terms.time_in_force in (TimeInForce.IOC, TimeInForce.FOK)
    honoured = terms.instructions.routing is not Routing.ROUTABLE and (immediate or is_hidden(terms))
    return min(terms.instructions.min_qty, leaves) if honoured else 0


def best(sign, prices):
    """The highest bid (1) or the lowest offer (-1), or None."""
    return max((price for price in prices if price is not None), key=lambda price: price * sign, default=None)


def round_lot_quote(sign, shown):
    """The best price at which these (price, size) pairs, from the best down, add up to 100 shares."""
    return best(sign, [price for price, _ in shown if sum(n for p, n in shown if (p - price) * sign >= 0) >= 100])


def to_tick(price, sign):
    step = 100 if price >= 10_000 else 1
    return (floor if sign > 0 else ceil)(Fraction(price) / step) * step


class Outside:
    def __init__(self, market_maker_bps):
        self.market_maker_share = Fraction(market_maker_bps, 10_000)
        self.quotes = {}  # by venue, then by the sign of the side
        self.cleared = {}  # by venue: the side that a Day ISO cleared, and until when
        self.self_help = set()
        self.restricted = False
        self.bands = {1: None, -1: None}  # the bound on buys and the bound on sells

    def hear(self, command, now_ns):
        self.cleared = {venue: piece for venue, piece in self.cleared.items() if piece[1] > now_ns}
        if isinstance(command, cmd.AwayQuote):
            self.quotes[command.venue] = {1: command.bid or None, -1: command.ask or None}
            self.cleared.pop(command.venue, None)
        elif isinstance(command, cmd.SetSelfHelp):
            (self.self_help.add if command.active else self.self_help.discard)(command.venue)
        elif isinstance(command, cmd.SetShortSaleRestriction):
            self.restricted = command.active
        elif isinstance(command, cmd.SetPriceBands):
            self.bands = {s: None if p == NO_PRICE else p for s, p in ((1, command.upper), (-1, command.lower))}

    def day_iso_posted(self, sign, price, now_ns):
        for venue, quote in self.quotes.items():
            if quote[-sign] is not None and (price - quote[-sign]) * sign >= 0:
                self.cleared[venue] = (-sign, now_ns + SECOND_NS)

    def away(self, sign, with_self_helped=False):
        """The best away bid (1) or offer (-1)."""
        venues = [venue for venue in self.quotes if with_self_helped or venue not in self.self_help]
        prices = [self.quotes[v][sign] for v in venues if self.cleared.get(v, (0, 0))[0] != sign]
        band = self.bands[sign]
        return best(sign, [price for price in prices if price and (band is None or (band - price) * sign >= 0)])

    def trades_through(self, price):
        bid, ask = self.away(1), self.away(-1)
        crossed = bid is not None and ask is not None and bid > ask
        return any(
            quote is not None and (quote - price) * sign > (max(500, Fraction(quote, 200)) if crossed else 0)
            for sign, quote in ((1, bid), (-1, ask))
        )

    def locks(self, sign, price):
        return self.away(-sign) is not None and (price - self.away(-sign)) * sign >= 0

    def peg_price(self, terms, shown, standing=False):
        """Where a peg belongs, or None if off the book. `shown` has our displayed orders but for pegs, by sign."""
        sign, instructions = sign_of(terms), terms.instructions
        pbbo = {s: best(s, [self.away(s), round_lot_quote(s, shown[s])]) for s in (1, -1)}
        price = self._reference(instructions.peg, sign, pbbo)
        if price is None:
            return None
        if instructions.peg is not Peg.MIDPOINT or instructions.peg_offset:
            price = to_tick(price + instructions.peg_offset, sign)
        caps = [price, None if terms.price == NO_PRICE else terms.price, self.bands[sign]]
        if (facing := self.away(-sign)) is not None and not standing:
            caps.append(facing if is_hidden(terms) else to_tick(facing - sign, sign))
        bid = best(1, [self.away(1, True), *(price for price, _ in shown[1])])
        price = best(-sign, caps)
        if self.restricted and terms.side is Side.SELL_SHORT and bid is not None and not standing:
            wanted = best(1, caps[:3])
            price = max(price, to_tick(bid + 1, -1)) if wanted <= bid else price
        return price

    def _reference(self, peg, sign, pbbo):
        if peg is Peg.MIDPOINT:
            return None if None in pbbo.values() or pbbo[1] > pbbo[-1] else (pbbo[1] + pbbo[-1]) // 2
        price = pbbo[-sign if peg is Peg.MARKET else sign]
        return price * (1 - sign * self.market_maker_share) if price and peg is Peg.MARKET_MAKER else price
