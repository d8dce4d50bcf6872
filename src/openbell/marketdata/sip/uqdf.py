# mypyc: compile
"""UQDF, the quotes of tape C, over MoldUDP64."""

from typing import Final

from openbell.engine.vocabulary.prices import CENT
from openbell.marketdata import mold
from openbell.marketdata.frame import Frame, Malformed, be16, be32, be64, text_at
from openbell.marketdata.sip.sink import UNTIMED, Sink, down, up

_MESSAGE_HEADER_BYTES: Final = 29
_LENGTHS: Final = {b"QE": 48, b"QF": 79, b"QC": 52, b"QD": 83, b"AH": 59, b"AK": 50, b"AV": 41, b"AP": 65, b"AB": 89}
_SIP: Final = ord("E")
_LISTING_MARKET: Final = ord("Q")

# Quote conditions under which that side is automated, and so protected.
_FIRM_BID: Final = "ROYA"
_FIRM_ASK: Final = "ROYB"


def frame(packet: bytes) -> Frame:
    checked = mold.frame(packet)
    messages = mold.split(packet)
    for message in messages:
        if 0 < len(message) < _LENGTHS.get(message[1:3], _MESSAGE_HEADER_BYTES):
            raise Malformed(f"{len(message)} bytes are too few for a UQDF message")
    checked.fresh = bool(messages) and messages[0][1:3] == b"CI"
    return checked


def apply(sink: Sink, packet: bytes, skip: int) -> None:
    for message in mold.split(packet)[skip:]:
        kind = message[1:3]
        if kind == b"CI":
            sink.start_day()
        elif sink.day_is_over:
            continue
        elif kind == b"QE" or kind == b"QC":
            bid, ask = be16(message, 34) * CENT, be16(message, 38) * CENT
            _quote(sink, message, text_at(message, 29, 5), bid, be16(message, 36), ask, be16(message, 40), 42)
        elif kind == b"QF" or kind == b"QD":
            bid, ask = down(be64(message, 48)), up(be64(message, 60))
            _quote(sink, message, text_at(message, 37, 11), bid, be32(message, 56), ask, be32(message, 68), 72)
        elif kind in _LENGTHS:
            _administer(sink, message, kind, sink.symbols.find(text_at(message, 29, 11)))
        elif kind == b"CP" or kind == b"CC":  # a market's quotes are wiped out, or its session has closed
            sink.wipe(message[3])
        elif kind == b"CJ" or kind == b"CZ":
            sink.end_day(0)


def _quote(
    sink: Sink, message: bytes, spelling: str, bid: int, bid_size: int, ask: int, ask_size: int, condition_at: int
) -> None:
    if message[condition_at + 1] != _SIP:
        sent_ns = be64(message, 13)
        sink.heard(message[3], be64(message, 5) - sent_ns if sent_ns else UNTIMED)
    symbol = sink.symbols.find(spelling)
    if symbol:
        condition, outside_band = chr(message[condition_at]), chr(message[condition_at + 2])
        firm_bid = condition in _FIRM_BID and outside_band not in "AC"
        firm_ask = condition in _FIRM_ASK and outside_band not in "BC"
        sink.quote(message[3], symbol, bid, bid_size if firm_bid else 0, ask, ask_size if firm_ask else 0)
        is_firm = (firm_bid and bid_size > 0) or (firm_ask and ask_size > 0)
        if is_firm and message[3] == _LISTING_MARKET and message[condition_at + 1] != _SIP:
            sink.notices.seen_quoting(symbol)


def _administer(sink: Sink, message: bytes, kind: bytes, symbol: str) -> None:
    if not symbol:
        return
    action, speaks_for_all = chr(message[40]), message[3] == _LISTING_MARKET or message[3] == _SIP
    if kind == b"AH" and speaks_for_all:
        _trading_action(sink, symbol, action, text_at(message, 53, 6))
    elif kind == b"AK" and action != "T":
        sink.withdraw(message[49], symbol)
    elif kind == b"AV" and speaks_for_all:
        sink.notices.restrict(symbol, action in "12")
    elif kind == b"AB":
        sink.notices.round_lot(symbol, be16(message, 87))
    elif kind == b"AP" and action in "DF":
        sink.band(symbol, 0, 0)
    elif kind == b"AP":
        sink.band(symbol, be64(message, 49), be64(message, 57))


def _trading_action(sink: Sink, symbol: str, action: str, reason: str) -> None:
    """Quoting resumes before trading does, which is the same halt going on."""
    if action == "T":
        sink.notices.resume(symbol)
    elif action in "HP" or (action == "Q" and not sink.notices.is_halted(symbol)):
        sink.notices.halt(symbol, reason or action)
