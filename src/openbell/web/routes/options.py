"""Routes for option classes, series, strategies and market makers."""

from aiohttp import web

from openbell.clock import read_clock
from openbell.engine.options.series import SeriesMarket
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Phase
from openbell.venue.quoting import member_view
from openbell.web import bodies
from openbell.web.calls import ApiError, answer, apply, committed, find_market, read, read_limit
from openbell.web.views import opening_view, price_text, strategy_view

routes = web.RouteTableDef()


class RootsBody(bodies.Body):
    roots: list[str] = []  # noqa: RUF012 (msgspec copies it)


def find_root(request: web.Request) -> str:
    root = request.match_info["root"]
    if root not in committed(request).engine.listings.classes:
        raise ApiError(404, f"{root[:40]!r} is not an option class on this venue")
    return root


@routes.get("/api/symbols/{symbol}/opening")
async def opening(request: web.Request) -> web.Response:
    series = find_market(request, request.match_info["symbol"])
    if not isinstance(series, SeriesMarket):
        raise ValueError(f"{series.listing.symbol} is not an option series")
    return answer(opening_view(series))


@routes.post("/api/classes/{root}/max-composite-width")
async def max_composite_width(request: web.Request) -> web.Response:
    width = bodies.read_price("width", (await read(request, bodies.WidthBody)).width)
    if width == NO_PRICE:
        raise ValueError("width: must be above zero")
    apply(request, cmd.SetMaxWidth(find_root(request), width))
    return answer({"width": price_text(width)})


@routes.post("/api/classes/{root}/series")
async def list_series(request: web.Request) -> web.Response:
    body, root, venue = await read(request, bodies.SeriesBody), find_root(request), committed(request)
    symbols = list(dict.fromkeys(map(osi.clean, body.symbols)))
    for symbol in symbols:
        if osi.root_of(symbol) != root:
            raise ValueError(f"symbols: {symbol} is not in class {root}")
        if osi.expiry_of(symbol).toordinal() < venue.engine.context.day:
            raise ValueError(f"symbols: {symbol} has expired")
    new = [symbol for symbol in symbols if symbol not in venue.engine.markets]
    starts_open = venue.config.venue.schedule == "always-open"
    intraday = venue.engine.listings.classes[root].phase is not Phase.CLOSED
    apply(request, cmd.ListSeries(root, new, body.adjusted, body.quarterly, intraday, True, starts_open))
    return answer({"listed": new})


@routes.get("/api/strategies")
async def strategies(request: web.Request) -> web.Response:
    newest = committed(request).engine.listings.strategies.newest(read_limit(request, 1000))
    return answer({"strategies": [strategy_view(strategy) for strategy in newest]})


@routes.get("/api/quoting/{member}")
async def quoting(request: web.Request) -> web.Response:
    venue, member = committed(request), request.match_info["member"]
    if all(owner.member != member for owner in venue.engine.orders.owners.values()):
        raise ApiError(404, f"{member[:40]!r} is not a member of this venue")
    read_clock(venue.sequencer.clock)
    with_series = request.query.get("series", "").lower() in ("1", "true")
    return answer(
        member_view(venue.engine, member, venue.sequencer.now_ns(), venue.config.venue.quoting_percent, with_series)
    )


def _find_firm(request: web.Request) -> str:
    firm = request.match_info["firm"]
    if all(owner.firm != firm for owner in committed(request).engine.orders.owners.values()):
        raise ApiError(404, f"{firm[:40]!r} is not the firm of any session")
    return firm


@routes.get("/api/firms/{firm}/quote-risk")
async def quote_risk(request: web.Request) -> web.Response:
    firm, risk = _find_firm(request), committed(request).engine.listings.quote_risk
    return answer({"stopped": {root: risk.stopped[firm, root] for root in risk.stopped_classes(firm)}})


@routes.post("/api/firms/{firm}/quote-risk/reset")
async def reset_quote_risk(request: web.Request) -> web.Response:
    """With no body, or no roots, in every class."""
    body = await read(request, RootsBody) if request.can_read_body else RootsBody()
    firm, listings = _find_firm(request), committed(request).engine.listings
    for root in body.roots:
        if root not in listings.classes:
            raise ValueError(f"roots: {root[:40]!r} is not an option class on this venue")
    stopped = [root for root in listings.quote_risk.stopped_classes(firm) if not body.roots or root in body.roots]
    apply(request, cmd.ResetQuoteRisk(firm, body.roots))
    return answer({"reset": stopped})
