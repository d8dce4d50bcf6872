"""An auction as it stands, and telling the feed of it (rule A3).

A change sets a timer for the next tick of the updates' clock, so a stock that stands still costs nothing. Where updates
are repeated, each one sets the timer for the next.
"""

from typing import Final

from openbell.engine.auctions.stocks.hours import StockHours
from openbell.engine.auctions.stocks.orders import MINUTE_NS, is_for_auction
from openbell.engine.auctions.stocks.pricing import AuctionBook, Bounds, can_take_part
from openbell.engine.auctions.stocks.state import AuctionState
from openbell.engine.auctions.uncrossing import nearest_tick
from openbell.engine.book.orders import Order
from openbell.engine.vocabulary.prices import MAX_PRICE, NO_PRICE
from openbell.engine.vocabulary.tape import StockAuctionUpdated
from openbell.engine.vocabulary.terms import SECOND_NS, OrdType, StockAuction, TimeInForce

AUCTION_UPDATE: Final = 19  # a kind of timer
UPDATE_EVERY_NS: Final = 5 * SECOND_NS
# How long before a scheduled auction its updates begin.
BEFORE_OPEN_NS: Final = 90 * MINUTE_NS
BEFORE_CLOSE_NS: Final = 60 * MINUTE_NS


def orders_for(stock: StockHours, kind: StockAuction) -> list[Order]:
    """A peg has a price only at the close, since before any other auction it has not been following the market."""
    is_close = kind is StockAuction.CLOSE
    other = TimeInForce.AT_THE_OPEN if is_close else TimeInForce.AT_THE_CLOSE
    resting = stock.bids.all_orders() + stock.asks.all_orders()
    if not is_close or stock.is_reopening():
        resting = [order for order in resting if order.terms.ord_type is not OrdType.PEGGED]
    queued = [order for order in stock.queued.values() if order.terms.time_in_force is not other]
    return [order for order in resting + queued if can_take_part(order)]


def _valid_pbbo(stock: StockHours) -> tuple[int, int]:
    bid, ask = stock.quote(1), stock.quote(-1)
    return (0, 0) if bid == NO_PRICE or ask == NO_PRICE or bid > ask else (bid, ask)


def book_of(stock: StockHours, auctions: AuctionState, orders: list[Order]) -> AuctionBook:
    bid, ask = _valid_pbbo(stock)
    twice_reference = bid + ask or 2 * auctions.last_known_price()
    short_sale_bid = stock.short_sale_bid() if stock.restricts_short_sales() else NO_PRICE
    bounds = Bounds(short_sale_bid, stock.context.risk_limits, twice_reference // 2)
    return AuctionBook(orders, bounds, twice_reference, auctions.widenings)


def indicate(stock: StockHours, auctions: AuctionState, kind: StockAuction) -> StockAuctionUpdated:
    orders = orders_for(stock, kind)
    book = book_of(stock, auctions, orders)
    indicative = book.uncrossing()
    bid, ask = _valid_pbbo(stock)
    at_reference = book.uncrossing_within(bid, ask) if bid else None
    if at_reference is None and book.twice_reference:
        at_reference = book.at(nearest_tick(stock.ticks, 1, MAX_PRICE, book.twice_reference, 2))
    at_reference = at_reference or indicative
    own = [o for o in orders if (o.id in stock.queued if kind is StockAuction.HALT else is_for_auction(o.terms))]
    auction_only = indicative if len(own) == len(orders) else book_of(stock, auctions, own).uncrossing()
    shown = indicative or at_reference
    return StockAuctionUpdated(
        stock.listing,
        kind,
        0 if at_reference is None else at_reference.price,
        book.buys.at_market() if at_reference is None else at_reference.buying,
        book.sells.at_market() if at_reference is None else at_reference.selling,
        0 if indicative is None else indicative.price,
        0 if auction_only is None else auction_only.price,
        0 if indicative is None else indicative.matched,
        book.buys.at_market() - book.sells.at_market() if shown is None else shown.buying - shown.selling,
    )


def _updates_begin_ns(stock: StockHours, auctions: AuctionState, kind: StockAuction) -> int:
    """Zero for never. Those of an auction that has been called, or of a queue with no hours, have begun."""
    at_ns = stock.auction_ns(kind)
    if auctions.called is not StockAuction.NONE or (kind is StockAuction.OPEN and not at_ns):
        return stock.context.now_ns
    return at_ns and at_ns - (BEFORE_OPEN_NS if kind is StockAuction.OPEN else BEFORE_CLOSE_NS)


def note_change(stock: StockHours, auctions: AuctionState) -> None:
    kind, now_ns = stock.next_auction(), stock.context.now_ns
    begin_ns = 0 if kind is StockAuction.NONE else _updates_begin_ns(stock, auctions, kind)
    if not begin_ns:
        return
    is_last_minute = kind is StockAuction.CLOSE and 0 < stock.auction_ns(kind) - now_ns <= MINUTE_NS
    every_ns = SECOND_NS if is_last_minute else UPDATE_EVERY_NS
    auctions.update_due_ns = max(begin_ns, now_ns - now_ns % every_ns + every_ns)
    stock.context.set_timer(auctions.update_due_ns, AUCTION_UPDATE, auctions.update_due_ns, stock.listing.symbol)


def publish_update(stock: StockHours, auctions: AuctionState, due_ns: int) -> None:
    if due_ns != auctions.update_due_ns:
        return
    auctions.update_due_ns = 0
    kind = stock.next_auction()
    if kind is StockAuction.NONE:
        return
    if not 0 < _updates_begin_ns(stock, auctions, kind) <= stock.context.now_ns:
        note_change(stock, auctions)
    elif stock.auction_ns(kind) != stock.context.now_ns:  # or the auction itself is about to say it all
        update, repeats = indicate(stock, auctions, kind), stock.context.stock_hours.repeats_updates
        if repeats or update.values() != auctions.published:
            auctions.published = update.values()
            stock.context.events.append(update)
        if repeats:
            note_change(stock, auctions)
