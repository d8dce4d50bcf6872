"""What every kind of market has: a state, a book, a queue and away quotes."""

from typing import Any, Final

from openbell.engine.book.orders import RESERVE, Order
from openbell.engine.book.side import BookSide
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.saved.national import load_away_quote, save_away_quote
from openbell.engine.saved.rows import Row
from openbell.engine.vocabulary.prices import UNLIMITED
from openbell.engine.vocabulary.terms import TradingState

_STATES: Final = {int(member): member for member in TradingState}


def save_market(market: ProtectedMarket) -> Row:
    quotes = [save_away_quote(quote) for quote in market.away.quotes.values()]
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
        market.away.quotes[quote[0]] = load_away_quote(quote)
    market.away.refresh()
    _load_side(market, market.bids, bids, live)
    _load_side(market, market.asks, asks, live)
    for order_id in queued:
        market.queued[order_id] = live[order_id]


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
                market.book.mark_quote(order)
