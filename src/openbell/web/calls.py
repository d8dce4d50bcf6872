"""What every route needs: the venue, the request's body, and a way to answer."""

from typing import Any, TypeVar, get_args

import msgspec
from aiohttp import web

from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary.commands import Command
from openbell.engine.vocabulary.osi import is_series
from openbell.venue.wiring import Venue

B = TypeVar("B")
VENUE = web.AppKey("venue", Venue)


class ApiError(Exception):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def answer(body: Any, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(body), status=status, content_type="application/json")


async def read_bytes(request: web.Request) -> bytes:
    try:
        return (await request.read()).removeprefix(b"\xef\xbb\xbf")
    except (web.RequestPayloadError, ConnectionError):
        raise ApiError(400, "the body was cut short, or is not encoded as its headers say") from None


async def read(request: web.Request, kind: type[B]) -> B:
    try:
        return msgspec.json.decode(await read_bytes(request), type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ApiError(400, f"the body is not what this route takes: {_explain(error, kind)}") from None


def _explain(error: Exception, kind: type) -> str:
    """msgspec says what is wrong, but not what would be right."""
    text, fields = str(error), kind.__annotations__
    if text.startswith("Invalid enum value"):
        choices = get_args(fields[text.rpartition("$.")[2].removesuffix("`")])
        return f"{text[:200]}; the choices are {', '.join(choices)}"
    return text[:200] if "$." in text else f"{text[:200]}; the fields are {', '.join(fields)}"


def committed(request: web.Request) -> Venue:
    """The venue, with nothing waiting for the journal. An answer, like any other output, must not get ahead of it."""
    venue = request.app[VENUE]
    venue.sequencer.commit()
    if not venue.ready or venue.failure:
        raise ApiError(503, venue.failure or "the venue is starting or stopping")
    return venue


def apply(request: web.Request, *commands: Command) -> None:
    venue = committed(request)
    for why in filter(None, map(venue.sequencer.why_quarantined, commands)):
        raise ApiError(409, f"{why}; see quarantine.jsonl")
    for command in commands:
        venue.submit(command)
    committed(request)


def find_market(request: web.Request, symbol: str) -> Market:
    market = committed(request).engine.markets.get(symbol.replace(" ", "") if is_series(symbol) else symbol)
    if market is None:
        raise ApiError(404, f"{symbol[:40]!r} is not listed on this venue")
    return market


def read_limit(request: web.Request, default: int, name: str = "limit") -> int:
    limit = request.query.get(name, str(default))
    if not (limit.isascii() and limit.isdigit() and len(limit) < 10):
        raise ValueError(f"{name}: must be a whole number")
    return int(limit)
