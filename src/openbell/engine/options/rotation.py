"""A series' way from queuing to open (rules O3 and O4)."""

from typing import Final, final

from openbell.engine.auctions.allocation import allocate, by_precedence, total
from openbell.engine.auctions.uncrossing import Uncrossing, pair_off
from openbell.engine.book.ladder import Ladder
from openbell.engine.book.orders import Order, priority_of, tier_of
from openbell.engine.book.side import better
from openbell.engine.lifecycle.context import OPENING_UPDATES
from openbell.engine.lifecycle.matching import Match
from openbell.engine.options.managed import follow_away_quotes
from openbell.engine.options.opening import Obstacle, QueuingBook, condition_unmet, obstacle, opening_price
from openbell.engine.options.series_state import SeriesState
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.prices import MAX_PRICE, NO_PRICE
from openbell.engine.vocabulary.tape import Opened, OpeningUpdated, Readiness
from openbell.engine.vocabulary.terms import SECOND_NS, Capacity, Status, TimeInForce, TradeKind

UPDATE_EVERY_NS: Final = 5 * SECOND_NS
ROUNDS_BETWEEN_REPEATS: Final = 12  # an update that has not changed goes out once a minute
_READINESS: Final = {"": Readiness.WOULD_OPEN, "composite_crossed": Readiness.CROSSED}


def _allocation_order(order: Order) -> tuple[int, int]:
    return tier_of(order.terms), order.priority


@final
class Rotation:
    """Made when something first queues in a series, and dropped when the queuing ends."""

    def __init__(self, series: SeriesState) -> None:
        self._series = series
        self.book = QueuingBook()

    def composite(self) -> tuple[int, int]:
        """The best of the appointed market makers' bulk quotes and the away market. A missing bid counts as zero.

        An away quote that has been lost sight of is no ground for opening, though it still cuts the collar back.
        """
        series = self._series
        bid, ask = series.away.confirmed(-1), series.away.confirmed(1)
        for quote in series.quotes.values():
            if quote.bid is not None and quote.bid.terms.capacity is Capacity.MARKET_MAKER:
                bid = better(bid, quote.bid.terms.price, 1)
            if quote.ask is not None and quote.ask.terms.capacity is Capacity.MARKET_MAKER:
                ask = better(ask, quote.ask.terms.price, -1)
        return max(bid, 0), ask

    def condition_unmet(self) -> str:
        bid, ask = self.composite()
        return condition_unmet(self.book, bid, ask, self._series.option_class.max_width(bid))

    def obstacle(self) -> Obstacle | None:
        bid, ask = self.composite()
        return obstacle(self.book, bid, ask, self._series.option_class.max_width(bid))

    def _twice_the_collar(self) -> tuple[int, int]:
        bid, ask = self.composite()
        away, width = self._series.away, self._series.option_class.max_width(bid)
        low, high = bid + ask - width, bid + ask + width
        if away.ask != NO_PRICE:
            high = min(high, 2 * away.ask)
        return low if away.bid == NO_PRICE else max(low, 2 * away.bid), high

    def _uncrossing(self) -> Uncrossing | None:
        low, high = self._twice_the_collar()
        return opening_price(self.book, self._series.ticks, low, high)

    def note_change(self) -> None:
        """Have the class's timer publish an update."""
        series = self._series
        option_class = series.option_class
        option_class.queuing[series.listing.symbol] = True
        if option_class.update_rounds < 0:
            option_class.update_rounds = 0
            series.context.set_timer(series.context.now_ns + UPDATE_EVERY_NS, OPENING_UPDATES, 0, option_class.root)

    def publish_update(self) -> None:
        series = self._series
        bid, ask = self.composite()
        readiness = _READINESS.get(self.condition_unmet(), Readiness.NEEDS_QUOTE)
        update = OpeningUpdated(series.listing, series.opening_kind(), readiness, bid, max(ask, 0))
        uncrossing = self._uncrossing() if bid <= ask else None
        if uncrossing is not None:
            update.price, update.buy_quantity, update.sell_quantity = (
                uncrossing.price,
                uncrossing.buying,
                uncrossing.selling,
            )
        # With no collar to centre on, the limits of the orders themselves stand in for one.
        limits = [
            order.terms.price for order in series.queued.values() if order.watch is not None and not order.is_market()
        ]
        free = opening_price(self.book, series.ticks, 2 * min(limits, default=MAX_PRICE), 2 * max(limits, default=0))
        update.uncollared_price = 0 if free is None else free.price
        series.context.events.append(update)

    def open(self, forced: bool) -> None:
        """Hold the auction, unless the open is forced, and let what is left into the book."""
        series = self._series
        low, high = (0, 0) if forced else self._twice_the_collar()
        bid, ask = self.composite()
        uncrossing = None if forced else self._uncrossing()
        buys = [] if uncrossing is None else self._fills(self.book.bids, uncrossing)
        sells = [] if uncrossing is None else self._fills(self.book.asks, uncrossing)
        orders = sorted([order for order in series.queued.values() if order.watch is not None], key=priority_of)
        for order in orders:
            series.take_off_book(order)
        pair_off(series, buys, sells, TradeKind.OPENING)
        price, matched = (0, 0) if uncrossing is None else (uncrossing.price, uncrossing.matched)
        series.context.events.append(Opened(series.listing, series.opening_kind(), price, matched))
        series.become_open()
        series.option_class.quote_risk.pull_due()
        if not forced and series.context.rules.opening_books_first:
            twice_low, twice_high = (low, high) if uncrossing is None else (2 * price, 2 * price)
            orders = self._resting_first(orders, twice_low, twice_high)
        amount = series.option_class.rules.drill_through
        for order in orders:
            if order.status is not Status.LIVE:
                continue
            if order.terms.time_in_force is TimeInForce.AT_THE_OPEN:
                series.cancel(order, "at-the-open order was not filled in the opening (rule O4)", Cause.NO_LIQUIDITY)
                continue
            order.drill_price = NO_PRICE
            marketable = order.limit() >= ask if order.sign > 0 else order.limit() <= bid
            if amount and marketable and not forced and not order.terms.instructions.is_quote:
                order.drill_price = high // 2 + amount if order.sign > 0 else (low + 1) // 2 - amount
            series.work(order, False)
            series.reprice_resting()
        follow_away_quotes(series)

    def _resting_first(self, orders: list[Order], twice_low: int, twice_high: int) -> list[Order]:
        """Interest that is priced through the opening goes last, so that it takes prices and does not set them."""
        resting: list[Order] = []
        through: list[Order] = []
        for order in orders:
            is_through = 2 * order.limit() > twice_high if order.sign > 0 else 2 * order.limit() < twice_low
            (through if is_through else resting).append(order)
        limits = [order.limit() for order in through]
        return resting + by_precedence(through, limits, self._series.option_class.rules.pro_rata)

    def _fills(self, ladder: Ladder, uncrossing: Uncrossing) -> list[Match]:
        """Market orders and better prices first, and rule O2 within a price."""
        fills: list[Match] = []
        level, left = ladder.best, uncrossing.matched
        while level is not None and left:
            orders: list[Order] = []
            level.add_orders_to(orders)
            by_size = self._series.option_class.rules.pro_rata
            at_price = allocate(sorted(orders, key=_allocation_order), left, uncrossing.price, by_size)
            fills += at_price
            left -= total(at_price)
            level = level.worse
        return fills
