# mypyc: compile
"""How FIX names a stock, a series and a strategy's legs."""

from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.osi import TAIL, is_series
from openbell.engine.vocabulary.terms import Instructions, Side
from openbell.gateway.codec.message import Message, quoted
from openbell.gateway.codec.wire import put, put_price, put_text
from openbell.gateway.dialects.common.fields import UnacceptableError, read_identifier, read_price, read_quantity

_MAX_LEGS_READ: Final = 16  # enough for the engine to say that there are too many
_NOT_A_SERIES: Final = frozenset([b"CS", b"PS", b"WAR", b"ETF", b"NONE", b"MLEG"])
_SERIES_FIELDS: Final = (
    "a series needs its OSI symbol, or its root with 167=OPT, 200 and 205 (or 541), PutOrCall(201) and StrikePrice(202)"
)


def read_symbol(message: Message, default_root: str) -> str:
    """A ticker, or an OSI symbol without its padding."""
    symbol = read_identifier(message, 55, "symbol") or default_root
    if is_series(symbol):
        return symbol.replace(" ", "") if " " in symbol else symbol
    security_type = message.raw(167)
    if security_type == b"OPT" or message.has(202):
        right = _right(message, 201, 461)
        expiry = message.text(541) or (
            message.text(200)[:6] + message.text(205).rjust(2, "0") if message.has(205) else message.text(200)
        )
        if len(expiry) != 8 or not right or not message.has(202):
            raise UnacceptableError(Reason.UNKNOWN_SYMBOL, _SERIES_FIELDS, "symbol")
        return _series(symbol, expiry, right == "C", message, 202, "strike")
    if security_type and security_type not in _NOT_A_SERIES:
        text = f"SecurityType(167) {quoted(security_type)} is not traded here; send CS or OPT, or leave it out"
        raise UnacceptableError(Reason.UNSUPPORTED, text, "")
    return f"{symbol}.{read_identifier(message, 65, 'symbol')}" if message.has(65) else symbol


def _right(message: Message, put_or_call_tag: i64, cfi_code_tag: i64) -> str:
    """C, P or nothing."""
    if message.has(put_or_call_tag):
        return "C" if message.integer(put_or_call_tag) == 1 else "P"
    kind = message.text(cfi_code_tag)[:2]
    return kind[1] if kind in ("OC", "OP") else ""


def _series(root: str, expiry: str, is_call: bool, message: Message, strike_tag: i64, term: str) -> str:
    strike = read_price(message, strike_tag, term)
    if strike % 10 or not 0 < strike < 1_000_000_000 or not expiry.startswith("20"):
        raise UnacceptableError(Reason.UNKNOWN_SYMBOL, "no listed series has that strike and expiry", term)
    return root + expiry[2:] + ("C" if is_call else "P") + str(strike // 10 + 100_000_000)[1:]


def read_legs(message: Message, instructions: Instructions) -> None:
    symbols: list[str] = []
    ratios: list[int] = []
    ref_ids: list[str] = []
    for start, end in message.entries(555)[:_MAX_LEGS_READ]:
        leg = message.view(start, end)
        if leg.raw(624) not in (b"1", b"2", b"5", b"6"):
            raise UnacceptableError(
                Reason.BAD_STRATEGY, "must be 1 (buy) or 2 (sell) on every leg (rule C1)", "leg_side"
            )
        if not leg.has(623):
            raise UnacceptableError(Reason.BAD_STRATEGY, "is required on every leg (rule C1)", "leg_ratio")
        symbols.append(_leg_symbol(leg))
        if leg.raw(624) in (b"5", b"6") and not is_series(symbols[-1]):
            instructions.stock_leg_side = Side.SELL_SHORT if leg.raw(624) == b"5" else Side.SELL_SHORT_EXEMPT
        ratios.append(read_quantity(leg, 623, "leg_ratio") * (1 if leg.raw(624) == b"1" else -1))
        ref_ids.append(read_identifier(leg, 654, "leg_ref_id"))
        instructions.named_by_parts |= leg.has(612) and not is_series(leg.text(600))
    instructions.leg_symbols, instructions.leg_ratios, instructions.leg_ref_ids = symbols, ratios, ref_ids


def read_related_legs(message: Message, instructions: Instructions) -> None:
    """FIX 4.2 gives a strategy's legs as the entries of NoRelatedSym(146)."""
    symbols: list[str] = []
    ratios: list[int] = []
    for start, end in message.entries(146)[:_MAX_LEGS_READ]:
        leg = message.view(start, end)
        symbol, expiry = read_identifier(leg, 311, "leg_symbols"), leg.text(313)[:6] + leg.text(314).rjust(2, "0")
        is_by_parts = leg.has(316) and not is_series(symbol)
        if leg.raw(54) not in (b"1", b"2") or not leg.has(319) or (is_by_parts and not leg.has(315)):
            text = "a leg needs 319, 54 (1 or 2) and its symbol in 311, or a root there with 313 to 316 (rule C1)"
            raise UnacceptableError(Reason.BAD_STRATEGY, text, "leg_symbols")
        if is_by_parts:
            symbol = _series(symbol, expiry, leg.integer(315) == 1, leg, 316, "leg_strike")
        symbols.append(symbol.replace(" ", ""))
        ratios.append(read_quantity(leg, 319, "leg_ratio") * (1 if leg.raw(54) == b"1" else -1))
    instructions.leg_symbols, instructions.leg_ratios = symbols, ratios


def _leg_symbol(leg: Message) -> str:
    symbol, kind = read_identifier(leg, 600, "leg_symbols"), leg.text(608)
    if is_series(symbol):
        return symbol.replace(" ", "")
    if symbol and not kind.startswith("O") and not leg.has(612):
        return f"{symbol}.{read_identifier(leg, 601, 'leg_symbols')}" if leg.has(601) else symbol
    right, expiry = _right(leg, 1358, 608), leg.text(611) or leg.text(610)
    if not symbol or not right or len(expiry) != 8 or not leg.has(612):
        text = "an option leg needs its OSI symbol in 600, or its root with 608 (OC or OP), 611 and 612 (rule C1)"
        raise UnacceptableError(Reason.BAD_STRATEGY, text, "leg_symbols")
    return _series(symbol, expiry, right == "C", leg, 612, "leg_strike")


def put_instrument(body: BytesWriter, symbol: str, by_parts: bool, is_42: bool) -> None:
    """A series is named the way that its order named it."""
    if not by_parts or not is_series(symbol):
        put_text(body, b"55=", symbol)
        return
    put_text(body, b"55=", symbol[:-TAIL])
    put_series_fields(body, symbol, is_42)


def put_series_fields(body: BytesWriter, symbol: str, is_42: bool) -> None:
    tail = symbol[-TAIL:].encode()
    put(body, b"167=", b"OPT")
    put(body, b"200=", b"20" + tail[:4])
    put(body, b"205=" if is_42 else b"541=", tail[4:6] if is_42 else b"20" + tail[:6])
    put(body, b"201=", b"1" if tail[6:7] == b"C" else b"0")
    put_price(body, b"202=", int(tail[7:]) * 10)
