# mypyc: compile
"""OPRA, the quotes of options. Its messages carry no length, so an unknown category hides the rest of a block."""

from typing import Final

from librt.strings import read_i32_be

from openbell.engine.vocabulary.prices import CENT
from openbell.marketdata.frame import Frame, Malformed, be16, be32, text_at
from openbell.marketdata.sip import siac
from openbell.marketdata.sip.hours import OPRA_GLOBAL_TESTS, OPRA_TESTS
from openbell.marketdata.sip.sink import Sink

HEADER_BYTES: Final = 21
_MESSAGE_HEADER_BYTES: Final = 12
APPENDAGE_BYTES: Final = 10
BID_APPENDED: Final = "MNOP"
ASK_APPENDED: Final = "CGKO"
DECIMAL_PLACES: Final = {"A": 1, "B": 2, "C": 3, "D": 4, "E": 5, "F": 6, "G": 7, "H": 8, "I": 0}

_LENGTHS: Final = {"q": 29, "k": 43, "a": 43, "d": 30, "f": 72, "R": 155, "Y": 27, "C": 14, "H": 12}
_DIVISORS: Final[dict[int, int]] = {ord(code): 10**places for code, places in DECIMAL_PLACES.items()}
_FIRM_BID: Final = " ABOCX"
_FIRM_ASK: Final = " ABOCY"


def _length(packet: bytes, at: int) -> int:
    """Zero for an unknown category."""
    if at + _MESSAGE_HEADER_BYTES > len(packet):
        raise Malformed("an OPRA message runs past the end of its block")
    category, indicator = chr(packet[at + 1]), chr(packet[at + 3])
    length = _LENGTHS.get(category, 0)
    if category == "q" or category == "k":
        return length + APPENDAGE_BYTES * (int(indicator in BID_APPENDED) + int(indicator in ASK_APPENDED))
    return length + be16(packet, at + 12) if category == "C" and at + length <= len(packet) else length


def split(packet: bytes) -> list[bytes]:
    """The messages as far as one of an unknown category, which is given as its header alone."""
    siac.check_size(packet, HEADER_BYTES, "OPRA")
    messages: list[bytes] = []
    at = HEADER_BYTES
    for _ in range(packet[10]):
        length = _length(packet, at)
        if length == 0:
            return [*messages, packet[at : at + _MESSAGE_HEADER_BYTES]]
        messages.append(packet[at : at + length])
        at += length
    siac.check_end(packet, at, "OPRA")
    return messages


def frame(packet: bytes) -> Frame:
    split(packet)
    siac.check_sum(packet, HEADER_BYTES, "OPRA")
    kind = packet[HEADER_BYTES + 1 : HEADER_BYTES + 3]
    return siac.numbered(packet, be32(packet, 6), packet[10], kind == b"HN", kind == b"HC" or kind == b"HK")


def apply(sink: Sink, packet: bytes, skip: int) -> None:
    kind = packet[HEADER_BYTES + 1 : HEADER_BYTES + 3]
    tests = OPRA_GLOBAL_TESTS if packet[5] else OPRA_TESTS
    if not siac.follow_day(sink, tests, be32(packet, 11), kind == b"HC", kind == b"HJ"):
        return
    for message in split(packet)[skip:]:
        if message[1] == ord("q"):
            symbol = _series(text_at(message, 12, 4), message, 16, be16(message, 19) * 100)
            bid, ask = be16(message, 21) * CENT, be16(message, 25) * CENT
            _quote(sink, message, symbol, bid, be16(message, 23), ask, be16(message, 27))
        elif message[1] == ord("k"):
            _long_quote(sink, message)


def _long_quote(sink: Sink, message: bytes) -> None:
    if message[21] not in _DIVISORS:
        return
    strike, inexact = divmod(int(read_i32_be(message, 22)) * 1000, _DIVISORS[message[21]])
    if not inexact:
        divisor = _DIVISORS.get(message[26], 0)  # a quote of zeros needs no code
        bid = int(read_i32_be(message, 27)) * 10_000 // divisor if divisor else 0
        ask = (int(read_i32_be(message, 35)) * 10_000 + divisor - 1) // divisor if divisor else 0
        symbol = _series(text_at(message, 12, 5), message, 18, strike)
        _quote(sink, message, symbol, bid, be32(message, 31), ask, be32(message, 39))


def _series(root: str, message: bytes, at: int, strike_thousandths: int) -> str:
    """The OSI symbol without padding. The month's letter also tells calls from puts."""
    month = message[at] - ord("A")
    if not 0 <= month < 24:
        return ""
    date = message[at + 2] * 10_000 + (month % 12 + 1) * 100 + message[at + 1]
    return root + str(date).zfill(6) + ("C" if month < 12 else "P") + str(strike_thousandths).zfill(8)


def _quote(sink: Sink, message: bytes, symbol: str, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
    if sink.symbols.is_listed(symbol):
        firm_bid, firm_ask = chr(message[2]) in _FIRM_BID, chr(message[2]) in _FIRM_ASK
        sink.quote(message[0], symbol, bid, bid_size if firm_bid else 0, ask, ask_size if firm_ask else 0)
