"""The application: who may call it, how errors are told, and the routes that are open to all."""

import os
import secrets
from collections.abc import Awaitable, Callable
from pathlib import Path

import structlog
from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest

from openbell.gateway.acceptor.access import same_secret
from openbell.venue.wiring import Venue
from openbell.web import static
from openbell.web.calls import VENUE, ApiError, answer, committed
from openbell.web.metrics import build_registry
from openbell.web.routes import console, feeds, markets, national, options, sessions

log = structlog.get_logger()
routes = web.RouteTableDef()

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

TOKEN = web.AppKey("token", bytes)
REGISTRY = web.AppKey("registry", CollectorRegistry)
TOKEN_FILE = "admin-token"
MAX_BODY_BYTES = 64 << 10  # a few thousand series to list; other bodies are a few hundred bytes


def load_token(data_dir: Path) -> str:
    if token := os.environ.get("OPENBELL_ADMIN_TOKEN", "").strip():
        return token
    path = data_dir / TOKEN_FILE
    path.touch(0o600)
    if not path.read_text().strip():
        path.write_text(secrets.token_urlsafe(24) + "\n")
    log.info("the API's token is in a file", path=str(path.absolute()))
    return path.read_text().strip()


def build_app(venue: Venue, token: str) -> web.Application:
    app = web.Application(middlewares=[guard], client_max_size=MAX_BODY_BYTES)
    app[VENUE], app[TOKEN], app[REGISTRY] = venue, os.fsencode(token), build_registry(venue)
    for prepare in (static.prepare, sessions.prepare, console.prepare):
        prepare(app)
    app.add_routes(routes)
    for part in (static, markets, national, options, sessions, feeds, console):
        app.add_routes(part.routes)
    return app


@web.middleware
async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        if request.path.startswith("/api"):
            _authorise(request)
        return await handler(request)
    except ApiError as error:
        response = answer({"error": str(error)}, error.status)
        if error.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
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


def _authorise(request: web.Request) -> None:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not same_secret(request.app[TOKEN], os.fsencode(given.strip())):
        text = f"send Authorization: Bearer TOKEN, with OPENBELL_ADMIN_TOKEN or the data folder's {TOKEN_FILE}"
        raise ApiError(401, text)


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
    return web.Response(body=generate_latest(request.app[REGISTRY]), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})
