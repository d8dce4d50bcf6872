"""Stocks."""

from typing import Any

from openbell.engine.book.orders import Order, id_of
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.context import Context
from openbell.engine.saved.books import load_market, save_market
from openbell.engine.saved.rows import Row
from openbell.engine.saved.stock_auctions import load_hours, save_hours
from openbell.engine.vocabulary.terms import TradingState


def save_equity(market: EquityMarket) -> Row:
    waiting = [order.id for order in sorted(market.waiting(), key=id_of) if order.id not in market.queued]
    protections = (market.short_sale_restricted, market.lower_band, market.upper_band)
    later = (
        market.listed_round_lot,
        market.reported_round_lot,
        market.restricted_on,
        market.has_forgotten_peg_prices(),
    )
    common, hours = save_market(market), save_hours(market)
    return market.listing.symbol, market.market_maker_peg_bps, protections, waiting, common, later, hours


def load_equity(context: Context, row: list[Any], live: dict[int, Order]) -> EquityMarket:
    symbol, peg_bps, protections, waiting, common = row[:5]
    later: Row = row[5] if len(row) > 5 else (0, 0, 0, False)
    market = EquityMarket(context, symbol, TradingState.CLOSED, peg_bps)
    market.short_sale_restricted, market.lower_band, market.upper_band = protections
    market.listed_round_lot, market.reported_round_lot, market.restricted_on, forgotten = later
    market.book.round_lot = market.round_lot()
    market.away.set_bands(market.lower_band, market.upper_band)
    if len(row) > 6:
        load_hours(market, row[6])
    load_market(market, common, live)
    market.restore_watches([live[order_id] for order_id in waiting])
    if forgotten:
        market.forget_peg_prices()
    return market
