"""Orders, and what every kind of market has: a state, a book, a queue and away quotes."""

from typing import Any, Final

from openbell.engine.book.orders import RESERVE, Ending, Order, Owner, Status
from openbell.engine.book.side import BookSide
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.away import Quote
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.saved.rows import Row, from_values, terms_from_row, to_row, values_of
from openbell.engine.vocabulary.prices import UNLIMITED
from openbell.engine.vocabulary.terms import TradingState

State = dict[str, Any]
_STATUSES: Final = {int(member): member for member in Status}
_STATES: Final = {int(member): member for member in TradingState}
_QUOTE_FEEDBACK: Final = ["taken", "taken_sign", "taken_until_ns", "swept_sign", "swept_until_ns"]


def save_order(order: Order) -> Row:
    return (
        order.id,
        to_row(order.terms),
        order.status,
        (order.leaves, order.away, order.filled, str(order.notional), order.replaces),  # a notional can pass 64 bits
        (order.price, order.display_price, order.priority),
        (order.elected, order.has_rested, order.shown_above_bid),
        (order.feed_id, order.feed_size, order.feed_price),
        None if order.ending is None else values_of(order.ending),
        order.archive_place,
        (order.drill_price, order.hold_id, order.facing),
        None if order.leg_notionals is None else [str(notional) for notional in order.leg_notionals],
    )


def load_order(owner: Owner, row: list[Any]) -> Order:
    order = Order(row[0], owner, terms_from_row(row[1]))
    order.terms.session = owner.session
    order.status = _STATUSES[row[2]]
    order.leaves, order.away, order.filled, notional, order.replaces = row[3]
    order.notional = int(notional)
    order.price, order.display_price, order.priority = row[4]
    order.elected, order.has_rested, order.shown_above_bid = row[5]
    order.feed_id, order.feed_size, order.feed_price = row[6]
    order.ending = None if row[7] is None else from_values(Ending, row[7])
    order.archive_place = row[8]
    order.drill_price, order.hold_id, order.facing = row[9]
    order.sign *= order.facing
    order.leg_notionals = None if row[10] is None else [int(notional) for notional in row[10]]
    return order


def save_market(market: ProtectedMarket) -> Row:
    quotes = [_save_quote(quote) for quote in market.away.quotes.values()]
    return (
        market.state,
        market.resumes_to,
        quotes,
        _save_side(market.bids),
        _save_side(market.asks),
        sorted(market.queued),
        market.delisted,
    )


def load_market(market: ProtectedMarket, row: list[Any], live: dict[int, Order]) -> None:
    state, resumes_to, quotes, bids, asks, queued, market.delisted = row
    market.state, market.resumes_to = _STATES[state], _STATES.get(resumes_to)
    for quote in quotes:
        market.away.quotes[quote[0]] = _load_quote(quote)
    market.away.refresh()
    _load_side(market, market.bids, bids, live)
    _load_side(market, market.asks, asks, live)
    for order_id in queued:
        market.queued[order_id] = live[order_id]


def _save_quote(quote: Quote) -> Row:
    feedback = [getattr(quote, name) for name in _QUOTE_FEEDBACK]
    return [quote.venue, quote.bid, quote.bid_size, quote.ask, quote.ask_size, *feedback]


def _load_quote(row: list[Any]) -> Quote:
    quote = Quote(row[0], row[1], row[2], row[3], row[4])
    for name, value in zip(_QUOTE_FEEDBACK, row[5:], strict=True):
        setattr(quote, name, value)
    return quote


def _save_side(side: BookSide) -> dict[int, list[int]]:
    tiers = [ladder.beyond(-side.sign * UNLIMITED) for ladder in side.ladders]
    return {tier: [order.id for order in orders] for tier, orders in enumerate(tiers) if orders}


def _load_side(market: Market, side: BookSide, tiers: dict[int, list[int]], live: dict[int, Order]) -> None:
    for tier, order_ids in tiers.items():
        ladder = side.ladder(tier)
        for order_id in order_ids:
            order = live[order_id]
            order.terms.symbol = market.listing.symbol
            if tier == RESERVE:
                order.reserve = ladder.join(order, order.price, order.leaves - order.feed_size)
            else:
                order.slot = ladder.join(order, order.price, order.feed_size or order.leaves)
                market.mark_quote(order)
