"""The engine's whole state as plain values, and back.

Queues are saved in order. The indexes of stops, pegs, slid orders and short sales are rebuilt, which is safe because
whatever is taken from one of them is sorted by priority first.
"""

from typing import Any

from openbell.engine.away import Quote
from openbell.engine.book import BookSide
from openbell.engine.context import Context, Route
from openbell.engine.core import Engine
from openbell.engine.equities.market import EquityMarket
from openbell.engine.market import Market
from openbell.engine.orders import RESERVE, Ending, Order, Owner, Status, id_of
from openbell.engine.prices import UNLIMITED
from openbell.engine.rows import Row, from_values, terms_from_row, to_row, values_of
from openbell.engine.terms import TradingState

State = dict[str, Any]
_STATUSES = {int(member): member for member in Status}
_QUOTE_FEEDBACK = ["taken", "taken_sign", "taken_until_ns", "swept_sign", "swept_until_ns"]


def save(engine: Engine) -> State:
    context = engine.context
    return {
        "now_ns": context.now_ns,
        "counters": [context.last_id, context.last_trade_id, context.last_priority],
        "timers": sorted(context.timers),
        "self_help": dict(sorted(context.self_help.items())),
        "sip_only": sorted(context.sip_only),
        "routing_table": dict(sorted(context.routing_table.items())),
        "routes": [
            [r.id, r.order.id, r.venue, r.quantity, r.price, r.filled, r.answered, r.overdue, r.in_doubt]
            for r in context.routes.values()
        ],
        "owners": [_save_owner(owner) for owner in engine.desk.owners.values()],
        "equities": [_save_equity(market) for market in engine.markets.values() if isinstance(market, EquityMarket)],
    }


def load(state: State) -> Engine:
    engine = Engine()
    context = engine.context
    context.now_ns = state["now_ns"]
    context.last_id, context.last_trade_id, context.last_priority = state["counters"]
    context.timers = [(due_ns, kind, number, name) for due_ns, kind, number, name in state["timers"]]
    context.self_help = state["self_help"]
    context.sip_only = set(state["sip_only"])
    context.routing_table = state["routing_table"]
    live: dict[int, Order] = {}
    for saved in state["owners"]:
        _load_owner(engine.desk.owner(saved["session"]), saved, live)
    context.live_orders = len(live)
    for route_id, order_id, venue, quantity, price, filled, answered, overdue, in_doubt in state["routes"]:
        route = context.routes[route_id] = Route(route_id, live[order_id], venue, quantity, price)
        route.filled, route.answered, route.overdue, route.in_doubt = filled, answered, overdue, in_doubt
    for saved in state["equities"]:
        engine.markets[saved["symbol"]] = _load_equity(context, saved, live)
    return engine


def _save_owner(owner: Owner) -> State:
    return {
        "session": owner.session,
        "settings": [owner.firm, owner.member, owner.max_replaces],
        "orders": [_save_order(order) for order in owner.by_id.values()],
        "used_ids": owner.used_ids.save(),
        "finished": owner.finished.save(),
    }


def _load_owner(owner: Owner, saved: State, live: dict[int, Order]) -> None:
    owner.firm, owner.member, owner.max_replaces = saved["settings"]
    owner.used_ids.load(saved["used_ids"])
    owner.finished.load(saved["finished"])
    for row in saved["orders"]:
        order = live[row[0]] = _load_order(owner, row)
        owner.index(order)


def _save_order(order: Order) -> Row:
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
    )


def _load_order(owner: Owner, row: list[Any]) -> Order:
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
    return order


def _save_equity(market: EquityMarket) -> State:
    return {
        "symbol": market.listing.symbol,
        "state": market.state,
        "resumes_to": market.resumes_to,
        "market_maker_peg_bps": market.market_maker_peg_bps,
        "short_sale_restricted": market.short_sale_restricted,
        "bands": [market.lower_band, market.upper_band],
        "quotes": [_save_quote(quote) for quote in market.away.quotes.values()],
        "bids": _save_side(market.bids),
        "asks": _save_side(market.asks),
        "queued": sorted(market.queued),
        "waiting": [order.id for order in sorted(market.waiting(), key=id_of) if order.id not in market.queued],
    }


def _load_equity(context: Context, saved: State, live: dict[int, Order]) -> EquityMarket:
    market = EquityMarket(context, saved["symbol"], TradingState(saved["state"]), saved["market_maker_peg_bps"])
    market.resumes_to = None if saved["resumes_to"] is None else TradingState(saved["resumes_to"])
    market.short_sale_restricted = saved["short_sale_restricted"]
    market.lower_band, market.upper_band = saved["bands"]
    market.away.quotes = {row[0]: _load_quote(row) for row in saved["quotes"]}
    market.away.refresh()
    _load_side(market, market.bids, saved["bids"], live)
    _load_side(market, market.asks, saved["asks"], live)
    market.queued = {order_id: live[order_id] for order_id in saved["queued"]}
    market.restore_watches([live[order_id] for order_id in saved["waiting"]])
    return market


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
