"""Self-help, routes, routed orders and away quotes."""

from typing import Any, Final

from openbell.engine.book.orders import Order
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.routes import RelayedFill, Route, RouteRecord
from openbell.engine.national.quote import Quote
from openbell.engine.saved.rows import Row, State, from_values, values_of

_NOTIONAL: Final = 11  # its place in a routed order's row, which ends with a row for each fill
_QUOTE_FIELDS: Final = [
    *["taken", "taken_sign", "taken_until_ns", "swept_sign", "swept_until_ns"],
    *["taken_price", "swept_price", "by_operator", "unconfirmed", "deeper_bids", "deeper_asks"],
]


def save_national(context: Context) -> State:
    return {
        "self_help": dict(sorted(context.self_help.items())),
        "slow": dict(sorted(context.slow.items())),
        "sip_only": sorted(context.sip_only),
        "routing_table": dict(sorted(context.routing_table.items())),
        "routes": [_save_route(route) for route in context.routes.values()],
        "ended_routes": [_save_record(record) for record in context.ended_routes.values()],
    }


def load_national(context: Context, state: State, live: dict[int, Order]) -> None:
    """Comes ahead of the markets, whose best away prices depend on self-help."""
    context.self_help, context.slow = state["self_help"], state.get("slow", {})
    context.sip_only = set(state["sip_only"])
    context.routing_table = state["routing_table"]
    for row in state["routes"]:
        context.routes[row[0]] = _load_route(row, live[row[1]])
    for row in state.get("ended_routes", []):
        context.ended_routes[row[0]] = _load_record(row)


def _save_route(route: Route) -> Row:
    record = route.record
    sizes = [record.quantity, record.price, record.filled]
    return [
        route.id,
        route.order.id,
        route.venue,
        *sizes,
        route.answered,
        route.overdue,
        route.in_doubt,
        _save_record(record),
    ]


def _load_route(row: list[Any], order: Order) -> Route:
    route = Route(row[0], order, row[2], row[3], row[4])
    filled, route.answered, route.overdue, route.in_doubt = row[5:9]
    if len(row) > 9:
        route.record = _load_record(row[9])
    else:
        route.record.filled = filled
        route.record.notional = order.notional if order.filled == filled else filled * route.record.price
    return route


def _save_record(record: RouteRecord) -> Row:
    row = [*values_of(record)[:_NOTIONAL], str(record.notional)]  # a notional can pass 64 bits
    return row + [values_of(fill) for fill in record.fills]


def _load_record(row: list[Any]) -> RouteRecord:
    fills = [from_values(RelayedFill, fill) for fill in row[_NOTIONAL + 1 :]]
    record: RouteRecord = from_values(RouteRecord, [*row[:_NOTIONAL], int(row[_NOTIONAL]), fills])
    return record


def save_away_quote(quote: Quote) -> Row:
    rest = [getattr(quote, name) for name in _QUOTE_FIELDS]
    return [quote.venue, quote.bid, quote.bid_size, quote.ask, quote.ask_size, *rest]


def load_away_quote(row: list[Any]) -> Quote:
    quote = Quote(row[0], row[1], row[2], row[3], row[4])
    for name, value in zip(_QUOTE_FIELDS, row[5:], strict=False):
        setattr(quote, name, value)
    if len(row) < 5 + len(_QUOTE_FIELDS):  # the first edition knew only the best prices
        quote.taken_price, quote.swept_price = (
            quote.price_facing(quote.taken_sign),
            quote.price_facing(quote.swept_sign),
        )
        quote.by_operator = True
    return quote
