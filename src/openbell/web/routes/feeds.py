"""Routes for testing a feed handler: the true book, and faults on demand."""

from typing import Annotated, Any, Literal

import structlog
from aiohttp import web
from msgspec import Meta

from openbell.engine.book.side import BookSide
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary.prices import format_price
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.frame import LAST_SEQUENCE
from openbell.marketdata.pitch.faults import REFUSALS, Fault
from openbell.web.bodies import Body
from openbell.web.calls import ApiError, answer, committed, find_market, read

log = structlog.get_logger()
routes = web.RouteTableDef()


class FeedFaultBody(Body):
    fault: Literal["drop", "duplicate", "reorder", "delay", "silence", "refuse_gap", "refuse_spin", "clear"]
    line: Literal["all", "a", "b", "gap"] = "all"
    count: Annotated[int, Meta(ge=0, le=1_000_000)] | None = None
    rate: Annotated[float, Meta(ge=0, le=1)] | None = None
    seed: Annotated[int, Meta(ge=0, le=2**53)] | None = None
    ms: Annotated[int, Meta(ge=0, le=3_600_000)] | None = None
    status: str | None = None


def _feed(request: web.Request) -> Feed:
    name = request.match_info["feed"]
    if name.upper() not in Feed.__members__:
        raise ApiError(404, f"{name[:40]!r} is not equities, options or complex")
    return Feed[name.upper()]


@routes.get("/api/feeds/{feed}/book")
async def book(request: web.Request) -> web.Response:
    """It is read from the engine, and not from the feed's bytes, so it can be held against any handler."""
    feed, venue = _feed(request), committed(request)
    if "symbol" in request.query:
        markets = [find_market(request, request.query["symbol"])]
        if markets[0].listing.feed is not feed:
            raise ApiError(404, f"{markets[0].listing.symbol} is on the {markets[0].listing.feed.name.lower()} feed")
    else:
        markets = [market for market in venue.engine.markets.values() if market.listing.feed is feed]
    following = venue.feeds.encoders[feed].next_sequence
    return answer(
        {
            "feed": feed.name.lower(),
            "unit": venue.config.feed.unit_of(feed),
            "sequence": following - 1 or LAST_SEQUENCE,
            "books": [book_view(market) for market in markets],
        }
    )


def book_view(market: Market) -> dict[str, Any]:
    listing = market.listing
    names = {"symbol": listing.symbol, "feed_symbol": listing.feed_symbol, "state": market.state.name.lower()}
    return names | {"bids": _side_view(market.bids), "asks": _side_view(market.asks)}


def _side_view(side: BookSide) -> list[dict[str, Any]]:
    """By ID within a price, because a re-priced order can keep a priority that the feed has no way to tell."""
    shown = [order for order in side.all_orders() if order.feed_size]
    shown.sort(key=lambda order: (-side.sign * order.feed_price, order.feed_id))
    return [
        {"order_id": order.feed_id, "price": format_price(order.feed_price), "quantity": order.feed_size}
        for order in shown
    ]


@routes.get("/api/feeds/{feed}/faults")
async def faults(request: web.Request) -> web.Response:
    return answer({"faults": committed(request).feeds.publishers[_feed(request)].faults()})


@routes.post("/api/feeds/{feed}/faults")
async def inject(request: web.Request) -> web.Response:
    body, feed = await read(request, FeedFaultBody), _feed(request)
    fault, line = _fault_of(body), "" if body.line == "all" else body.line
    publisher = committed(request).feeds.publishers[feed]
    try:
        if body.fault == "clear":
            publisher.clear_faults(line)
        else:
            publisher.inject(fault, line)
    except LookupError as error:
        raise ApiError(409, str(error)) from None
    log.info("fault injected", feed=feed.name.lower(), line=body.line, fault=body.fault)
    return answer({"faults": publisher.faults()})


def _fault_of(body: FeedFaultBody) -> Fault:
    """A field that the fault has no use for is refused, since a test would otherwise pass without its fault."""
    kind, statuses = body.fault, REFUSALS.get(body.fault, "")
    for name, is_unused, why in (
        ("count", kind in ("silence", "clear"), f"{kind} takes none"),
        ("count", body.rate is not None, "give a count or a rate, and not both"),
        ("rate", kind == "clear", "clear takes none"),
        ("seed", body.rate is None, "it goes with a rate"),
        ("ms", kind not in ("delay", "silence"), "only delay and silence take it"),
        ("status", not statuses, "only refuse_gap and refuse_spin take it"),
        ("status", body.status not in list(statuses), f"{kind} takes one of {', '.join(statuses)}"),
    ):
        if is_unused and getattr(body, name) is not None:
            raise ValueError(f"{name}: {why}")
    if statuses and body.line != "all":
        raise ValueError(f"line: {kind} is a fault of a server, which has none")
    given = {
        name: value for name in ("count", "rate", "seed", "ms", "status") if (value := getattr(body, name)) is not None
    }
    return Fault(kind, **given)
