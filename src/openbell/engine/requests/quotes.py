"""Bulk quotes (rule O1).

Each side is an order that belongs to the session which last sent it. It carries its entry's ID as its ClOrdID, and its
firm in place of an account. Only fills and re-prices are reported.
"""

from typing import final

from openbell.engine.auctions.checks import check_capacity
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.book.orders import Order, Owner, id_of
from openbell.engine.lifecycle.checks import check_price
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.options.series import SeriesMarket
from openbell.engine.requests.risk import Risk
from openbell.engine.vocabulary.commands import CancelQuotes, MassQuote, NewOrder, QuoteEntry
from openbell.engine.vocabulary.events import QuotesCancelled, QuotesTaken, Reason, Refusal
from openbell.engine.vocabulary.terms import (
    QUOTE,
    Capacity,
    OrdType,
    Side,
    Status,
    TimeInForce,
    TradingState,
    is_stock_capacity,
)


@final
class QuoteRequests:
    def __init__(
        self, context: Context, markets: dict[str, Market], classes: dict[str, OptionClass], risk: Risk
    ) -> None:
        self._risk = risk
        self._context = context
        self._markets = markets
        self._classes = classes

    def quote(self, owner: Owner, command: MassQuote) -> None:
        answer = QuotesTaken()
        self._context.events.append(answer)
        appointments = self._context.appointments.get(owner.member, set())
        for index, entry in enumerate(command.entries):
            series = self._markets.get(entry.symbol)
            if not isinstance(series, SeriesMarket):
                answer.refused[index] = Refusal(Reason.UNKNOWN_SYMBOL, "is not a series listed on this venue", "symbol")
                continue
            root, capacity = series.option_class.root, command.capacity
            appointed = root in appointments
            if is_stock_capacity(capacity):
                capacity = Capacity.MARKET_MAKER if appointed else Capacity.FIRM
            refusal = check_capacity(capacity, appointed, root) or _check_entry(series, entry)
            bid, ask = (
                _terms(series, owner, entry, Side.BUY, capacity),
                _terms(series, owner, entry, Side.SELL, capacity),
            )
            if refusal is None and self._risk.firms:
                refusal = self._check_risk(series, owner, bid) or self._check_risk(series, owner, ask)
            if refusal is None:
                self._replace(series, owner, bid, ask)
            else:
                answer.refused[index] = refusal

    def _check_risk(self, series: SeriesMarket, owner: Owner, terms: NewOrder) -> Refusal | None:
        return self._risk.check(owner, series, terms, 0) if terms.quantity else None

    def _replace(self, series: SeriesMarket, owner: Owner, bid_terms: NewOrder, ask_terms: NewOrder) -> None:
        """Both old sides leave before either new one enters, so that a quote never trades with the one it replaces."""
        bid = self._renew(series, owner, bid_terms)
        ask = self._renew(series, owner, ask_terms)
        if ask is not None and bid is not None and ask.feed_size and bid.terms.price >= ask.feed_price:
            series.book.hide(ask)  # or the feed's book would be crossed for a message
        for order in (bid, ask):
            if order is not None:
                series.enter(order, True)
        series.update_member(owner.member)
        series.settle()

    def _renew(self, series: SeriesMarket, owner: Owner, terms: NewOrder) -> Order | None:
        """Give one side its new terms. Returns it if it has lost its place and has to enter again."""
        quote = series.quotes.get(owner.firm)
        old = None if quote is None else quote.bid if terms.side is Side.BUY else quote.ask
        if old is not None:
            same_owner = old.owner is owner and old.terms.capacity is terms.capacity
            if same_owner and 0 < terms.quantity <= old.leaves and _stays_put(old, terms.price):
                series.book.shrink(old, old.leaves - terms.quantity)
                terms.quantity += old.filled  # so that its reports still add up
                old.terms = terms
                series.watch(old)
                return None
            if same_owner and terms.quantity and not old.filled:
                series.take_off_book(old)
                old.terms, old.leaves = terms, terms.quantity
                return old
            series.end(old, Status.CANCELLED, "")
        return self._create(series, owner, terms) if terms.quantity else None

    def _create(self, series: SeriesMarket, owner: Owner, terms: NewOrder) -> Order:
        order = Order(self._context.next_id(), owner, terms)
        self._context.live_orders += 1
        series.add_quote(order, owner.member)
        return order

    def cancel(self, owners: list[Owner], request: CancelQuotes) -> None:
        unknown = [symbol for symbol in request.symbols if not isinstance(self._markets.get(symbol), SeriesMarket)]
        roots: set[str] = set()
        for name in request.roots:
            named = [root for root, known in self._classes.items() if name in (root, known.rules.underlying)]
            roots.update(named)
            if not named:
                unknown.append(name)
        if unknown:
            refusal = Refusal(Reason.UNKNOWN_SYMBOL, f"{unknown[0][:40]} is not a listed series or class", "symbol")
            self._context.events.append(QuotesCancelled(0, refusal))
            return
        orders: dict[int, Order] = {}
        for symbol in request.symbols:
            series = self._markets[symbol]
            assert isinstance(series, SeriesMarket)
            quote = series.quotes.get(owners[0].firm)
            for order in () if quote is None else (quote.bid, quote.ask):
                if order is not None:
                    orders[order.id] = order
        if request.roots or not request.symbols:
            for owner in owners:
                for order in owner.quotes_by_root.find(list(roots) or None, 0):
                    orders[order.id] = order
        self._context.events.append(QuotesCancelled(len(orders)))
        self.pull(sorted(orders.values(), key=id_of))

    def pull(self, orders: list[Order]) -> None:
        for order in orders:
            self._markets[order.terms.symbol].end(order, Status.CANCELLED, "")
        for order in orders:
            self._markets[order.terms.symbol].settle()


def _stays_put(side: Order, price: int) -> bool:
    """A side that an away quote once held back has to enter again to reach the price that it asks for."""
    return price == side.terms.price and (side.slot is None or side.price == price or side.is_slid())


def _terms(series: SeriesMarket, owner: Owner, entry: QuoteEntry, side: Side, capacity: Capacity) -> NewOrder:
    size, price = (entry.bid_size, entry.bid) if side is Side.BUY else (entry.ask_size, entry.ask)
    symbol, day = series.listing.symbol, TimeInForce.DAY
    return NewOrder(
        owner.session, entry.entry_id, symbol, side, size, price, OrdType.LIMIT, day, capacity, owner.firm, b"", QUOTE
    )


def _check_entry(series: SeriesMarket, entry: QuoteEntry) -> Refusal | None:
    is_shut = series.state is TradingState.HALTED or series.state is TradingState.CLOSED
    if is_shut and (entry.bid_size or entry.ask_size):
        return Refusal(Reason.NOT_OPEN, f"the series is {series.state.name.lower()}")
    refusal = check_price(entry.bid, series.ticks, "bid") if entry.bid_size else None
    if refusal is None and entry.ask_size:
        refusal = check_price(entry.ask, series.ticks, "ask")
    if refusal is None and entry.bid_size and entry.ask_size and entry.bid >= entry.ask:
        return Refusal(Reason.BAD_SPREAD, "must be below the quote's own offer (rule O1)", "bid")
    return refusal
