# mypyc: compile
"""CQS, the quotes of tapes A and B."""

from typing import Final

from openbell.engine.vocabulary.prices import CENT
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.marketdata.frame import Frame, Malformed, be16, be32, be64, text_at
from openbell.marketdata.sip import siac
from openbell.marketdata.sip.hours import CQS_TESTS
from openbell.marketdata.sip.sink import UNTIMED, Sink, down, up

HEADER_BYTES: Final = 20
_MESSAGE_HEADER_BYTES: Final = 26
_LENGTHS: Final = {b"QQ": 41, b"QL": 87, b"QS": 120, b"AS": 79}

# Quote conditions under which that side is automated, and so protected.
_FIRM_BID: Final = "ROAF"
_FIRM_ASK: Final = "ROBE"
_REGULATORY_HALTS: Final = "MPDACEFNOV123"
_RESTRICTED: Final = "ACE"
_NOT_NMS_STOCKS: Final = "123"  # local issues and bonds
_SIP: Final = ord("S")


def split(packet: bytes) -> list[bytes]:
    siac.check_size(packet, HEADER_BYTES, "CQS")
    messages: list[bytes] = []
    at = HEADER_BYTES
    for _ in range(packet[9]):
        length = be16(packet, at) if at + 2 <= len(packet) else 0
        if length < _LENGTHS.get(packet[at + 2 : at + 4], _MESSAGE_HEADER_BYTES):
            raise Malformed(f"{length} bytes are too few for a CQS message")
        messages.append(packet[at : at + length])
        at += length
    siac.check_end(packet, at, "CQS")
    return messages


def frame(packet: bytes) -> Frame:
    count = len(split(packet))
    siac.check_sum(packet, HEADER_BYTES, "CQS")
    kind = packet[HEADER_BYTES + 2 : HEADER_BYTES + 4]
    return siac.numbered(packet, be32(packet, 5), count, kind == b"CT", kind == b"CA" or kind == b"CL")


def apply(sink: Sink, packet: bytes, skip: int) -> None:
    kind = packet[HEADER_BYTES + 2 : HEADER_BYTES + 4]
    if not siac.follow_day(sink, CQS_TESTS, be32(packet, 10), kind == b"CA", kind == b"CZ"):
        return
    block_ns = _time_ns(packet, 10)
    for message in split(packet)[skip:]:
        kind = message[2:4]
        if kind == b"CC":
            sink.wipe(ord("D"))
        elif kind in _LENGTHS:
            if kind == b"QQ" or (kind == b"QL" and message[83] != _SIP):
                sink.heard(message[4], _delay_ns(message, block_ns, kind == b"QQ"))
            symbol = sink.symbols.find(text_at(message, 26, 5 if kind == b"QQ" else 11))
            if not symbol:
                continue
            if kind == b"QQ":
                _short_quote(sink, message, symbol)
            elif chr(message[78 if kind == b"AS" else 37]) in _NOT_NMS_STOCKS:
                continue
            elif kind == b"AS":
                _reference_data(sink, message, symbol)
            else:
                _long_quote(sink, message, symbol, kind == b"QS")


def _time_ns(data: bytes, at: int) -> int:
    return be32(data, at) * SECOND_NS + be32(data, at + 4)


def _delay_ns(message: bytes, block_ns: int, short: bool) -> int:
    """A quote with no size is not timed: those that open the day bear times from the hours before it."""
    sent_ns = _time_ns(message, 5)
    size = be16(message, 33) + be16(message, 37) if short else be32(message, 48) + be32(message, 60)
    return block_ns - sent_ns if sent_ns and size else UNTIMED


def _reference_data(sink: Sink, message: bytes, symbol: str) -> None:
    sink.notices.round_lot(symbol, be16(message, 65))
    sink.notices.restrict(symbol, chr(message[76]) in _RESTRICTED)
    if chr(message[77]) in _REGULATORY_HALTS:
        sink.notices.halt(symbol, chr(message[77]))
    else:
        sink.notices.resume(symbol)


def _short_quote(sink: Sink, message: bytes, symbol: str) -> None:
    bid_size, ask_size = be16(message, 33), be16(message, 37)
    sink.quote(message[4], symbol, be16(message, 31) * CENT, bid_size, be16(message, 35) * CENT, ask_size)
    if message[4] == message[39] and (bid_size or ask_size):
        sink.notices.seen_trading(symbol)


def _long_quote(sink: Sink, message: bytes, symbol: str, special: bool) -> None:
    status = chr(message[39])
    sink.notices.restrict(symbol, chr(message[113 if special else 80]) in _RESTRICTED)
    if status in "09":
        sink.band(symbol, be64(message, 40), be64(message, 52))
    elif status == " " and special:
        _finra_best(sink, message, symbol)
    elif status == " ":
        _venue_quote(sink, message, symbol)
    elif status != "G":  # which is only an indication
        _security_status(sink, message[4], symbol, status, message[114 if special else 81])


def _security_status(sink: Sink, participant: int, symbol: str, status: str, listing_market: int) -> None:
    """Any market's status takes its own quote away. Only the listing market's stops or starts the others."""
    sink.withdraw(participant, symbol)
    if participant in (listing_market, _SIP) or listing_market == ord(" "):
        if status in _REGULATORY_HALTS:
            sink.notices.halt(symbol, status)
        elif status == "T":
            sink.notices.resume(symbol)


def _venue_quote(sink: Sink, message: bytes, symbol: str) -> None:
    condition, finra_best, outside_band = chr(message[38]), chr(message[71]), chr(message[84])
    if finra_best == "A":
        return  # one firm's quote, which leaves FINRA's best as it was
    counts = finra_best != "B" and message[65] == ord(" ")  # cash and next-day settlement are not protected
    bid_size = be32(message, 48) if counts and condition in _FIRM_BID and outside_band != "A" else 0
    ask_size = be32(message, 60) if counts and condition in _FIRM_ASK and outside_band != "B" else 0
    sink.quote(message[4], symbol, down(be64(message, 40)), bid_size, up(be64(message, 52)), ask_size)
    if message[4] == message[81] and message[83] != _SIP and (bid_size or ask_size):
        sink.notices.seen_trading(symbol)


def _finra_best(sink: Sink, message: bytes, symbol: str) -> None:
    outside_band = chr(message[117])
    bid_size = be32(message, 80) if chr(message[71]) in _FIRM_BID and outside_band not in "BD" else 0
    ask_size = be32(message, 97) if chr(message[88]) in _FIRM_ASK and outside_band not in "CD" else 0
    sink.quote(message[4], symbol, down(be64(message, 72)), bid_size, up(be64(message, 89)), ask_size)
