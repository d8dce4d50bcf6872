"""Bulk quotes (rule O1).

Each side is an order that belongs to the session which last sent it. It carries its entry's ID as its ClOrdID, and its
firm in place of an account. What a session does to its own quotes is only acknowledged, and the rest is reported.
"""

from dataclasses import replace
from typing import Final, final

from openbell.engine.auctions.checks import check_capacity
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.book.orders import Order, Owner, id_of
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.lifecycle.checks import check_price
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.refusals import STOPPING
from openbell.engine.options.series import SeriesMarket
from openbell.engine.requests.risk import Risk
from openbell.engine.vocabulary.commands import CancelQuotes, MassQuote, NewOrder, QuoteEntry
from openbell.engine.vocabulary.events import QuotesCancelled, QuotesTaken, Reason, Refusal
from openbell.engine.vocabulary.terms import (
    Capacity,
    Instructions,
    OrdType,
    Side,
    TimeInForce,
    TradingState,
    is_stock_capacity,
)

_RESPONSES_ONLY: Final = Refusal(
    Reason.UNKNOWN_SYMBOL, "is a strategy, which takes only auction-or-cancel quotes (rule C5)", "symbol"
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
        if command.resets:
            self._reset_risk(owner.firm, self._roots_of([entry.symbol for entry in command.entries]))
        appointments = self._context.appointments.get(owner.member, set())
        for index, entry in enumerate(command.entries):
            market = self._markets.get(entry.symbol)
            if not isinstance(market, OptionMarket):
                answer.refused[index] = Refusal(Reason.UNKNOWN_SYMBOL, "is not a series listed on this venue", "symbol")
                continue
            option_class, capacity = market.option_class, command.capacity
            appointed = option_class.root in appointments
            if is_stock_capacity(capacity):
                capacity = Capacity.MARKET_MAKER if appointed else Capacity.FIRM
            refusal = check_capacity(capacity, appointed, option_class.root)
            if self._context.holding and (entry.bid_size or entry.ask_size):
                refusal = STOPPING
            elif refusal is None and option_class.quote_risk.stopped:
                refusal = _check_stopped(option_class, owner, entry)
            if refusal is None:
                bid = _terms(market, owner, entry, Side.BUY, capacity, command.instructions)
                ask = _terms(market, owner, entry, Side.SELL, capacity, command.instructions)
                if command.responds:
                    refusal = self._respond(market, owner, [terms for terms in (bid, ask) if terms.quantity])
                elif isinstance(market, SeriesMarket):
                    refusal = _check_entry(market, entry)
                    if refusal is None and self._risk.firms:
                        refusal = self._check_risk(market, owner, bid) or self._check_risk(market, owner, ask)
                    if refusal is None:
                        self._replace(market, owner, bid, ask)
                else:
                    refusal = _RESPONSES_ONLY
            if refusal is not None:
                answer.refused[index] = refusal

    def _respond(self, market: OptionMarket, owner: Owner, sides: list[NewOrder]) -> Refusal | None:
        """An auction-or-cancel quote takes the place of the firm's last one, and leaves its standing quote alone."""
        for terms in sides:
            terms.time_in_force = TimeInForce.AUCTION_OR_CANCEL
            if isinstance(market, StrategyMarket):
                terms.instructions = replace(terms.instructions)
                market.write_legs(terms.instructions)
            refusal = market.check(terms) or self._risk.check(owner, market, terms, 0)
            if refusal is not None:
                return _about_side(refusal, "bid" if terms.side is Side.BUY else "ask")
        for old in market.quotes_of(owner.firm):
            if old.terms.time_in_force is TimeInForce.AUCTION_OR_CANCEL:
                market.cancel(old, _unless_own(old, owner))
        for terms in sides:  # at most one, since the other would be on the agency order's side
            order = Order(self._context.next_id(), owner, terms)
            self._context.live_orders += 1
            owner.index_quote(order)
            market.prepare_order(order)
            market.work(order, True)
        market.settle()
        return None

    def _check_risk(self, series: SeriesMarket, owner: Owner, terms: NewOrder) -> Refusal | None:
        return self._risk.check(owner, series, terms, 0) if terms.quantity else None

    def _replace(self, series: SeriesMarket, owner: Owner, bid_terms: NewOrder, ask_terms: NewOrder) -> None:
        """Both old sides leave before either new one enters, so that a quote never trades with the one it replaces."""
        last_id = self._context.last_id
        bid = self._renew(series, owner, bid_terms)
        ask = self._renew(series, owner, ask_terms)
        if ask is not None and bid is not None and ask.feed_size and bid.terms.price >= ask.feed_price:
            series.book.hide(ask)  # or the feed's book would be crossed for a message
        for order in (bid, ask):
            if order is not None and order.leaves:  # the bid's trades can set off the risk monitor
                series.enter(order, True)
        if self._context.last_id != last_id:  # only a new side can start the clock, and one that ends stops it itself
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
                if old.filled and owner.session in series.option_class.quote_risk.monitors:
                    series.filled_earlier[old.id] = old.filled
                series.watch(old)
                return None
            if same_owner and terms.quantity and not old.filled:
                series.take_off_book(old)
                old.terms, old.leaves = terms, terms.quantity
                return old
            series.cancel(old, _unless_own(old, owner))
        return self._create(series, owner, terms) if terms.quantity else None

    def _create(self, series: SeriesMarket, owner: Owner, terms: NewOrder) -> Order:
        order = Order(self._context.next_id(), owner, terms)
        self._context.live_orders += 1
        series.add_quote(order, owner.member)
        return order

    def cancel(self, owners: list[Owner], requester: Owner, request: CancelQuotes) -> None:
        """`owners` are the firm's sessions. A name that is unknown does not keep the others' quotes in the market."""
        is_lenient = self._context.rules.quotes_are_accounted_for
        sides: list[Order] = []
        roots: list[str] = []
        unknown: list[str] = []
        for name in request.symbols + request.roots:
            market = self._markets.get(name)
            if isinstance(market, SeriesMarket) or (is_lenient and isinstance(market, StrategyMarket)):
                sides += market.quotes_of(requester.firm)
            elif name in request.roots and (named := self._classes_named(name)):
                roots += named
            else:
                unknown.append(name)
        refusal = _unknown(unknown) if unknown else None
        if unknown and not is_lenient:
            self._context.events.append(QuotesCancelled(0, refusal))
            return
        is_for_all = not request.symbols and not request.roots
        for owner in owners if roots or is_for_all else []:
            sides += owner.quotes_by_root.find(None if is_for_all else list(set(roots)), 0)
        if request.resets:
            self._reset_risk(
                requester.firm, list(self._classes) if is_for_all else roots + self._roots_of(request.symbols)
            )
        orders = sorted({order.id: order for order in sides}.values(), key=id_of)
        self._context.events.append(QuotesCancelled(len(orders), refusal))
        self._pull(orders, [_unless_own(order, requester) for order in orders])

    def _classes_named(self, name: str) -> list[str]:
        return [root for root, known in self._classes.items() if name in (root, known.rules.underlying)]

    def _roots_of(self, symbols: list[str]) -> list[str]:
        markets = [self._markets.get(symbol) for symbol in symbols]
        return sorted({market.option_class.root for market in markets if isinstance(market, OptionMarket)})

    def _reset_risk(self, firm: str, roots: list[str]) -> None:
        if roots:
            self._classes[roots[0]].quote_risk.reset(firm, roots)

    def pull_session(self, owner: Owner) -> None:
        orders = list(owner.quotes.values())
        self._pull(orders, ["a quote does not outlast its session's connection (rule O1)"] * len(orders))

    def _pull(self, orders: list[Order], texts: list[str]) -> None:
        for index, order in enumerate(orders):
            self._markets[order.terms.symbol].cancel(order, texts[index])
        for order in orders:
            self._markets[order.terms.symbol].settle()


def _unless_own(side: Order, requester: Owner) -> str:
    """A session is told when another of its firm's takes its quote away."""
    return "" if side.owner is requester else f"session {requester.session} replaced or pulled it (rule O1)"


def _unknown(names: list[str]) -> Refusal:
    more = f", nor are {len(names) - 1} more" if len(names) > 1 else ""
    return Refusal(Reason.UNKNOWN_SYMBOL, f"{names[0][:40]} is not a listed series or class{more}", "symbol")


def _about_side(refusal: Refusal, side: str) -> Refusal:
    """An order's refusal, in the terms of a quote."""
    term = {"price": side, "side": side, "quantity": f"{side}_size"}.get(refusal.term, refusal.term)
    return Refusal(refusal.reason, refusal.text, term)


def _check_stopped(option_class: OptionClass, owner: Owner, entry: QuoteEntry) -> Refusal | None:
    why = option_class.quote_risk.stopped.get((owner.firm, option_class.root))
    if why is None or not (entry.bid_size or entry.ask_size):
        return None
    return Refusal(Reason.RISK_LIMIT, f"is needed before the firm quotes again: {why} (rule O6)", "risk_reset")


def _stays_put(side: Order, price: int) -> bool:
    """A side that an away quote once held back has to enter again to reach the price that it asks for."""
    return price == side.terms.price and (side.slot is None or side.price == price or side.is_slid())


def _terms(
    market: Market, owner: Owner, entry: QuoteEntry, side: Side, capacity: Capacity, how: Instructions
) -> NewOrder:
    size, price = (entry.bid_size, entry.bid) if side is Side.BUY else (entry.ask_size, entry.ask)
    symbol, day = market.listing.symbol, TimeInForce.DAY
    return NewOrder(
        owner.session, entry.entry_id, symbol, side, size, price, OrdType.LIMIT, day, capacity, owner.firm, b"", how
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
