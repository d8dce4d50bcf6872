"""Answering a SecurityListRequest."""

from collections.abc import Callable
from itertools import islice

from librt.strings import BytesWriter

from openbell.engine.core import Engine
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.terms import Feed
from openbell.gateway.acceptor.data_requests import MAX_LISTED, SEARCHED_PER_WORK, RequestRefusedError, WorkLimit
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import put, put_int, put_text, reverse_route
from openbell.gateway.dialects.common.fields import MAX_ID_LENGTH
from openbell.gateway.dialects.common.instruments import put_series_fields
from openbell.gateway.session.outbox import Outbox
from openbell.gateway.transport.refusals import Refusals

LIST_FRAGMENT = 100


class SecurityList:
    def __init__(self, engine: Engine, work: WorkLimit, refusals: Refusals) -> None:
        self._engine = engine
        self._work = work
        self._refusals = refusals

    def answer(self, outbox: Outbox, request: Message) -> None:
        try:
            markets = listed_markets(self._engine, self._work, outbox, _wanted(request))
            result = b"0" if markets else b"2"
        except RequestRefusedError as refusal:
            self._refusals.note("message", "security_list", outbox.state.key, str(refusal))
            markets, result = [], refusal.code
        for start in range(0, len(markets) or 1, LIST_FRAGMENT):
            body = outbox.begin(b"y", reverse_route(request))
            put(body, b"320=", request.raw(320)[:MAX_ID_LENGTH])
            put_int(body, b"322=", outbox.state.next_out)
            put(body, b"560=", result)
            put_int(body, b"393=", len(markets))
            put(body, b"893=", b"Y" if start + LIST_FRAGMENT >= len(markets) else b"N")
            _put_securities(body, markets[start : start + LIST_FRAGMENT])
            outbox.end()


def listed_markets(engine: Engine, work: WorkLimit, outbox: Outbox, wanted: Callable[[Market], bool]) -> list[Market]:
    known = engine.markets.values()
    work.spend(outbox, min(len(known) // SEARCHED_PER_WORK + 1, MAX_LISTED), b"4")
    markets = list(islice(filter(wanted, known), MAX_LISTED + 1))
    if len(markets) > MAX_LISTED:
        raise RequestRefusedError(b"1", f"a list may hold {MAX_LISTED} instruments; ask for one class at a time")
    work.spend(outbox, len(markets), b"4")
    return markets


def _wanted(request: Message) -> Callable[[Market], bool]:
    """By symbol, where a root stands for its series; by security type; or all."""
    kind, symbol, security_type = request.integer(559), request.text(55).replace(" ", ""), request.text(167)
    if kind == 0 and symbol:
        return lambda market: _is_simple(market) and symbol in (name := market.listing.symbol, osi.root_of(name))
    if kind == 1 and security_type in ("CS", "OPT"):
        return lambda market: market.listing.feed is (Feed.EQUITIES if security_type == "CS" else Feed.OPTIONS)
    if kind == 4:
        return _is_simple
    raise RequestRefusedError(b"1", "SecurityListRequestType(559) must be 0 with 55, 1 with 167=CS or OPT, or 4")


def _is_simple(market: Market) -> bool:
    return market.listing.feed is not Feed.COMPLEX


def _put_securities(body: BytesWriter, markets: list[Market]) -> None:
    if markets:
        put_int(body, b"146=", len(markets))
    for market in markets:
        put_text(body, b"55=", market.listing.symbol)
        if market.listing.feed is Feed.OPTIONS:
            put_series_fields(body, market.listing.symbol, False)
        else:
            put(body, b"167=", b"CS")
