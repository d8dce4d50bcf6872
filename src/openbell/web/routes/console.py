"""Read-only routes that are made to be polled. Each answer has a limit on its size."""

from bisect import bisect_left
from itertools import islice

from aiohttp import web

from openbell.clock import format_time, read_clock
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.book.depth import displayed_levels
from openbell.engine.book.side import BookSide
from openbell.engine.core import Engine
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.national.routing import ROUTED_TRADE_IDS
from openbell.engine.options.series import SeriesMarket
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.prices import format_price
from openbell.engine.vocabulary.terms import Feed, TradingState
from openbell.marketdata.recent import AuctionRecord, Print
from openbell.venue.quoting import member_view
from openbell.venue.wiring import Venue
from openbell.web.calls import VENUE, ApiError, answer, committed, find_market, read_limit
from openbell.web.directory import Directory
from openbell.web.routes.options import find_root
from openbell.web.views import Json, condition_view, opening_view, price_text

routes = web.RouteTableDef()

MAX_ROWS = 500  # an answer is built on the trading loop, so it has to stay small
MAX_STRIKES = 100
MAX_AWAY_QUOTES = 32  # any name serves as a venue's, so there is no natural limit
_DIRECTORY = web.AppKey("directory", Directory)


def prepare(app: web.Application) -> None:
    app[_DIRECTORY] = Directory(app[VENUE])


def _limit(request: web.Request, default: int, most: int = MAX_ROWS) -> int:
    limit = read_limit(request, default)
    if limit > most:
        raise ValueError(f"limit: must be at most {most}")
    return limit


@routes.get("/api/status")
async def status(request: web.Request) -> web.Response:
    venue = committed(request)
    read_clock(venue.sequencer.clock)
    counters, settings = venue.sequencer.counters, venue.config.venue
    return answer(
        {
            "comp_id": settings.comp_id,
            "fix": venue.fix_address,
            "time": format_time(venue.sequencer.now_ns()),
            "clock": settings.clock,
            "replay": venue.engine.replay is not None,
            "orders": counters.orders,
            "trades": counters.trades,
            "live_orders": venue.engine.context.live_orders,
            "logged_on": sum(session.is_connected() for session in venue.gateway.acceptor.sessions.values()),
            "sessions": len(venue.gateway.acceptor.sessions),
        }
    )


@routes.get("/api/instruments")
async def instruments(request: web.Request) -> web.Response:
    venue, prefix, limit = committed(request), request.query.get("prefix", "").upper(), _limit(request, 50)
    markets, listings, names = venue.engine.markets, venue.engine.listings, request.app[_DIRECTORY].stocks
    start = bisect_left(names, prefix)
    stocks = [markets[name] for name in names[start : start + limit] if name.startswith(prefix) and name in markets]
    roots = sorted(root for root in listings.classes if root.startswith(prefix))[:limit]
    classes = [
        {"root": root, "underlying": listings.classes[root].rules.underlying, "series": len(listings.series[root])}
        for root in roots
    ]
    return answer({"stocks": [_top_view(venue, stock) for stock in stocks], "classes": classes})


def _levels(side: BookSide, depth: int) -> list[Json]:
    return [{"price": format_price(price), "size": size} for price, size in displayed_levels(side, depth).items()]


def _top_view(venue: Venue, market: Market) -> Json:
    symbol = market.listing.symbol
    prices = (trade.price for trade in reversed(venue.gateway.public.trades.get(symbol, ())) if not trade.busted)
    return {
        "symbol": symbol,
        "state": market.state.name.lower(),
        "bid": next(iter(_levels(market.bids, 1)), None),
        "ask": next(iter(_levels(market.asks, 1)), None),
        "last": next(map(format_price, prices), None),
    }


@routes.get("/api/depth/{symbol:.+}")
async def depth(request: web.Request) -> web.Response:
    market, limit = find_market(request, request.match_info["symbol"]), _limit(request, 10)
    view = condition_view(market) | {"bids": _levels(market.bids, limit), "asks": _levels(market.asks, limit)}
    quotes = islice(market.away.quotes.values(), MAX_AWAY_QUOTES) if isinstance(market, ProtectedMarket) else ()
    view["away"] = [
        {
            "venue": quote.venue,
            "bid": {"price": format_price(quote.bid), "size": quote.bid_size} if quote.bid_size else None,
            "ask": {"price": format_price(quote.ask), "size": quote.ask_size} if quote.ask_size else None,
            "self_help": quote.venue in market.context.self_help,
        }
        for quote in quotes
    ]
    if isinstance(market, SeriesMarket) and market.state is TradingState.QUEUING:
        view["opening"] = opening_view(market)
    return answer(view)


