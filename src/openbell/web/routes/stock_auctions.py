"""Routes for stocks' auctions: how they stand, and an operator's say in them."""

from itertools import islice
from typing import Annotated, Literal

import structlog
from aiohttp import web
from msgspec import Meta

from openbell.clock import format_time
from openbell.engine.auctions.stocks.market import REOPENING_NS, StockMarket
from openbell.engine.auctions.stocks.pricing import AuctionBook
from openbell.engine.auctions.stocks.state import AuctionState
from openbell.engine.auctions.stocks.updates import book_of, indicate, orders_for
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import format_price
from openbell.engine.vocabulary.tape import StockAuctionUpdated
from openbell.engine.vocabulary.terms import SECOND_NS, StockAuction
from openbell.web.bodies import Body
from openbell.web.calls import ApiError, answer, apply, committed, find_market, read, read_limit
from openbell.web.tokens import READ_ONLY
from openbell.web.views import Json, hours_text

log = structlog.get_logger()
routes = web.RouteTableDef()

# An answer is built on the trading loop, which a dashboard must not hold up.
MAX_STOCKS = 500
MAX_CURVE_POINTS = 200
MAX_WATCHED_ORDERS = 2000


class AuctionBody(Body):
    action: Literal["start", "extend", "force"]
    kind: Literal["open", "close", "halt"] | None = None
    seconds: Annotated[int, Meta(ge=1, le=86_400)] | None = None


def _find(request: web.Request) -> tuple[StockMarket, AuctionState]:
    stock = find_market(request, request.match_info["symbol"])
    if not isinstance(stock, StockMarket):
        raise ValueError(f"{stock.listing.symbol} is not a stock")
    if stock.auctions is None:
        raise ApiError(409, f"{stock.listing.symbol} has no auctions; list it with auctions = true")
    return stock, stock.auctions


@routes.get("/api/stock-auctions")
async def stock_auctions(request: web.Request) -> web.Response:
    """With each stock's latest update, as the feed has it."""
    limit, markets = read_limit(request, 50), committed(request).engine.markets.values()
    if limit > MAX_STOCKS:
        raise ValueError(f"limit: must be at most {MAX_STOCKS}")
    stocks = ((stock, stock.auctions) for stock in markets if isinstance(stock, StockMarket) and stock.auctions)
    views = []
    for stock, auctions in islice(stocks, limit):
        update = StockAuctionUpdated.of(stock.listing, auctions.published) if auctions.published else None
        views.append(_view(stock, auctions) | {"indication": update and _indication(update)})
    return answer({"stocks": views})


@routes.get("/api/symbols/{symbol:.+}/auction")
async def auction(request: web.Request) -> web.Response:
    stock, auctions = _find(request)
    view: Json = _view(stock, auctions) | {"indication": None, "collar": None, "curves": []}
    kind = stock.next_auction()
    orders = [] if kind is StockAuction.NONE else orders_for(stock, kind)
    if kind is not StockAuction.NONE and not (request[READ_ONLY] and len(orders) > MAX_WATCHED_ORDERS):
        book, update = book_of(stock, auctions, orders), indicate(stock, auctions, kind)
        view["indication"] = _indication(update)
        view["collar"] = {"lower": _price(book.low), "upper": _price(book.high)} if book.twice_reference else None
        view["curves"] = _curves(book, update.indicative_price or update.reference_price)
    return answer(view)


@routes.post("/api/symbols/{symbol:.+}/auction")
async def operate(request: web.Request) -> web.Response:
    body = await read(request, AuctionBody)
    stock, _ = _find(request)
    apply(request, _command(stock, body))
    log.info("auction operated", symbol=stock.listing.symbol, action=body.action)
    return answer(_view(*_find(request)))


def _command(stock: StockMarket, body: AuctionBody) -> cmd.Command:
    symbol, duration_ns, pending = stock.listing.symbol, (body.seconds or 0) * SECOND_NS, stock.next_auction()
    if body.action == "start":
        if body.kind is None:
            raise ValueError("kind: is required to start an auction; the choices are open, close, halt")
        kind = StockAuction[body.kind.upper()]
        if why := stock.why_not_start(kind):
            raise ApiError(409, why)
        return cmd.StartAuction(symbol, kind, duration_ns)
    if pending is StockAuction.NONE:
        raise ApiError(409, f"{symbol} has no auction to come just now; start one")
    if body.kind is not None and body.kind != pending.name.lower():
        raise ApiError(409, f"{symbol}'s next auction is of the kind {pending.name.lower()}, not {body.kind}")
    if body.action == "force":
        if duration_ns:
            raise ValueError("seconds: a forced auction is held at once")
        return cmd.ForceAuction(symbol)
    if not stock.auction_ns(pending):
        raise ApiError(409, f"{symbol}'s auction has no time to put off; start it with one")
    return cmd.ExtendAuction(symbol, duration_ns or REOPENING_NS)


def _price(price: int) -> str | None:
    return format_price(price) if price else None


def _view(stock: StockMarket, auctions: AuctionState) -> Json:
    kind = stock.next_auction()
    at_ns = stock.auction_ns(kind)
    return {
        "symbol": stock.listing.symbol,
        "state": stock.state.name.lower(),
        "hours": hours_text(stock),
        "kind": None if kind is StockAuction.NONE else kind.name.lower(),
        "time": format_time(at_ns) if at_ns else None,
        "previous_close": _price(auctions.previous_close),
        "opening_price": _price(auctions.opening_price),
        "closing_price": _price(auctions.closing_price),
    }


def _indication(update: StockAuctionUpdated) -> Json:
    return {
        "indicative_price": _price(update.indicative_price),
        "matched": update.matched,
        "imbalance": update.imbalance,
        "reference_price": _price(update.reference_price),
        "buy_shares": update.buy_shares,
        "sell_shares": update.sell_shares,
        "auction_only_price": _price(update.auction_only_price),
    }


def _curves(book: AuctionBook, middle: int) -> list[Json]:
    """At the limits inside the collar that are nearest the middle."""
    prices = {
        price for price in (middle, *book.buys.curve.prices, *book.sells.curve.prices) if book.low <= price <= book.high
    }
    nearest = sorted(prices, key=lambda price: abs(price - middle))[:MAX_CURVE_POINTS]
    points = map(book.at, sorted(nearest))
    return [{"price": format_price(point.price), "demand": point.buying, "supply": point.selling} for point in points]
