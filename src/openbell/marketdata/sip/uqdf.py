# mypyc: compile
"""UQDF, the quotes of tape C, over MoldUDP64."""

from typing import Final

from openbell.engine.vocabulary.prices import CENT
from openbell.marketdata import mold
from openbell.marketdata.frame import Frame, Malformed, be16, be32, be64, text_at
from openbell.marketdata.sip.sink import Sink, down, up

_MESSAGE_HEADER_BYTES: Final = 29
_LENGTHS: Final = {b"QE": 48, b"QF": 79, b"QC": 52, b"QD": 83, b"AH": 59, b"AK": 50, b"AV": 41, b"AP": 65}

# Quote conditions under which that side is automated, and so protected.
_FIRM_BID: Final = "ROYA"
_FIRM_ASK: Final = "ROYB"


def frame(packet: bytes) -> Frame:
    checked = mold.frame(packet)
    for message in mold.split(packet):
        if 0 < len(message) < _LENGTHS.get(message[1:3], _MESSAGE_HEADER_BYTES):
            raise Malformed(f"{len(message)} bytes are too few for a UQDF message")
    return checked


def apply(sink: Sink, packet: bytes, skip: int) -> None:
    for message in mold.split(packet)[skip:]:
        kind = message[1:3]
        if kind == b"QE" or kind == b"QC":
            bid, ask = be16(message, 34) * CENT, be16(message, 38) * CENT
            _quote(sink, message, text_at(message, 29, 5), bid, be16(message, 36), ask, be16(message, 40), 42)
        elif kind == b"QF" or kind == b"QD":
            bid, ask = down(be64(message, 48)), up(be64(message, 60))
            _quote(sink, message, text_at(message, 37, 11), bid, be32(message, 56), ask, be32(message, 68), 72)
        elif kind in _LENGTHS:
            _administer(sink, message, kind, text_at(message, 29, 11))
        elif kind == b"CP":
            sink.wipe(message[3])
        elif kind == b"CJ" or kind == b"CZ":
            sink.wipe_all()


def _quote(
    sink: Sink, message: bytes, symbol: str, bid: int, bid_size: int, ask: int, ask_size: int, condition_at: int
) -> None:
    if sink.is_listed(symbol):
        condition, outside_band = chr(message[condition_at]), chr(message[condition_at + 2])
        firm_bid = condition in _FIRM_BID and outside_band not in "AC"
        firm_ask = condition in _FIRM_ASK and outside_band not in "BC"
        sink.quote(message[3], symbol, bid, bid_size if firm_bid else 0, ask, ask_size if firm_ask else 0)


def _administer(sink: Sink, message: bytes, kind: bytes, symbol: str) -> None:
    if not sink.is_listed(symbol):
        return
    action = chr(message[40])
    if kind == b"AH" and action in "HPQT":
        sink.halt(symbol, action != "T")  # quoting resumes before trading does
    elif kind == b"AK" and action != "T":
        sink.withdraw(message[49], symbol)
    elif kind == b"AV":
        sink.restrict(symbol, action in "12")
    elif kind == b"AP" and action in "DF":
        sink.band(symbol, 0, 0)
    elif kind == b"AP":
        sink.band(symbol, be64(message, 49), be64(message, 57))