@routes.get("/api/trades")
async def trades(request: web.Request) -> web.Response:
    if "symbol" not in request.query:
        raise ValueError("symbol: is required, as in /api/trades?symbol=AAPL")
    symbol = find_market(request, request.query["symbol"]).listing.symbol
    newest = islice(reversed(committed(request).gateway.public.trades.get(symbol, ())), _limit(request, 100))
    return answer({"symbol": symbol, "trades": [_print_view(trade) for trade in newest]})


def _print_view(trade: Print) -> Json:
    return {
        "trade_id": str(trade.trade_id),
        "time": format_time(trade.time_ns),
        "quantity": trade.quantity,
        "price": format_price(trade.price),
        "routed": trade.trade_id >= ROUTED_TRADE_IDS,
        "busted": trade.busted,
    }


@routes.get("/api/classes/{root}/chain")
async def chain(request: web.Request) -> web.Response:
    limit, offset = _limit(request, 40, MAX_STRIKES), read_limit(request, 0, "offset")
    strikes = await request.app[_DIRECTORY].strikes(find_root(request))
    venue, root = committed(request), find_root(request)  # trading has gone on meanwhile
    expiries = {f"20{short[:2]}-{short[2:4]}-{short[4:]}": short for short in strikes}
    expiry = request.query.get("expiry") or next(iter(expiries), None)
    if expiry is not None and expiry not in expiries:
        raise ApiError(404, f"{root} has no series that expire on {expiry[:40]!r} (YYYY-MM-DD)")
    short = expiries.get(expiry or "", "")
    rows = [
        {
            "strike": format_price(osi.parse(f"{root}{short}C{strike}").strike),
            "call": _series_view(venue, f"{root}{short}C{strike}"),
            "put": _series_view(venue, f"{root}{short}P{strike}"),
        }
        for strike in strikes.get(short, [])[offset : offset + limit]
    ]
    underlying = venue.engine.markets.get(venue.engine.listings.classes[root].rules.underlying)
    return answer(
        {
            "root": root,
            "underlying": None if underlying is None else _top_view(venue, underlying),
            "expiries": list(expiries),
            "expiry": expiry,
            "strikes": len(strikes.get(short, [])),
            "rows": rows,
        }
    )


def _series_view(venue: Venue, symbol: str) -> Json | None:
    series = venue.engine.markets.get(symbol)
    if not isinstance(series, SeriesMarket):
        return None
    opening = opening_view(series)
    nbbo = {"bid": price_text(series.away.bid), "ask": price_text(series.away.ask)}
    return _top_view(venue, series) | {"nbbo": nbbo, "condition": opening["condition"], "reason": opening["reason"]}


@routes.get("/api/auctions")
async def auctions(request: web.Request) -> web.Response:
    venue = committed(request)
    newest = islice(reversed(venue.gateway.public.auctions.values()), _limit(request, 50))
    return answer({"auctions": [_auction_view(venue.engine, record) for record in newest]})


def _auction_view(engine: Engine, record: AuctionRecord) -> Json:
    notice = record.notice
    market = engine.markets.get(notice.listing.symbol)
    auction = market.auction if isinstance(market, OptionMarket) else None

    is_held = isinstance(market, SeriesMarket) and notice.auction_id in market.pauses
    return {
        "auction_id": str(notice.auction_id),
        "symbol": notice.listing.symbol,
        "kind": notice.kind.name.lower(),
        "side": "buy" if notice.buy else "sell",
        "quantity": notice.quantity,
        "price": price_text(notice.price),
        "started": format_time(record.started_ns),
        "running": is_held or (auction is not None and auction.id == notice.auction_id),
        "traded": record.traded,
        "average_price": format_price(round(record.notional / record.traded)) if record.traded else None,
    }


@routes.get("/api/quoting")
async def quoting(request: web.Request) -> web.Response:
    venue = committed(request)
    read_clock(venue.sequencer.clock)
    now_ns, required = venue.sequencer.now_ns(), venue.config.venue.quoting_percent
    appointed = sorted(member for member, roots in venue.engine.context.appointments.items() if roots)
    members = [
        member_view(venue.engine, member, now_ns, required, False) for member in appointed[: _limit(request, 50)]
    ]
    return answer({"members": members})


@routes.get("/api/feeds")
async def feeds(request: web.Request) -> web.Response:
    """The publishers' metrics, under shorter names."""
    views: list[Json] = []
    for feed, publisher in zip(Feed, committed(request).feeds.publishers, strict=True):
        counts = {metric.name: sum(sample.value for sample in metric.samples) for metric in publisher.collect()}
        view = {name.removeprefix("openbell_feed_"): int(count) for name, count in counts.items()}
        views.append({"feed": feed.name.lower(), **view})
    return answer({"feeds": views})
