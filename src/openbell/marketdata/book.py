# mypyc: compile
"""A venue's displayed orders, rebuilt from an order-by-order feed.

One dict holds every order. An order that loses priority is put in again, so the dict's own order is the queue order
at every price. Each side also keeps its totals by price, which is all that a quote needs.
"""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.vocabulary.prices import MAX_PRICE
from openbell.marketdata.frame import text_at

# A busy venue has a few million orders in some twelve thousand symbols. Past these, adds are counted and dropped.
MAX_ORDERS: Final = 20_000_000
MAX_SYMBOLS: Final = 200_000

TRADING: Final = "T"
SUSPENDED: Final = "S"

Rows = list[tuple[int, int, int]]


@final
@mypyc_attr(acyclic=True)
class Level:
    """`rank` is the price of a bid and the negated price of an offer, so that higher is better on both sides."""

    def __init__(self, rank: int) -> None:
        self.rank = rank
        self.size = 0
        self.round_size = 0  # counting only each order's whole round lots


@final
@mypyc_attr(acyclic=True)
class Depth:
    """One symbol. Its levels run from worst to best, because most changes come at the best."""

    def __init__(self, symbol: str, round_lot: int, status: str) -> None:
        self.symbol = symbol
        self.round_lot = round_lot
        self.bids: list[Level] = []
        self.asks: list[Level] = []
        self.status = status
        self.global_status = "H"  # options only: the state in global hours
        self.short_sale_restricted = False
        self.halted_here = False
        self.changed = False


@final
@mypyc_attr(acyclic=True)
class Order:
    def __init__(self, depth: Depth, buy: bool, level: Level) -> None:
        self.depth = depth
        self.buy = buy
        self.level = level
        self.quantity = 0
        self.round_size = 0

    def price(self) -> int:
        return self.level.rank if self.buy else -self.level.rank


def _find(levels: list[Level], rank: int) -> i64:
    low: i64 = 0
    high: i64 = len(levels)
    while low < high:
        middle = (low + high) >> 1
        if levels[middle].rank < rank:
            low = middle + 1
        else:
            high = middle
    return low


class Book:
    """Messages about an unknown order are ignored, since a late joiner sees many."""

    def __init__(self, round_lot: int) -> None:
        self.round_lot = round_lot
        self.live: dict[int, Order] = {}
        self.depths: dict[str, Depth] = {}
        self.changed: list[Depth] = []  # each at most once, until its reader resets the flag
        self.time_of_day_ns = -1  # of the latest message, or negative while unknown
        self.assumed_status = TRADING  # a late joiner may never be told
        self.ended = False
        self.dropped = 0
        self.max_symbols = MAX_SYMBOLS
        self._by_padded: dict[bytes, Depth] = {}

    def apply(self, packet: bytes, skip: int) -> None:
        """Apply a checked packet of the subclass's protocol, less its first `skip` messages."""

    def orders(self, symbol: str) -> tuple[Rows, Rows]:
        """Bids and asks as (feed_id, price, quantity), best price first and in queue order."""
        return self.all_orders().get(symbol, ([], []))

    def all_orders(self) -> dict[str, tuple[Rows, Rows]]:
        books: dict[str, tuple[Rows, Rows]] = {symbol: ([], []) for symbol in self.depths}
        for order_id, order in self.live.items():
            bids, asks = books[order.depth.symbol]
            (bids if order.buy else asks).append((order_id, order.price(), order.quantity))
        for bids, asks in books.values():
            bids.sort(key=lambda row: -row[1])
            asks.sort(key=lambda row: row[1])
        return books

    def depth_at(self, packet: bytes, at: i64, size: i64) -> Depth:
        """The symbol that is spelled out at this place in a packet."""
        padded = packet[at : at + size]
        depth = self._by_padded.get(padded)
        if depth is None:
            symbol = text_at(packet, at, size)
            depth = self.depths.get(symbol) or Depth(symbol, self.round_lot, self.assumed_status)
            if len(self.depths) < self.max_symbols:
                self._by_padded[padded] = self.depths[symbol] = depth
        return depth

    def forget(self, padded: bytes) -> None:
        """Drop a symbol that has no orders left."""
        depth = self._by_padded.get(padded)
        if depth is not None and not depth.bids and not depth.asks:
            del self._by_padded[padded]
            self.depths.pop(depth.symbol, depth)

    def clear(self) -> None:
        self.live = {}
        self.ended = False
        for depth in self.depths.values():
            depth.bids.clear()
            depth.asks.clear()
        self.touch_all()

    def end(self) -> None:
        self.ended = True
        self.touch_all()

    def touch(self, depth: Depth) -> None:
        if not depth.changed and len(self.changed) < MAX_SYMBOLS:
            depth.changed = True
            self.changed.append(depth)

    def touch_all(self) -> None:
        for depth in self.depths.values():
            self.touch(depth)

    def add(self, order_id: int, depth: Depth, buy: bool, price: int, quantity: int) -> None:
        self.resize(order_id, 0)
        if quantity == 0 or price > MAX_PRICE or len(self.live) >= MAX_ORDERS or len(self.depths) >= self.max_symbols:
            self.dropped += 1
            return
        levels = depth.bids if buy else depth.asks
        rank = price if buy else -price
        index = _find(levels, rank)
        if index == len(levels) or levels[index].rank != rank:
            levels.insert(index, Level(rank))
        order = Order(depth, buy, levels[index])
        self.live[order_id] = order
        self._set_quantity(order_id, order, quantity)

    def reduce(self, order_id: int, quantity: int) -> None:
        order = self.live.get(order_id)
        if order is not None:
            self._set_quantity(order_id, order, max(0, order.quantity - quantity))

    def resize(self, order_id: int, quantity: int) -> None:
        order = self.live.get(order_id)
        if order is not None:
            self._set_quantity(order_id, order, quantity)

    def replace(self, order_id: int, new_id: int, price: int, quantity: int, keep_priority: bool) -> None:
        order = self.live.get(order_id)
        if order is None:
            return
        if keep_priority and price == order.price():
            self._set_quantity(order_id, order, quantity)
        else:
            self._set_quantity(order_id, order, 0)
            self.add(new_id, order.depth, order.buy, price, quantity)

    def _set_quantity(self, order_id: int, order: Order, quantity: int) -> None:
        level = order.level
        depth = order.depth
        round_size = quantity - quantity % depth.round_lot
        level.size += quantity - order.quantity
        level.round_size += round_size - order.round_size
        order.quantity = quantity
        order.round_size = round_size
        if quantity == 0:
            del self.live[order_id]
            if level.size == 0:
                levels = depth.bids if order.buy else depth.asks
                levels.pop(_find(levels, level.rank))
        self.touch(depth)
