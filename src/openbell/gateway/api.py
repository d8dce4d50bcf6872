"""The HTTP server: health, metrics and the operator's API."""

import hmac
import os
import secrets
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

import msgspec
import structlog
from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from openbell.engine import commands as cmd
from openbell.engine.equities.market import EquityMarket
from openbell.engine.market import Market
from openbell.engine.prices import NO_PRICE
from openbell.engine.terms import TradingState
from openbell.gateway import bodies
from openbell.gateway.clock import LATEST, format_time, read_clock, to_ns
from openbell.gateway.metrics import build_registry
from openbell.gateway.venue import Venue
from openbell.gateway.views import Json, book_view

log = structlog.get_logger()

B = TypeVar("B")
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

TOKEN_FILE = "admin-token"
MAX_BODY_BYTES = 64 << 10  # the largest real body is a few hundred bytes


class ApiError(Exception):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def load_token(data_dir: Path) -> str:
    if token := os.environ.get("OPENBELL_ADMIN_TOKEN", "").strip():
        return token
    path = data_dir / TOKEN_FILE
    path.touch(0o600)
    if not path.read_text().strip():
        path.write_text(secrets.token_urlsafe(24) + "\n")
    log.info("the API's token is in a file", path=str(path.absolute()))
    return path.read_text().strip()


def _json(body: Json, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(body), status=status, content_type="application/json")


