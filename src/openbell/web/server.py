"""The application: who may call it, how errors are told, and the routes that are open to all."""

from collections.abc import Awaitable, Callable

import structlog
from aiohttp import web

from openbell.venue.wiring import Venue
from openbell.web import static
from openbell.web.calls import VENUE, ApiError, answer, committed
from openbell.web.metrics import build_registry
from openbell.web.routes import (
    additions,
    console,
    faults,
    feeds,
    markets,
    national,
    options,
    scripts,
    sessions,
    stock_auctions,
)
from openbell.web.scrape import HostCollector, Scraper
from openbell.web.tokens import LONGEST_WAIT_S, READ_ONLY, Tokens

log = structlog.get_logger()
routes = web.RouteTableDef()

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

TOKENS = web.AppKey("tokens", Tokens)
SCRAPER = web.AppKey("scraper", Scraper)
MAX_BODY_BYTES = 64 << 10  # a few thousand series to list; other bodies are a few hundred bytes
_ERROR_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": str(LONGEST_WAIT_S)}}


def build_app(venue: Venue, tokens: Tokens) -> web.Application:
    app = web.Application(middlewares=[guard], client_max_size=MAX_BODY_BYTES)
    app[VENUE], app[TOKENS], app[SCRAPER] = venue, tokens, Scraper(build_registry(venue))
    app[SCRAPER].registry.register(HostCollector(venue.config.data_dir, tokens))
    for prepare in (static.prepare, sessions.prepare, console.prepare):
        prepare(app)
    app.add_routes(routes)
    for part in (
        static,
        stock_auctions,
        markets,
        national,
        options,
        scripts,
        sessions,
        additions,
        faults,
        feeds,
        console,
    ):
        app.add_routes(part.routes)
    return app


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        if request.path.startswith("/api"):
            request[READ_ONLY] = await request.app[TOKENS].authorise(request)
        return await handler(request)
    except ApiError as error:
        response = answer({"error": str(error)}, error.status)
        response.headers.update(_ERROR_HEADERS.get(error.status, {}))
        return response
    except ValueError as error:
        return answer({"error": str(error)}, 400)
    except web.HTTPNotFound:
        return answer({"error": f"Not Found: {request.path[:80]!r} is not a route of this venue"}, 404)
    except web.HTTPMethodNotAllowed as error:
        allowed = ", ".join(sorted(error.allowed_methods))
        response = answer({"error": f"Method Not Allowed: this route takes {allowed}, not {request.method}"}, 405)
        response.headers["Allow"] = allowed
        return response
    except web.HTTPClientError as error:
        return answer({"error": error.text}, error.status)
    except Exception:
        log.exception("unexpected error", where=f"{request.method} {request.path}")
        return answer({"error": "unexpected error; the venue's log has the details"}, 500)


@routes.get("/api/token")
async def token(request: web.Request) -> web.Response:
    return answer({"read_only": request[READ_ONLY]})


@routes.get("/healthz")
async def health(request: web.Request) -> web.Response:
    failure = request.app[VENUE].failure
    return answer({"error": failure}, 503) if failure else answer({"status": "ok"})


@routes.get("/readyz")
async def readiness(request: web.Request) -> web.Response:
    committed(request)
    return answer({"status": "ready"})


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    return await request.app[SCRAPER].answer(request)
