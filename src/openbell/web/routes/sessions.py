"""Routes for looking at sessions, and for making things go wrong on purpose."""

import asyncio
from collections.abc import Callable, Iterator
from typing import Any

import structlog
from aiohttp import web

from openbell.clock import format_time, read_clock
from openbell.engine.national.routing import ROUTED_TRADE_IDS
from openbell.engine.vocabulary.commands import BustTrade, Command, SetKillSwitch
from openbell.engine.vocabulary.terms import AUCTION_TRADE_IDS, TRADE_NUMBERS, Feed
from openbell.gateway.fills import Fill, fills_in, trade_number
from openbell.gateway.session.session import Session
from openbell.gateway.transport.connection import Connection
from openbell.gateway.transport.transcript import RecordedMessage
from openbell.journal.segments import JournalError
from openbell.venue.wiring import Venue
from openbell.web import bodies
from openbell.web.calls import VENUE, ApiError, answer, apply, committed, read, read_limit
from openbell.web.complex_busts import ComplexTrade, bust_commands, find_complex_trade, finished_quantities

log = structlog.get_logger()
routes = web.RouteTableDef()

_BUSTING = web.AppKey("busting", asyncio.Lock)


def prepare(app: web.Application) -> None:
    app[_BUSTING] = asyncio.Lock()


def find_session(request: web.Request) -> Session:
    venue, name = committed(request), request.match_info["session"]
    read_clock(venue.sequencer.clock)
    if name not in venue.gateway.acceptor.sessions:
        raise ApiError(404, f"{name[:40]!r} is not one of this venue's sessions")
    return venue.gateway.acceptor.sessions[name]


def session_view(venue: Venue, session: Session) -> dict[str, Any]:
    state, link, owner = session.state, session.outbox.link, venue.engine.orders.owners[session.name]
    risk = venue.engine.orders.risk.firms.get(owner.firm)
    return {
        "comp_id": session.name,
        "origin": venue.gateway.acceptor.roster.entries[session.name].origin,
        "firm": owner.firm,
        "member": owner.member,
        "logged_on": link is not None,
        "peer": link.peer if isinstance(link, Connection) else None,
        "dialect": venue.gateway.acceptor.roster.entries[session.name].settings.dialect,
        "version": state.begin_string.decode(),
        "next_in": state.next_in,
        "next_out": state.next_out,
        "live_orders": len(owner.by_id),
        "live_quotes": len(owner.quotes),
        "kill_switch": risk is not None and risk.killed,
        "last_refused": venue.gateway.refusals.latest(session.name),
        "ignored": venue.gateway.ignored.of(session.name),
    }


@routes.get("/api/sessions")
async def sessions(request: web.Request) -> web.Response:
    """`strangers` is why the last logon that named no known session was refused."""
    venue = committed(request)
    views = [session_view(venue, session) for session in venue.gateway.acceptor.sessions.values()]
    return answer({"sessions": views, "strangers": venue.gateway.refusals.latest("").get("logon")})


@routes.get("/api/sessions/{session}/messages")
async def messages(request: web.Request) -> web.Response:
    session, pool = find_session(request), committed(request).gateway.pool
    latest = pool.transcript(session.name).messages(pool.message, read_limit(request, 100))
    return answer({"messages": [_message_view(session, message) for message in latest]})


def _message_view(session: Session, message: RecordedMessage) -> dict[str, Any]:
    dictionary, values = session.outbox.dictionary, dict(reversed(message.fields))
    return {
        "time": format_time(message.time_ns),
        "direction": "in" if message.inbound else "out",
        "seq": values.get(34),
        "msg_type": values[35],
        "name": dictionary.names.get(values[35].encode("latin1")),
        "fields": [{"tag": tag, "name": dictionary.name_of(tag), "value": value} for tag, value in message.fields],
    }


@routes.post("/api/sessions/{session}/reset")
async def reset(request: web.Request) -> web.Response:
    session = find_session(request)
    committed(request).gateway.acceptor.reset(session)
    return answer(session_view(committed(request), session))


@routes.post("/api/feeds/{feed}/drop")
async def drop_packets(request: web.Request) -> web.Response:
    body, name = await read(request, bodies.DropBody), request.match_info["feed"]
    if name.upper() not in Feed.__members__:
        raise ApiError(404, f"{name[:40]!r} is not equities, options or complex")
    committed(request).feeds.publishers[Feed[name.upper()]].lose(body.packets)
    return answer({"packets": body.packets})


