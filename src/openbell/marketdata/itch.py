# mypyc: compile
"""Builds a venue's book from Nasdaq TotalView-ITCH 5.0."""

from collections.abc import Callable
from typing import Final, final

from librt.strings import read_u16_be
from mypy_extensions import i64

from openbell.marketdata import mold
from openbell.marketdata.book import SUSPENDED, TRADING, Book, Depth, no_round_lot
from openbell.marketdata.frame import Frame, Malformed, be16, be32, be64, text_at

_ORDERS: Final = {"A": 36, "F": 40, "U": 35, "D": 19, "X": 23, "E": 31, "C": 36}
_LENGTHS: Final = {**_ORDERS, "S": 12, "H": 25, "h": 21, "R": 39, "Y": 20}
_SHORTEST: Final = bytes([_LENGTHS.get(chr(kind), 1) for kind in range(256)])
_OPERATIONS_HALT: Final = "O1"  # Nasdaq's own, though it comes as a Trading Action


def frame(packet: bytes) -> Frame:
    """Check a packet, and the length of each message that a book reads."""
    checked = mold.frame(packet)
    at: i64 = mold.HEADER_BYTES
    while at < len(packet):
        length = i64(read_u16_be(packet, at))
        if length and length < _SHORTEST[packet[at + 2]]:
            raise Malformed(f"{length} bytes are too few for an ITCH message of type {chr(packet[at + 2])}")
        at += 2 + length
    first: i64 = mold.HEADER_BYTES + 2
    if checked.count and be16(packet, first - 2) and packet[first] == ord("S"):
        checked.fresh = packet[first + 11] == ord("O")
    return checked


@final
class ItchBook(Book):
    """`market_code` is how operational halts name this venue. If it is empty, every one of them counts.

    What the feed says of the whole market waits, by symbol, in `halts`, `restrictions` and `round_lots`, for its
    reader to take. A halt is given as its reason, and a resumption as an empty string.
    """

    def __init__(
        self, round_lot: int, market_code: str = "", round_lot_of: Callable[[str], int] = no_round_lot
    ) -> None:
        super().__init__(round_lot, round_lot_of)
        self.halts: dict[str, str] = {}
        self.restrictions: dict[str, bool] = {}
        self.round_lots: dict[str, int] = {}
        self.days = 0
        self._market_code = market_code
        self._in_spin: set[str] | None = None  # the symbols given a state, until system hours start

    def start_day(self) -> None:
        self.days += 1
        self.assumed_status, self._in_spin = TRADING, None
        super().start_day()

    def discard(self) -> None:
        self.assumed_status, self._in_spin = TRADING, None
        super().discard()

    def apply(self, packet: bytes, skip: int) -> None:
        at: i64 = mold.HEADER_BYTES
        timed_at: i64 = 0
        while at < len(packet):
            length = i64(read_u16_be(packet, at))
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
            self.replace(be64(packet, at + 11), new_id, be32(packet, at + 31), be32(packet, at + 27), False, True)
        elif kind == ord("E") or kind == ord("X") or kind == ord("C"):
            self.reduce(be64(packet, at + 11), be32(packet, at + 19))
        elif kind == ord("H") or kind == ord("h") or kind == ord("R") or kind == ord("Y"):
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
        if depth.symbol not in self.depths:
            return  # one too many
        if kind == ord("H"):
            self._on_trading_action(depth, chr(packet[at + 19]), text_at(packet, at + 21, 4))
        elif kind == ord("Y"):
            depth.short_sale_restricted = self.restrictions[depth.symbol] = chr(packet[at + 19]) in "12"
        elif kind == ord("R"):
            depth.directory_lot = self.round_lots[depth.symbol] = be32(packet, at + 21)
            self.update_round_lots([depth])
        elif self._market_code in ("", chr(packet[at + 19])):
            self._end_doubt(depth)
            depth.halted_here = packet[at + 20] == ord("H")
        self.touch(depth)

    def _on_trading_action(self, depth: Depth, state: str, reason: str) -> None:
        self._end_doubt(depth)
        goes_on = state == "Q" and depth.status in "HPQ"  # quoting resumes before trading does
        depth.status = state
        if self._in_spin is not None:
            self._in_spin.add(depth.symbol)
        if state == TRADING:
            self.halts[depth.symbol] = ""
        elif state in "HPQ" and reason != _OPERATIONS_HALT and not goes_on:
            self.halts[depth.symbol] = reason or state

    def _end_doubt(self, depth: Depth) -> None:
        if depth.status_in_doubt:
            depth.status, depth.halted_here, depth.status_in_doubt = TRADING, False, False

    def _on_system_event(self, code: int) -> None:
        if code == ord("O"):
            self.start_day()
            self._in_spin = set()
        elif code == ord("S"):
            self._end_spin()
        elif code == ord("E") or code == ord("C"):
            self.end()

    def _end_spin(self) -> None:
        """A stock that the morning's spin of Trading Actions left out is halted, on Nasdaq at least."""
        in_spin, self._in_spin = self._in_spin, None
        if in_spin:
            self.assumed_status = SUSPENDED
            for depth in self.depths.values():
                if depth.symbol not in in_spin:
                    depth.status = SUSPENDED
                    self.touch(depth)
