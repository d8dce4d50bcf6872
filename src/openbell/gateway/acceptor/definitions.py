"""Answering a SecurityDefinitionRequest, which looks instruments up or lists a strategy."""

from collections.abc import Callable
from dataclasses import replace

from librt.strings import BytesWriter

from openbell.engine.complex.checks import facing_of
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.core import Engine
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary.commands import DefineStrategy, NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.osi import is_series, root_of
from openbell.engine.vocabulary.terms import Feed, Instructions, Side
from openbell.gateway.acceptor.data_requests import SNAPSHOT_WORK, RequestRefusedError, WorkLimit
from openbell.gateway.acceptor.security_list import listed_markets
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import put, put_explanation, put_int, put_text, reverse_route
from openbell.gateway.dialects.common.fields import UnacceptableError
from openbell.gateway.dialects.common.instruments import put_series_fields, read_legs, read_related_legs, read_symbol
from openbell.gateway.dialects.common.reports import echo
from openbell.gateway.dialects.openbell.reports import explain
from openbell.gateway.sequencing import Sequencing
from openbell.gateway.session.outbox import Outbox
from openbell.gateway.transport.refusals import Refusals

# SecurityResponseType(323).
AS_IS, REVISED, TYPES, SECURITIES, REFUSED, NO_MATCH = b"1", b"2", b"3", b"4", b"5", b"6"
_SECURITY_TYPES = {Feed.EQUITIES: b"CS", Feed.OPTIONS: b"OPT", Feed.COMPLEX: b"MLEG"}


def add_legs_of_strategy(engine: Engine, terms: NewOrder, symbol: str) -> None:
    """For a complex order that names a strategy in place of its legs."""
    strategy = engine.markets.get(symbol)
    if isinstance(strategy, StrategyMarket):
        terms.instructions = replace(
            terms.instructions,
            leg_symbols=[leg.market.listing.symbol for leg in strategy.legs],
            leg_ratios=[leg.ratio for leg in strategy.legs],
            leg_ref_ids=[""] * len(strategy.legs),
        )


class SecurityDefinitions:
    def __init__(
        self, sequencer: Sequencing, work: WorkLimit, refusals: Refusals, excuse: Callable[[str], str]
    ) -> None:
        self._excuse = excuse
        self._sequencer = sequencer
        self._engine = sequencer.engine
        self._work = work
        self._refusals = refusals

    def answer(self, outbox: Outbox, request: Message) -> None:
        try:
            self._serve(outbox, request)
        except (RequestRefusedError, UnacceptableError) as error:
            text = str(error)
            if isinstance(error, UnacceptableError):
                text = explain(error.refusal, outbox.dictionary, request)
            self._refusals.note("message", "security_definition", outbox.state.key, text)
            _send_nothing(outbox, request, REFUSED, text)

    def _serve(self, outbox: Outbox, request: Message) -> None:
        kind = request.integer(321) if request.has(321) else 0
        if request.entries(555) or request.entries(146):
            strategy, result = self._define(outbox, request)
            _send(outbox, request, result, [strategy])
        elif kind == 2:
            self._send_types(outbox, request)
        elif kind in (0, 1) or (kind == 4 and request.has(55)):
            self._work.spend(outbox, 1, b"")
            symbol = read_symbol(request, "")
            if not symbol:
                raise RequestRefusedError(b"", "send an instrument in Symbol(55), or a strategy's legs, or 321=3")
            if excuse := self._excuse(symbol):
                raise RequestRefusedError(b"", f"{symbol} is not listed on this venue{excuse}")
            _send(outbox, request, AS_IS, [self._engine.markets[symbol]] if symbol in self._engine.markets else [])
        else:
            _send(outbox, request, SECURITIES, listed_markets(self._engine, self._work, outbox, _wanted(request)))

    def _define(self, outbox: Outbox, request: Message) -> tuple[StrategyMarket, bytes]:
        self._work.spend(outbox, SNAPSHOT_WORK, b"")
        terms = NewOrder(outbox.state.key, "", "", Side.BUY, 0, instructions=Instructions())
        (read_legs if request.entries(555) else read_related_legs)(request, terms.instructions)
        strategy = self._resolve(terms)
        if strategy.listing.symbol not in self._engine.markets:
            self._sequencer.submit(DefineStrategy(terms))
            strategy = self._resolve(terms)
        if strategy.listing.symbol not in self._engine.markets:
            raise UnacceptableError(Reason.QUARANTINED, "the venue could not list this strategy", "")
        return strategy, AS_IS if facing_of(terms) > 0 else REVISED

    def _resolve(self, terms: NewOrder) -> StrategyMarket:
        strategy = self._engine.listings.strategies.resolve(terms)
        if isinstance(strategy, Refusal):
            excuse = next(filter(None, map(self._excuse, terms.instructions.leg_symbols or [])), "")
            is_unlisted = strategy.reason is Reason.UNKNOWN_SYMBOL
            raise UnacceptableError(strategy.reason, strategy.text + excuse * is_unlisted, strategy.term)
        return strategy

    def _send_types(self, outbox: Outbox, request: Message) -> None:
        kinds = [b"CS", b"OPT"] if outbox.dictionary.is_42 else list(_SECURITY_TYPES.values())
        for kind in kinds:
            body = _begin(outbox, request, TYPES, len(kinds))
            put(body, b"55=", b"[N/A]")
            put(body, b"167=", kind)
            outbox.end()


