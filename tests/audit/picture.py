"""All that the audit knows of the market, and the prices that follow from it."""

from openbell.engine.vocabulary.terms import WHOLE_BPS, OrdType, TimeInForce
from tests.audit.away import AwayQuotes, best, is_past
from tests.audit.book import Books
from tests.audit.quote_risk import QuoteRisk
from tests.audit.quotes import Quotes
from tests.audit.rules import InForce
from tests.audit.stock_day import StockDay
from tests.audit.table import DRILL_THROUGH, RISK

_RESPONSE = TimeInForce.AUCTION_OR_CANCEL


class Picture:
    def __init__(self):
        self.rules, self.away, self.books = InForce(), AwayQuotes(), Books()
        self.quotes, self.quote_risk = Quotes(self.rules), QuoteRisk(self.rules)
        self.stock_day = StockDay(self.rules)
        self.guarantees = {}  # by instrument: the bid and the offer in each leg when its PRIME began
        # These are about the present command.
        self.sent = None  # the order that its owner has just sent, or replaced to the back of the queue
        self.is_closing = False
        self.opening = None  # the composite market and the collar of the series that is opening
        self.left_by_opening = []  # the priority customers that a series' opening auction does not fill whole

    def national(self, symbol, side, lot=1):
        """With our own displayed orders. With a round lot, it is a stock's PBBO."""
        return best(side, [self.away.best(symbol, side), self.books.displayed(symbol, side, lot)])

    def pbbo(self, symbol, side):
        return self.national(symbol, side, self.rules.round_lot(symbol))

    def short_sale_bid(self, symbol):
        return best(1, [self.away.best(symbol, 1, with_self_helped=True), self.books.displayed(symbol, 1)])

    def leg_price(self, symbol, side):
        """What a leg gives the implied market (rule C1)."""
        return self.books.ranked(symbol, side) if symbol in self.rules.roots else self.pbbo(symbol, side)

    def implied(self, strategy, side, price_of):
        net = 0
        for symbol, ratio in self.rules.legs[strategy]:
            price = price_of(symbol, side if ratio > 0 else -side)
            if price is None:
                return None
            net += price * (ratio if symbol in self.rules.roots else ratio // 100)
        return net

    def national_implied(self, strategy, side):
        """From the legs' NBBOs, where a series with no bid counts as zero (rule C1)."""

        def price_of(symbol, side):
            return self.pbbo(symbol, side) or (0 if side > 0 and symbol in self.rules.roots else None)

        return self.implied(strategy, side, price_of)

    def facing(self, order, lot=1):
        """The price that a firm's limits, and the bounds on entry, are measured from."""
        symbol, side = order.terms.symbol, -order.sign
        return self.national_implied(symbol, side) if symbol in self.rules.legs else self.national(symbol, side, lot)

    def composite(self, series):
        """A missing bid counts as zero (rule O3)."""
        away = {side: self.away.best(series, side, in_sight=True) for side in (1, -1)}
        bid, ask = (best(side, [away[side], self.quotes.market_makers(series, side)]) for side in (1, -1))
        return {1: bid or 0, -1: ask}

    def opening_collar(self, series):
        """The bound on buys (1) and on sales (-1), or None if the series has no composite market (rule O4)."""
        composite, option_class = self.composite(series), self.rules.class_of(series)
        if composite[-1] is None or composite[1] > composite[-1]:
            return None
        tiers = zip(option_class.width_from, option_class.widths, strict=True)
        width = self.rules.widths.get(option_class.root) or [w for start, w in tiers if start <= composite[1]][-1]
        middle = sum(composite.values()) / 2
        return {s: best(-s, [middle + s * width / 2, self.away.best(series, -s)]) for s in (1, -1)}

    def drill_through(self, symbol):
        rules = self.rules.class_of(symbol)
        return rules and (rules.complex_protection if symbol in self.rules.legs else rules.drill_through)

    def enter(self, order, first_price=None):
        """An order meets the market, which fixes how far it may go. `first_price` stands in for a missing quote."""
        symbol, sign, bounds = order.terms.symbol, order.sign, order.bounds
        is_market = order.terms.ord_type in (OrdType.MARKET, OrdType.STOP)
        met = self.facing(order, self.rules.round_lot(symbol))
        is_bound = not (order.how.is_quote or order.how.cross_id or order.terms.time_in_force is _RESPONSE)
        if (amount := self.drill_through(symbol)) and met is not None and is_bound:
            bounds.setdefault(DRILL_THROUGH, met + sign * amount)
        if symbol in self.rules.legs:
            order.has_entered = True
            self.meet_legs(order)
            return
        met = best(sign, [first_price if met is None else met, order.routed_at])
        order.has_entered = met is not None or not is_market
        if not is_market or met is None:
            return
        collar, limits = self.rules.market_collar, self.rules.risk_limits.get(self.rules.firm(order.terms.session))
        if collar.amount or collar.bps:
            reach = met + sign * max(collar.amount, met * collar.bps / WHOLE_BPS)
            bounds[DRILL_THROUGH] = best(-sign, [reach, bounds.get(DRILL_THROUGH)])
        if limits and limits.price_collar_bps and limits is order.limits:
            bounds[RISK] = met + sign * met * limits.price_collar_bps / WHOLE_BPS

    def meet_legs(self, order):
        legs = self.rules.legs[order.terms.symbol]
        order.legs_met = {leg: self.national(leg, -order.sign if ratio > 0 else order.sign) for leg, ratio in legs}

    def accept(self, order):
        """A firm's price collar holds a limit order to the quote that it faces as it is accepted."""
        order.limits = limits = self.rules.risk_limits.get(self.rules.firm(order.terms.session))
        order.bounds, order.has_entered, order.routed_at = {}, False, None
        order.accepted_quantity = order.terms.quantity
        is_collared = limits and limits.price_collar_bps and order.terms.ord_type is OrdType.LIMIT
        if is_collared and (facing := self.facing(order)):
            if order.terms.symbol in self.rules.roots:  # an order that the away market has crossed would move
                facing = best(order.sign, [facing, self.away.best(order.terms.symbol, order.sign)])
            order.bounds[RISK] = facing + order.sign * abs(facing) * limits.price_collar_bps / WHOLE_BPS

    def begin_opening(self, series):
        """Ahead of its trades, which use up the quotes."""
        self.opening = self.opening or (self.composite(series), self.opening_collar(series))

    def open_series(self, series, is_forced, may_be_away):
        """What the auction leaves of a marketable order may go the drill-through amount past the collar (rule O2)."""
        self.begin_opening(series)
        (composite, collar), self.opening = self.opening, None
        amount = 0 if is_forced else self.rules.class_of(series).drill_through
        for order in self.books.of(series):
            order.bounds.pop(DRILL_THROUGH, None)
            is_marketable = not is_past(order.sign, composite[-order.sign] or 0, order.limit)
            if amount and collar and is_marketable and not order.how.is_quote and order.id not in may_be_away:
                order.bounds[DRILL_THROUGH] = collar[order.sign] + order.sign * amount
