# mypyc: compile
"""A SecurityDefinitionRequest, which lists a strategy, and its answer."""

from librt.strings import BytesWriter

from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.vocabulary.commands import DefineStrategy, NewOrder
from openbell.engine.vocabulary.osi import TAIL, is_series
from openbell.engine.vocabulary.terms import Instructions, Side
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import put, put_explanation, put_int, put_price, put_text, reverse_route
from openbell.gateway.dialects.cboe.checks import check_fields, read_account, read_name, require
from openbell.gateway.dialects.cboe.instruments import Instruments, legs_of
from openbell.gateway.dialects.cboe.tags import STRATEGY
from openbell.gateway.dialects.common.reports import echo
from openbell.gateway.session.outbox import Outbox


def define_strategy(session: str, message: Message, instruments: Instruments) -> DefineStrategy:
    check_fields(message, STRATEGY)
    require(message, 60)
    require(message, 600, " on each leg")
    terms = NewOrder(session, read_name(message, 11), "", Side.BUY, 0)
    terms.account, terms.instructions = read_account(message), Instructions()
    instruments.read_strategy(message, terms.instructions)
    return DefineStrategy(terms)


def describe(outbox: Outbox, request: Message, asked: Instructions, strategy: StrategyMarket) -> None:
    """The legs come in the strategy's own order and with its own sides, which its orders and the feed go by."""
    legs, symbols, ratios = legs_of(strategy), asked.leg_symbols or [], asked.leg_ratios or []
    is_as_sent = legs == [(symbol, ratios[index]) for index, symbol in enumerate(symbols)]
    body = _begin(outbox, request, b"1" if is_as_sent else b"2")
    put_text(body, b"55=", strategy.listing.symbol)
    put_int(body, b"555=", len(legs))
    for number, (symbol, ratio) in enumerate(legs):
        put_text(body, b"654=", (asked.leg_ref_ids or [])[symbols.index(symbol)] or str(number + 1))
        _put_leg(body, symbol)
        put_int(body, b"623=", abs(ratio))
        put(body, b"624=", b"1" if ratio > 0 else b"2")
    put_int(body, b"8641=", strategy.option_class.strategy_count)
    outbox.end()


def refuse_definition(outbox: Outbox, request: Message, text: str) -> None:
    put_explanation(_begin(outbox, request, b"5"), text)
    outbox.end()


def _begin(outbox: Outbox, request: Message, result: bytes) -> BytesWriter:
    body = outbox.begin(b"d", reverse_route(request))
    echo(body, b"11=", request.raw(11))
    echo(body, b"1=", request.raw(1))
    put(body, b"167=", b"MLEG")
    put(body, b"323=", result)
    return body


def _put_leg(body: BytesWriter, symbol: str) -> None:
    if not is_series(symbol):
        put_text(body, b"600=", symbol)
        put(body, b"608=", b"E")
        return
    tail = symbol[-TAIL:].encode()
    put_text(body, b"600=", symbol[:-TAIL])
    put(body, b"608=", b"O" + tail[6:7])
    put(body, b"611=", b"20" + tail[:6])
    put_price(body, b"612=", int(tail[7:]) * 10)
