"""Routes that add sessions and symbols to a running venue."""

from aiohttp import web

from openbell.clock import read_clock
from openbell.config.sessions import SessionConfig
from openbell.engine.vocabulary import osi
from openbell.gateway.acceptor.roster import NotAddedError
from openbell.web import bodies
from openbell.web.calls import ApiError, answer, committed, read
from openbell.web.routes.sessions import session_view

routes = web.RouteTableDef()


@routes.post("/api/sessions")
async def add_session(request: web.Request) -> web.Response:
    settings, venue = await read(request, SessionConfig), committed(request)
    read_clock(venue.sequencer.clock)
    try:
        session = venue.gateway.acceptor.add(settings)
    except NotAddedError as error:
        raise ApiError(409, str(error)) from None
    return answer(session_view(committed(request), session))


@routes.post("/api/symbols")
async def add_symbols(request: web.Request) -> web.Response:
    """If one cannot be listed, none is."""
    body, venue = await read(request, bodies.SymbolsBody), committed(request)
    new_symbols, markets = venue.gateway.new_symbols, venue.engine.markets
    names = (text.strip().upper() for text in body.symbols or [body.symbol])
    symbols = dict.fromkeys(name.replace(" ", "") if osi.is_series(name) else name for name in names)
    new = [symbol for symbol in symbols if symbol not in markets]
    for symbol in new:
        if fault := new_symbols.fault_in(symbol):
            raise ValueError(f"symbols: {symbol[:40]!r} cannot be listed: {fault}")
    if new and (why := new_symbols.lack_of_room(len(new))):
        raise ApiError(409, why)
    read_clock(venue.sequencer.clock)
    for symbol in new:
        if not new_symbols.fault_in(symbol):  # it may be another spelling of one just listed
            new_symbols.add(symbol)
    committed(request)
    return answer({"listed": [symbol for symbol in new if symbol in markets]})
