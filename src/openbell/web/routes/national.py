"""Routes for the rest of the market: away quotes, protections, self-help and feed sources."""

from aiohttp import web

from openbell.engine.equities.market import EquityMarket
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Feed
from openbell.web import bodies
from openbell.web.calls import ApiError, answer, apply, committed, find_market, read
from openbell.web.views import book_view

routes = web.RouteTableDef()


def _stock(request: web.Request) -> EquityMarket:
    market = find_market(request, request.match_info["symbol"])
    if not isinstance(market, EquityMarket):
        raise ValueError(f"{market.listing.symbol} is not a stock")
    return market


def _away_venue(request: web.Request, name: str) -> str:
    return committed(request).away_feeds.spelling(bodies.read_venue(name))


@routes.post("/api/away-quotes")
async def away_quote(request: web.Request) -> web.Response:
    body = await read(request, bodies.QuoteBody)
    market = find_market(request, body.symbol)
    if market.listing.feed is Feed.COMPLEX:
        raise ValueError(f"symbol: {body.symbol} is a strategy; give quotes for its legs")
    bid = bodies.read_quote_side("bid", body.bid, body.bid_size, market.ticks)
    ask = bodies.read_quote_side("ask", body.ask, body.ask_size, market.ticks)
    apply(request, cmd.AwayQuote(_away_venue(request, body.venue), market.listing.symbol, *bid, *ask, by_operator=True))
    return answer({"nbbo": book_view(market, 0)["nbbo"]})


@routes.post("/api/symbols/{symbol:.+}/short-sale-restriction")
async def short_sale_restriction(request: web.Request) -> web.Response:
    body = await read(request, bodies.SwitchBody)
    apply(request, cmd.SetShortSaleRestriction(_stock(request).listing.symbol, body.active))
    return answer({"active": body.active})


@routes.post("/api/symbols/{symbol:.+}/price-bands")
async def price_bands(request: web.Request) -> web.Response:
    body, stock = await read(request, bodies.BandsBody), _stock(request)
    lower, upper = bodies.read_price("lower", body.lower), bodies.read_price("upper", body.upper)
    if upper != NO_PRICE and lower > upper:
        raise ValueError("lower: must not be above upper")
    apply(request, cmd.SetPriceBands(stock.listing.symbol, lower, upper))
    return answer(book_view(stock, 0)["price_bands"])


@routes.get("/api/venues")
async def venues(request: web.Request) -> web.Response:
    venue = committed(request)
    links = {name: "up" if route.is_up() else "down" for name, route in venue.gateway.router.initiators.items()}
    return answer({"self_help": sorted(venue.engine.context.self_help), "routes": links, **venue.away_feeds.status()})


@routes.post("/api/venues/{venue}/self-help")
async def self_help(request: web.Request) -> web.Response:
    body = await read(request, bodies.SwitchBody)
    apply(request, cmd.SetSelfHelp(_away_venue(request, request.match_info["venue"]), body.active))
    return answer({"active": body.active})


@routes.post("/api/venues/{venue}/source")
async def source(request: web.Request) -> web.Response:
    body = await read(request, bodies.SourceBody)
    feeds = committed(request).away_feeds
    name = feeds.spelling(request.match_info["venue"])
    if not feeds.knows(name):
        raise ApiError(404, f"{name[:40]!r} is not a venue whose feeds are consumed")
    apply(request, cmd.SetSource(name, body.source == "sip"))
    feeds.set_source(name, body.source == "sip")
    committed(request)
    return answer({"source": body.source})