def _wanted(request: Message) -> Callable[[Market], bool]:
    """By type, and by a symbol that may be a class's root. Strategies come only when their type is asked for."""
    name, kind = request.text(55).replace(" ", "").replace("[N/A]", ""), request.raw(167)
    kinds = [kind] if kind else [b"CS", b"OPT"]

    def is_wanted(market: Market) -> bool:
        symbol = market.listing.symbol
        root = market.option_class.root if isinstance(market, StrategyMarket) else root_of(symbol)
        return _SECURITY_TYPES[market.listing.feed] in kinds and name in ("", symbol, root)

    return is_wanted


def _begin(outbox: Outbox, request: Message, result: bytes, total: int) -> BytesWriter:
    body = outbox.begin(b"d", reverse_route(request))
    echo(body, b"320=", request.raw(320))
    put_int(body, b"322=", outbox.state.next_out)
    # FIX 4.4 dropped the codes for a list, and later versions have them again.
    put(body, b"323=", AS_IS if outbox.dictionary.version == b"FIX.4.4" and result in (TYPES, SECURITIES) else result)
    if outbox.dictionary.is_42:
        put_int(body, b"393=", total)
    return body


def _send_nothing(outbox: Outbox, request: Message, result: bytes, text: str) -> None:
    body = _begin(outbox, request, result, 0)
    echo(body, b"55=", request.raw(55))
    put_explanation(body, text)
    outbox.end()


def _send(outbox: Outbox, request: Message, result: bytes, markets: list[Market]) -> None:
    if not markets:
        _send_nothing(outbox, request, NO_MATCH, "no such instrument is listed on this venue")
    is_42 = outbox.dictionary.is_42
    notes = ["each leg's side is the opposite of yours"] * (result == REVISED)
    notes += ["not acted on here: SubscriptionRequestType(263)"] * (request.raw(263) == b"1")
    for market in markets:
        body, symbol = _begin(outbox, request, result, len(markets)), market.listing.symbol
        put_text(body, b"55=", symbol)
        if is_series(symbol):
            put_series_fields(body, symbol, is_42)
        elif not (is_42 and isinstance(market, StrategyMarket)):
            put(body, b"167=", _SECURITY_TYPES[market.listing.feed])
        put_explanation(body, "; ".join(notes))
        if isinstance(market, StrategyMarket):
            _put_legs(body, market, is_42)
        outbox.end()


def _put_legs(body: BytesWriter, strategy: StrategyMarket, is_42: bool) -> None:
    count, symbol, ratio, side = (b"146=", b"311=", b"319=", b"54=") if is_42 else (b"555=", b"600=", b"623=", b"624=")
    put_int(body, count, len(strategy.legs))
    for leg in strategy.legs:
        put_text(body, symbol, leg.market.listing.symbol)
        put_int(body, ratio, abs(leg.ratio))
        put(body, side, b"1" if leg.ratio > 0 else b"2")
