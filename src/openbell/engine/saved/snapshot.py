"""The engine's whole state as plain values, and back.

Queues are saved in order. The indexes of stops, pegs, slid orders and short sales are rebuilt, which is safe because
whatever is taken from one of them is sorted by priority first.
"""

from typing import Any, Final

from openbell.engine.book.orders import Order, Owner, id_of
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.core import Engine
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.context import Context, Route
from openbell.engine.lifecycle.market import Market
from openbell.engine.options.series import SeriesMarket
from openbell.engine.saved.books import State, load_market, load_order, save_market, save_order
from openbell.engine.saved.options import (
    load_class,
    load_series,
    load_strategy,
    relink_auctions,
    save_class,
    save_series,
    save_strategy,
)
from openbell.engine.saved.rows import Row, from_values, values_of
from openbell.engine.vocabulary.commands import SetRiskLimits
from openbell.engine.vocabulary.terms import Phase, TradingState

STOCK: Final = 0
SERIES: Final = 1
STRATEGY: Final = 2


def save(engine: Engine) -> State:
    state = outline(engine)
    state["owners"] = [save_owner(owner) for owner in state["owners"]]
    return state


def outline(engine: Engine) -> State:
    """The owners are left for `save_owner`, so that a writer need hold a copy of only one's history at a time."""
    context, listings = engine.context, engine.listings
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
        "owners": list(engine.desk.owners.values()),
        "day": [context.day, context.down_ns, listings.stock_phase],
        "appointments": {member: sorted(roots) for member, roots in sorted(context.appointments.items())},
        "firms": [(values_of(firm.limits), firm.killed) for firm in engine.desk.risk.firms.values()],
        "listed": [listings.series_listed, listings.strategies.created],
        "classes": [save_class(option_class) for option_class in listings.classes.values()],
        "markets": [_save_any(market) for market in engine.markets.values()],
    }


def load(state: State) -> Engine:
    engine = Engine()
    context = engine.context
    context.last_id, context.last_trade_id, context.last_priority = state["counters"]
    context.timers = [(due_ns, kind, number, name) for due_ns, kind, number, name in state["timers"]]
    context.self_help = state["self_help"]
    context.sip_only = set(state["sip_only"])
    context.routing_table = state["routing_table"]
    live: dict[int, Order] = {}
    for saved in state["owners"]:
        _load_owner(engine.desk.owner(saved["session"]), saved, live)
    context.live_orders = len(live)
    for limits, killed in state["firms"]:
        firm = engine.desk.risk.firm(limits[0])
        firm.limits, firm.killed = from_values(SetRiskLimits, limits), killed
    for route_id, order_id, venue, quantity, price, filled, answered, overdue, in_doubt in state["routes"]:
        route = context.routes[route_id] = Route(route_id, live[order_id], venue, quantity, price)
        route.filled, route.answered, route.overdue, route.in_doubt = filled, answered, overdue, in_doubt
    _load_listings(engine, state, live)
    context.now_ns = state["now_ns"]  # last, or loading would end feedback whose timer a Resume has left overdue
    return engine


def _load_listings(engine: Engine, state: State, live: dict[int, Order]) -> None:
    context, listings = engine.context, engine.listings
    context.day, context.down_ns, listings.stock_phase = state["day"][0], state["day"][1], Phase(state["day"][2])
    context.appointments = {member: set(roots) for member, roots in state["appointments"].items()}
    listings.series_listed, listings.strategies.created = state["listed"]
    for row in state["classes"]:
        option_class = load_class(row)
        listings.classes[option_class.root], listings.series[option_class.root] = option_class, {}
    for kind, row in state["markets"]:
        if kind == SERIES:
            series = load_series(context, listings.classes, row, live)
            engine.markets[row[0]] = listings.series[series.option_class.root][row[0]] = series
        elif kind == STRATEGY:
            listings.strategies.file(load_strategy(context, engine.markets, row, live))
        else:
            engine.markets[row[0]] = _load_equity(context, row, live)
    relink_auctions(engine.markets)


def save_owner(owner: Owner) -> State:
    return {
        "session": owner.session,
        "settings": [owner.firm, owner.member, owner.max_replaces],
        "orders": [save_order(order) for order in owner.by_id.values()],
        "quotes": [save_order(order) for order in owner.quotes.values()],
        "used_ids": owner.used_ids.save(),
        "finished": owner.finished.save(),
    }


def _load_owner(owner: Owner, saved: State, live: dict[int, Order]) -> None:
    owner.firm, owner.member, owner.max_replaces = saved["settings"]
    owner.used_ids.load(saved["used_ids"])
    owner.finished.load(saved["finished"])
    for row in saved["orders"]:
        order = live[row[0]] = load_order(owner, row)
        owner.index(order)
    for row in saved["quotes"]:
        live[row[0]] = owner.quotes[row[0]] = load_order(owner, row)


def _save_any(market: Market) -> Row:
    if isinstance(market, SeriesMarket):
        return SERIES, save_series(market)
    if isinstance(market, StrategyMarket):
        return STRATEGY, save_strategy(market)
    assert isinstance(market, EquityMarket)
    waiting = [order.id for order in sorted(market.waiting(), key=id_of) if order.id not in market.queued]
    protections = (market.short_sale_restricted, market.lower_band, market.upper_band)
    return STOCK, (market.listing.symbol, market.market_maker_peg_bps, protections, waiting, save_market(market))


def _load_equity(context: Context, row: list[Any], live: dict[int, Order]) -> EquityMarket:
    symbol, peg_bps, protections, waiting, common = row
    market = EquityMarket(context, symbol, TradingState.CLOSED, peg_bps)
    market.short_sale_restricted, market.lower_band, market.upper_band = protections
    load_market(market, common, live)
    market.restore_watches([live[order_id] for order_id in waiting])
    return market
