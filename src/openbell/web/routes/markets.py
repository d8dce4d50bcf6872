"""Routes for books, trading states and the clock."""

from functools import partial

import structlog
from aiohttp import web

from openbell.clock import LATEST, format_time, read_clock, to_ns
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import SECOND_NS, Feed, TradingState
from openbell.web import bodies
from openbell.web.aside import answer_aside
from openbell.web.calls import ApiError, answer, apply, committed, find_market, read, read_limit
from openbell.web.tokens import READ_ONLY
from openbell.web.views import book_view

log = structlog.get_logger()
routes = web.RouteTableDef()

MAX_WATCHED_ORDERS = 2000  # an answer is built on the trading loop, which a dashboard must not hold up


@routes.get("/api/books/{symbol:.+}")
async def book(request: web.Request) -> web.StreamResponse:
    symbol = request.match_info["symbol"]
    market, limit = find_market(request, symbol), read_limit(request, 999_999_999)
    if request[READ_ONLY] and min(limit, market.context.live_orders) > MAX_WATCHED_ORDERS:
        raise ValueError(f"limit: with this many live orders, the read-only token needs one up to {MAX_WATCHED_ORDERS}")
    if min(limit, market.context.live_orders) > MAX_WATCHED_ORDERS and _is_large(market):
        return await answer_aside(request, lambda: partial(book_view, find_market(request, symbol), limit))
    return answer(book_view(market, limit))


def _is_large(market: Market) -> bool:
    resting = sum(len(side.in_priority(MAX_WATCHED_ORDERS + 1)) for side in (market.bids, market.asks))
    return resting > MAX_WATCHED_ORDERS or resting + len(market.waiting()) > MAX_WATCHED_ORDERS


@routes.post("/api/symbols/{symbol:.+}/state")
async def set_state(request: web.Request) -> web.Response:
    """A name that is both a stock's and a class's moves both."""
    body, symbol = await read(request, bodies.StateBody), request.match_info["symbol"]
    engine, state = committed(request).engine, TradingState[body.state.upper()]
    is_class = symbol in engine.listings.classes
    market = engine.markets.get(symbol) if is_class else find_market(request, symbol)
    if market is not None and market.listing.feed is Feed.COMPLEX:
        raise ValueError(f"{symbol} is a strategy, whose state follows its legs'")
    commands: list[cmd.Command] = [cmd.SetClassState(symbol, state, body.force)] if is_class else []
    commands += [] if market is None else [cmd.SetState(market.listing.symbol, state, body.force)]
    stops = state is TradingState.HALTED or state is TradingState.CLOSED
    apply(request, *(commands if stops else commands[::-1]))  # options stop before their stock, and start after it
    log.info("state set", symbol=symbol, state=body.state)
    return answer({"symbol": symbol, "state": body.state if market is None else market.state.name.lower()})


@routes.get("/api/clock")
async def clock(request: web.Request) -> web.Response:
    venue = committed(request)
    read_clock(venue.sequencer.clock)
    return answer({"time": format_time(venue.sequencer.now_ns()), "clock": venue.config.venue.clock})


@routes.post("/api/clock")
async def move_clock(request: web.Request) -> web.StreamResponse:
    body, venue = await read(request, bodies.ClockBody), committed(request)
    if not venue.sequencer.manual:
        raise ApiError(409, 'the venue runs on the system clock; set clock = "manual" under [venue] to move it')
    if (body.advance_ms is None) == (body.set is None):
        raise ValueError("give either advance_ms or set")
    now_ns = venue.sequencer.now_ns()
    try:
        time_ns = now_ns + (body.advance_ms or 0) * 1_000_000 if body.set is None else to_ns(body.set)
    except ValueError as error:
        raise ValueError(f"set: {error}") from None
    if time_ns // 1000 < now_ns // 1000 or time_ns >= LATEST.timestamp() * SECOND_NS:
        raise ValueError(f"the clock moves forward only, from {format_time(now_ns)} up to the year {LATEST.year}")
    read_clock(venue.sequencer.clock)
    venue.day.advance(max(time_ns, now_ns))
    return await clock(request)