async def _read(request: web.Request, kind: type[B]) -> B:
    try:
        data = await request.read()
    except (web.RequestPayloadError, ConnectionError):
        raise ApiError(400, "the body was cut short, or is not encoded as its headers say") from None
    try:
        return msgspec.json.decode(data.removeprefix(b"\xef\xbb\xbf"), type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ApiError(400, f"the body is not what this route takes: {str(error)[:200]}") from None


def build_app(venue: Venue, token: str) -> web.Application:
    api = Api(venue, token)
    app = web.Application(middlewares=[api.guard], client_max_size=MAX_BODY_BYTES)
    app.add_routes(
        [
            web.get("/healthz", api.health),
            web.get("/readyz", api.readiness),
            web.get("/metrics", api.metrics),
            web.get("/api/books/{symbol:.+}", api.book),
            web.get("/api/clock", api.clock),
            web.post("/api/clock", api.move_clock),
            web.post("/api/away-quotes", api.away_quote),
            web.post("/api/symbols/{symbol:.+}/state", api.state),
            web.post("/api/symbols/{symbol:.+}/short-sale-restriction", api.short_sale_restriction),
            web.post("/api/symbols/{symbol:.+}/price-bands", api.price_bands),
            web.get("/api/venues", api.venues),
            web.post("/api/venues/{venue}/self-help", api.self_help),
            web.post("/api/venues/{venue}/source", api.source),
        ]
    )
    return app


class Api:
    def __init__(self, venue: Venue, token: str) -> None:
        self._venue = venue
        self._token = os.fsencode(token)
        self._registry = build_registry(venue)

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if request.path.startswith("/api"):
                self._authorise(request)
            return await handler(request)
        except ApiError as error:
            response = _json({"error": str(error)}, error.status)
            if error.status == 401:
                response.headers["WWW-Authenticate"] = "Bearer"
            return response
        except ValueError as error:
            return _json({"error": str(error)}, 400)
        except web.HTTPClientError as error:
            return _json({"error": error.text}, error.status)
        except Exception:
            log.exception("unexpected error", where=f"{request.method} {request.path}")
            return _json({"error": "unexpected error; the venue's log has the details"}, 500)

    def _authorise(self, request: web.Request) -> None:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not hmac.compare_digest(os.fsencode(given.strip()), self._token):
            text = f"send Authorization: Bearer TOKEN, with OPENBELL_ADMIN_TOKEN or the data folder's {TOKEN_FILE}"
            raise ApiError(401, text)

    def _commit(self) -> None:
        """An answer, like any other output, must not get ahead of the journal."""
        self._venue.sequencer.commit()
        if not self._venue.ready or self._venue.failure:
            raise ApiError(503, self._venue.failure or "the venue is starting or stopping")

    def _apply(self, command: cmd.Command) -> None:
        self._commit()
        self._venue.submit(command)
        self._commit()

    def _market(self, symbol: str) -> Market:
        market = self._venue.engine.markets.get(symbol)
        if market is None:
            raise ApiError(404, f"{symbol[:40]!r} is not listed on this venue")
        return market

    def _stock(self, request: web.Request) -> str:
        symbol = request.match_info["symbol"]
        if not isinstance(self._market(symbol), EquityMarket):
            raise ApiError(400, f"{symbol} is not a stock")
        return symbol

    async def health(self, _: web.Request) -> web.Response:
        failure = self._venue.failure
        return _json({"error": failure}, 503) if failure else _json({"status": "ok"})

    async def readiness(self, _: web.Request) -> web.Response:
        self._commit()
        return _json({"status": "ready"})

    async def metrics(self, _: web.Request) -> web.Response:
        return web.Response(body=generate_latest(self._registry), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def book(self, request: web.Request) -> web.Response:
        limit = request.query.get("limit", "999999999")
        if not (limit.isascii() and limit.isdigit() and len(limit) < 10):
            raise ValueError("limit: must be a whole number of orders")
        self._commit()
        return _json(book_view(self._market(request.match_info["symbol"]), int(limit)))

    async def clock(self, _: web.Request) -> web.Response:
        sequencer = self._venue.sequencer
        read_clock(sequencer.clock)
        return _json({"time": format_time(sequencer.now_ns()), "clock": self._venue.config.venue.clock})

    async def move_clock(self, request: web.Request) -> web.Response:
        body, sequencer = await _read(request, bodies.ClockBody), self._venue.sequencer
        if not sequencer.manual:
            raise ApiError(409, 'the venue runs on the system clock; set clock = "manual" under [venue] to move it')
        if (body.advance_ms is None) == (body.set is None):
            raise ValueError("give either advance_ms or set")
        now_ns = sequencer.now_ns()
        try:
            time_ns = now_ns + (body.advance_ms or 0) * 1_000_000 if body.set is None else to_ns(body.set)
        except ValueError as error:
            raise ValueError(f"set: {error}") from None
        if time_ns // 1000 < now_ns // 1000 or time_ns >= LATEST.timestamp() * 1e9:
            raise ValueError(f"the clock moves forward only, from {format_time(now_ns)} up to the year {LATEST.year}")
        self._commit()
        read_clock(sequencer.clock)
        sequencer.advance(max(time_ns, now_ns))
        self._commit()
        return await self.clock(request)

    async def state(self, request: web.Request) -> web.Response:
        body, market = await _read(request, bodies.StateBody), self._market(request.match_info["symbol"])
        self._apply(cmd.SetState(market.listing.symbol, TradingState[body.state.upper()], body.force))
        log.info("state set", symbol=market.listing.symbol, state=body.state)
        return _json({"symbol": market.listing.symbol, "state": market.state.name.lower()})

    async def away_quote(self, request: web.Request) -> web.Response:
        body = await _read(request, bodies.QuoteBody)
        market = self._market(body.symbol)
        bid, bid_size = bodies.read_quote_side("bid", body.bid, body.bid_size, market.ticks)
        ask, ask_size = bodies.read_quote_side("ask", body.ask, body.ask_size, market.ticks)
        self._apply(cmd.AwayQuote(bodies.read_venue(body.venue), body.symbol, bid, bid_size, ask, ask_size))
        return _json({"nbbo": book_view(market, 0)["nbbo"]})

    async def short_sale_restriction(self, request: web.Request) -> web.Response:
        body = await _read(request, bodies.SwitchBody)
        self._apply(cmd.SetShortSaleRestriction(self._stock(request), body.active))
        return _json({"active": body.active})

    async def price_bands(self, request: web.Request) -> web.Response:
        body, symbol = await _read(request, bodies.BandsBody), self._stock(request)
        lower, upper = bodies.read_price("lower", body.lower), bodies.read_price("upper", body.upper)
        if upper != NO_PRICE and lower > upper:
            raise ValueError("lower: must not be above upper")
        self._apply(cmd.SetPriceBands(symbol, lower, upper))
        return _json(book_view(self._market(symbol), 0)["price_bands"])

    async def venues(self, _: web.Request) -> web.Response:
        self._commit()
        venue, context = self._venue, self._venue.engine.context
        routes = {name: "up" if route.is_up() else "down" for name, route in venue.router.initiators.items()}
        return _json({"self_help": sorted(context.self_help), "routes": routes, "feeds": venue.away_feeds.status()})

    async def self_help(self, request: web.Request) -> web.Response:
        body = await _read(request, bodies.SwitchBody)
        self._apply(cmd.SetSelfHelp(bodies.read_venue(request.match_info["venue"]), body.active))
        return _json({"active": body.active})

    async def source(self, request: web.Request) -> web.Response:
        body, name, feeds = await _read(request, bodies.SourceBody), request.match_info["venue"], self._venue.away_feeds
        if not feeds.knows(name):
            raise ApiError(404, f"{name[:40]!r} is not a venue whose feeds are consumed")
        self._apply(cmd.SetSource(name, body.source == "sip"))
        feeds.set_source(name, body.source == "sip")
        self._commit()
        return _json({"source": body.source})
