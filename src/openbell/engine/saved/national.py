"""Self-help, routes, routed orders and away quotes."""

from typing import Any, Final

from openbell.engine.book.orders import Order
from openbell.engine.lifecycle.context import Context, Route
from openbell.engine.national.away import Quote
from openbell.engine.saved.rows import Row, State

_QUOTE_FEEDBACK: Final = ["taken", "taken_sign", "taken_until_ns", "swept_sign", "swept_until_ns"]


def save_national(context: Context) -> State:
    return {
        "self_help": dict(sorted(context.self_help.items())),
        "sip_only": sorted(context.sip_only),
        "routing_table": dict(sorted(context.routing_table.items())),
        "routes": [
            [r.id, r.order.id, r.venue, r.quantity, r.price, r.filled, r.answered, r.overdue, r.in_doubt]
            for r in context.routes.values()
        ],
    }


def load_national(context: Context, state: State, live: dict[int, Order]) -> None:
    """Comes ahead of the markets, whose best away prices depend on self-help."""
    context.self_help = state["self_help"]
    context.sip_only = set(state["sip_only"])
    context.routing_table = state["routing_table"]
    for route_id, order_id, venue, quantity, price, filled, answered, overdue, in_doubt in state["routes"]:
        route = context.routes[route_id] = Route(route_id, live[order_id], venue, quantity, price)
        route.filled, route.answered, route.overdue, route.in_doubt = filled, answered, overdue, in_doubt


def save_away_quote(quote: Quote) -> Row:
    feedback = [getattr(quote, name) for name in _QUOTE_FEEDBACK]
    return [quote.venue, quote.bid, quote.bid_size, quote.ask, quote.ask_size, *feedback]


def load_away_quote(row: list[Any]) -> Quote:
    quote = Quote(row[0], row[1], row[2], row[3], row[4])
    for name, value in zip(_QUOTE_FEEDBACK, row[5:], strict=True):
        setattr(quote, name, value)
    return quote