@routes.post("/api/firms/{firm}/kill-switch")
async def kill_switch(request: web.Request) -> web.Response:
    body, firm = await read(request, bodies.SwitchBody), request.match_info["firm"]
    if all(owner.firm != firm for owner in committed(request).engine.orders.owners.values()):
        raise ApiError(404, f"{firm[:40]!r} is not the firm of any session")
    apply(request, SetKillSwitch(firm, body.active))
    log.warning("kill switch on" if body.active else "kill switch off", firm=firm)
    return answer({"active": body.active})


@routes.post("/api/trades/{trade:[0-9]{1,18}(?:[BS][0-9]?)?|[0CR][0-9A-Z]{8}}/bust")
async def bust(request: web.Request) -> web.Response:
    """Takes a trade's ID, or either side's ExecID."""
    trade_id = trade_number(request.match_info["trade"])
    async with request.app[_BUSTING]:
        venue = committed(request)
        is_latest = trade_id % TRADE_NUMBERS == venue.engine.context.last_trade_id
        payloads = venue.sequencer.batches_about(trade_id)
        fills, next_was_reported = await asyncio.to_thread(_fills_of, payloads(), trade_id)
        if len(fills) < 2 or any(fill.multileg for fill in fills):
            return await _bust_complex(request, payloads, trade_id, bool(fills))
        if any(fill.busts for fill in fills):
            raise ApiError(409, f"trade {trade_id} has already been busted")
        names, order_ids = [fill.session for fill in fills], [fill.order_id for fill in fills]
        buy, cl_ord_ids = fills[0], [fill.cl_ord_id for fill in fills]
        busts = [BustTrade(trade_id, buy.symbol, buy.quantity, buy.price, names, order_ids, cl_ord_ids)]
        if not is_latest and not next_was_reported:  # then the feed used that number for this trade's hidden part
            busts.append(BustTrade(trade_id + 1, buy.symbol, 0, buy.price, [], [], []))
        apply(request, *busts)
    log.warning("trade busted", trade_id=trade_id, symbol=buy.symbol)
    return answer({"trade_id": str(trade_id), "symbol": buy.symbol, "quantity": buy.quantity})


async def _bust_complex(
    request: web.Request, payloads: Callable[[], Iterator[bytes]], trade_id: int, was_reported: bool
) -> web.Response:
    try:
        trade = await asyncio.to_thread(find_complex_trade, payloads, trade_id)
        commands = [] if trade is None else await _complex_commands(committed(request), trade)
    except (JournalError, OSError) as error:
        raise ApiError(409, f"the trade cannot be looked up: {error}") from None
    if trade is None and was_reported:
        raise ApiError(409, "only a trade between orders on this venue can be busted")
    if trade is None:
        cut = "; its history is cut, so the trade may be too old" if request.app[VENUE].journal.first_kept() else ""
        raise ApiError(404, f"the journal has no fill with the ExecID {trade_id}B or {trade_id}S{cut}")
    if not commands:
        raise ApiError(409, f"trade {trade_id} has already been busted")
    apply(request, *commands)
    log.warning("trade busted", trade_id=trade.trade_id, symbol=trade.fill.symbol)
    return answer({"trade_id": str(trade.trade_id), "symbol": trade.fill.symbol, "quantity": trade.fill.quantity})


async def _complex_commands(venue: Venue, trade: ComplexTrade) -> list[Command]:
    """The journal is read outwards from the trade, until its orders' other fills have been found."""
    finished = finished_quantities(venue.engine, trade)
    nearby = [venue.sequencer.batches_about(trade.trade_id, reach) for reach in (0, 4, 64)]
    for payloads in (*nearby, venue.journal.payloads):
        if (commands := await asyncio.to_thread(bust_commands, payloads, trade, finished)) is not None:
            return commands
    raise JournalError("its history is cut, and lacks an earlier fill of one of its orders")


def _fills_of(batches: Iterator[bytes], trade_id: int) -> tuple[list[Fill], bool]:
    """A trade's reports, the buyer's first, and whether the next number has any. It only reads files."""
    following = trade_id % TRADE_NUMBERS + 1
    trade_ids = [trade_id, following, AUCTION_TRADE_IDS + following, ROUTED_TRADE_IDS + following]
    try:
        found = {fill.exec_id: fill for fill in fills_in(batches, trade_ids)}
    except (JournalError, OSError) as error:
        raise ApiError(409, f"the trade cannot be looked up: {error}") from None
    names = (f"{trade_id}B", f"{trade_id}S")
    fills = [found[exec_id] for exec_id in sorted(found) if (found[exec_id].busts or exec_id).startswith(names)]
    return fills, len(fills) < len(found)
