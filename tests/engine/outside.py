"""The rules' view of the world outside the book, worked out from the commands alone and never from the engine."""

from fractions import Fraction
from math import ceil, floor

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Display, Peg, Routing, Side, TimeInForce
from tests.audit.away import AwayQuotes, best, sign_of

STOCK = "AAPL"


def is_hidden(terms):
    return terms.instructions.display is Display.HIDDEN or terms.instructions.peg not in (Peg.NONE, Peg.MARKET_MAKER)


def minimum_of(terms, leaves):
    immediate = terms.time_in_force in (TimeInForce.IOC, TimeInForce.FOK)
    honoured = terms.instructions.routing is not Routing.ROUTABLE and (immediate or is_hidden(terms))
    return min(terms.instructions.min_qty, leaves) if honoured else 0


def round_lot_quote(sign, shown):
    """The best price at which these (price, size) pairs, from the best down, add up to 100 shares."""
    return best(sign, [price for price, _ in shown if sum(n for p, n in shown if (p - price) * sign >= 0) >= 100])


def to_tick(price, sign):
    step = 100 if price >= 10_000 else 1
    return (floor if sign > 0 else ceil)(Fraction(price) / step) * step


class Outside:
    def __init__(self, market_maker_bps):
        self.market_maker_share = Fraction(market_maker_bps, 10_000)
        self.restricted = False
        self._away = AwayQuotes()

    @property
    def bands(self):
        """The bound on buys and the bound on sells."""
        return {1: None, -1: None} | self._away.bands[STOCK]

    def hear(self, command, now_ns):
        self._away.at_ns = now_ns
        self._away.hear(command)
        if isinstance(command, cmd.SetSelfHelp):
            (self._away.self_help.add if command.active else self._away.self_help.discard)(command.venue)
        elif isinstance(command, cmd.SetShortSaleRestriction):
            self.restricted = command.active

    def day_iso_posted(self, sign, price, now_ns):
        self._away.day_iso_posted(STOCK, sign, price, now_ns)

    def away(self, sign, with_self_helped=False):
        """The best away bid (1) or offer (-1)."""
        return self._away.best(STOCK, sign, with_self_helped)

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
