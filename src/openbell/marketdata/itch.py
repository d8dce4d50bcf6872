# mypyc: compile
"""Builds a venue's book from Nasdaq TotalView-ITCH 5.0."""

from typing import Final, final

from mypy_extensions import i64

from openbell.marketdata import mold
from openbell.marketdata.book import Book
from openbell.marketdata.frame import Frame, Malformed, be16, be32, be64

_LENGTHS: Final = {"A": 36, "F": 40, "U": 35, "D": 19, "X": 23, "E": 31, "C": 36, "S": 12, "H": 25, "h": 21, "R": 39}
_SHORTEST: Final = bytes([_LENGTHS.get(chr(kind), 1) for kind in range(256)])


def frame(packet: bytes) -> Frame:
    """Check a packet, and the length of each message that a book reads."""
    checked = mold.frame(packet)
    at: i64 = mold.HEADER_BYTES
    while at < len(packet):
        length: i64 = be16(packet, at)
        if length and length < _SHORTEST[packet[at + 2]]:
            raise Malformed(f"{length} bytes are too few for an ITCH message of type {chr(packet[at + 2])}")
        at += 2 + length
    return checked


@final
class ItchBook(Book):
    """`market_code` is how operational halts name this venue. If it is empty, every one of them counts."""

    def __init__(self, round_lot: int, market_code: str = "") -> None:
        super().__init__(round_lot)
        self._market_code = market_code

    def apply(self, packet: bytes, skip: int) -> None:
        at: i64 = mold.HEADER_BYTES
        timed_at: i64 = 0
        while at < len(packet):
            length: i64 = be16(packet, at)
            if skip > 0:
                skip -= 1
            elif length and self._apply_message(packet, at + 2):
                timed_at = at + 2
            at += 2 + length
        if timed_at:
            self.time_of_day_ns = (be16(packet, timed_at + 5) << 32) + be32(packet, timed_at + 7)

    def _apply_message(self, packet: bytes, at: i64) -> bool:
        """Returns whether the message is one that a book reads."""
        kind: i64 = packet[at]
        if kind == ord("A") or kind == ord("F"):
            self._add(packet, at)
        elif kind == ord("D"):
            self.resize(be64(packet, at + 11), 0)
        elif kind == ord("U"):
            new_id = be64(packet, at + 19)
            self.replace(be64(packet, at + 11), new_id, be32(packet, at + 31), be32(packet, at + 27), False)
        elif kind == ord("E") or kind == ord("X") or kind == ord("C"):
            self.reduce(be64(packet, at + 11), be32(packet, at + 19))
        elif kind == ord("H") or kind == ord("h") or kind == ord("R"):
            self._describe(packet, at, kind)
        elif kind == ord("S"):
            self._on_system_event(packet[at + 11])
        else:
            return False
        return True

    def _add(self, packet: bytes, at: i64) -> None:
        side: i64 = packet[at + 19]
        if side == ord("B") or side == ord("S"):
            depth = self.depth_at(packet, at + 24, 8)
            self.add(be64(packet, at + 11), depth, side == ord("B"), be32(packet, at + 32), be32(packet, at + 20))
        else:
            self.dropped += 1

    def _describe(self, packet: bytes, at: i64, kind: i64) -> None:
        depth = self.depth_at(packet, at + 11, 8)
        if kind == ord("H"):
            depth.status = chr(packet[at + 19])
        elif kind == ord("R"):
            depth.round_lot = be32(packet, at + 21) or self.round_lot
        elif self._market_code in ("", chr(packet[at + 19])):
            depth.halted_here = packet[at + 20] == ord("H")
        self.touch(depth)

    def _on_system_event(self, code: int) -> None:
        if code == ord("O"):
            self.clear()
        elif code == ord("E") or code == ord("C"):
            self.end()
