# mypyc: compile
"""What a spin tells of a unit, kept from the packets that it published.

Nothing in it is changed in place, so a copy is cheap and can be run forward while the original stays behind.
"""

import struct
from collections.abc import Iterator
from typing import Final, final

from librt.strings import read_i16_le, read_i64_le, read_u16_le, read_u32_le, read_u64_le
from mypy_extensions import i64, mypyc_attr

from openbell.engine.vocabulary.prices import CENT
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.pitch import wire

_SUSPENDED: Final = 0x53  # "S"
_HALTED: Final = 0x48  # "H"
_MAX_SHORT: Final = 0xFFFF


@final
@mypyc_attr(acyclic=True)
class Stamp:
    """The Time Reference and the Time that other messages' offsets count from. Either may be empty."""

    def __init__(self, reference: bytes, time: bytes) -> None:
        self.reference = reference
        self.time = time


@final
@mypyc_attr(acyclic=True)
class Resting:
    """`add` is the message that added it. Its time is that of the message that gave it its place in the queue."""

    def __init__(self, add: bytes, stamp: Stamp, offset_ns: int, quantity: int, price: int) -> None:
        self.add = add
        self.stamp = stamp
        self.offset_ns = offset_ns
        self.quantity = quantity
        self.price = price


@final
class Image:
    """`position` is that of the last message applied. The order of `orders` is the queue order at every price."""

    def __init__(self, feed: Feed, position: int) -> None:
        self.position = position
        self.orders: dict[int, Resting] = {}
        self._feed = feed
        self._signed = feed is Feed.COMPLEX
        self._stamp = Stamp(b"", b"")
        # Each symbol's latest message, by the symbol as that message pads it.
        self._definitions: dict[bytes, bytes] = {}
        self._statuses: dict[bytes, bytes] = {}
        self._auction_updates: dict[bytes, bytes] = {}  # stocks only, until the auction's summary
        self._has_accepted_orders = False

    def copy(self) -> "Image":
        twin = Image(self._feed, self.position)
        twin.orders = self.orders.copy()
        twin._stamp = self._stamp
        twin._definitions = self._definitions.copy()
        twin._statuses = self._statuses.copy()
        twin._auction_updates = self._auction_updates.copy()
        twin._has_accepted_orders = self._has_accepted_orders
        return twin

    def apply(self, packet: bytes) -> None:
        """Takes a sequenced packet or a notice."""
        if wire.is_notice(packet):
            for notice in wire.split(packet):
                if (notice[2] == wire.DEFINITION) == self._signed:  # otherwise it is only a leg
                    self._definitions.pop(notice[3:], b"")
                    self._statuses.pop(notice[3:] + b"  ", b"")
            return
        for message in wire.split(packet):
            self._apply_message(message)
        self.position += packet[2]

    def messages(self) -> Iterator[bytes]:
        """A suspended stock has no status in a spin, except before the day's first orders are accepted."""
        told = self._stamp if not self.orders else next(iter(self.orders.values())).stamp
        yield from _between(Stamp(b"", b""), told)
        yield from self._definitions.values()
        for status in self._statuses.values():
            if status[14] != _SUSPENDED or not self._has_accepted_orders:
                yield status
        for order in self.orders.values():
            if order.stamp is not told:
                yield from _between(told, order.stamp)
                told = order.stamp
            yield self._add_of(order)
        yield from _between(told, self._stamp)
        yield from self._auction_updates.values()

    def _apply_message(self, message: bytes) -> None:
        kind: i64 = message[1]
        if kind == wire.ADD_SHORT:
            self._queue(message, message, int(read_u16_le(message, 15)), self._short_price(message, 23))
        elif kind == wire.ADD_LONG or kind == wire.ADD_EXPANDED:
            price = int(read_i64_le(message, 25 if kind == wire.ADD_LONG else 27))
            self._queue(message, message, int(read_u32_le(message, 15)), price)
        elif wire.EXECUTED <= kind <= wire.DELETE:
            self._change(message, kind)
        elif kind == wire.TIME:
            self._stamp = Stamp(self._stamp.reference, message)
        elif kind == wire.TIME_REFERENCE:
            self._stamp = Stamp(message, b"")
        elif kind == wire.TRADING_STATUS:
            self._statuses[message[6:14]] = message
            self._has_accepted_orders = self._has_accepted_orders or message[14] != _SUSPENDED
            if message[14] == _SUSPENDED or message[14] == _HALTED:  # which calls an auction off
                self._auction_updates.pop(message[6:14], b"")
        elif kind == wire.DEFINITION:
            self._definitions[message[6:12]] = message
        elif kind == wire.STOCK_AUCTION_UPDATE:
            self._auction_updates[message[6:14]] = message
        elif kind == wire.AUCTION_SUMMARY:
            self._auction_updates.pop(message[6:14], b"")
        elif kind == wire.UNIT_CLEAR:
            self.orders, self._definitions, self._statuses, self._auction_updates = {}, {}, {}, {}
            self._has_accepted_orders = False

    def _queue(self, message: bytes, add: bytes, quantity: int, price: int) -> None:
        offset_ns = int(read_u32_le(message, 2))
        self.orders[int(read_u64_le(message, 6))] = Resting(add, self._stamp, offset_ns, quantity, price)

    def _change(self, message: bytes, kind: i64) -> None:
        order_id = int(read_u64_le(message, 6))
        order = self.orders.get(order_id)
        if order is None:
            return
        if kind == wire.DELETE:
            del self.orders[order_id]
            return
        is_short = kind == wire.REDUCE_SHORT or kind == wire.MODIFY_SHORT
        quantity = int(read_u16_le(message, 14)) if is_short else int(read_u32_le(message, 14))
        if kind == wire.MODIFY_SHORT or kind == wire.MODIFY_LONG:
            del self.orders[order_id]
            price = self._short_price(message, 16) if is_short else int(read_i64_le(message, 18))
            self._queue(message, order.add, quantity, price)
            return
        left = int(read_u32_le(message, 18)) if kind == wire.EXECUTED_AT_PRICE else order.quantity - quantity
        if left > 0:
            self.orders[order_id] = Resting(order.add, order.stamp, order.offset_ns, left, order.price)
        else:
            del self.orders[order_id]

    def _short_price(self, message: bytes, at: i64) -> int:
        return (int(read_i16_le(message, at)) if self._signed else int(read_u16_le(message, at))) * CENT

    def _add_of(self, order: Resting) -> bytes:
        add, offset_ns, quantity, price = order.add, order.offset_ns, order.quantity, order.price
        id_and_side = add[6:15]
        if add[1] == wire.ADD_EXPANDED:
            return add[:2] + struct.pack("<I9sI8sq", offset_ns, id_and_side, quantity, add[19:27], price) + add[35:]
        symbol, cents = add[17:23] if add[1] == wire.ADD_SHORT else add[19:25], price // CENT
        lowest = -0x8000 if self._signed else 0
        if quantity <= _MAX_SHORT and price % CENT == 0 and lowest <= cents <= lowest + _MAX_SHORT:
            fields = struct.pack("<I9sH6sH", offset_ns, id_and_side, quantity, symbol, cents & _MAX_SHORT)
            return bytes([26, wire.ADD_SHORT]) + fields + add[-1:]
        fields = struct.pack("<I9sI6sq", offset_ns, id_and_side, quantity, symbol, price)
        return bytes([34, wire.ADD_LONG]) + fields + add[-1:]


def _between(told: Stamp, now: Stamp) -> list[bytes]:
    """The messages that move a listener's clock."""
    moved = [now.reference] if now.reference != told.reference else []
    return [message for message in [*moved, now.time if now is not told else b""] if message]
