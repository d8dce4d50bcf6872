# mypyc: compile
"""A venue's displayed orders, rebuilt from an order-by-order feed.

One dict holds every order. An order that loses priority is put in again, so the dict's own order is the queue order
at every price. Each side also keeps its totals by price, which is all that a quote needs.
"""

from collections.abc import Callable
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
Best = tuple[i64, i64, i64, i64]  # the bid, its size, the offer and its size


@final
@mypyc_attr(acyclic=True)
class Level:
    """`rank` is the price of a bid and the negated price of an offer, so that higher is better on both sides."""

    def __init__(self, rank: i64) -> None:
        self.rank = rank
        self.orders: i64 = 0
        self.size: i64 = 0  # of the orders that count toward the venue's quote
        self.round_size: i64 = 0  # counting only each one's whole round lots


@final
@mypyc_attr(acyclic=True)
class Depth:
    """One symbol. Its levels run from worst to best, because most changes come at the best."""

    def __init__(self, symbol: str, round_lot: i64, status: str) -> None:
        self.symbol = symbol
        self.round_lot = round_lot
        self.directory_lot = 0  # as this feed itself gave it
        self.bids: list[Level] = []
        self.asks: list[Level] = []
        self.status = status
        self.status_in_doubt = False  # a later one may have been lost
        self.global_status = "H"  # options only: the state in global hours
        self.short_sale_restricted = False
        self.halted_here = False
        self.changed = False
        # Its reader's notes. Most changes are behind the best, and these let it pass over them without a look-up.
        self.listed_as = ""  # empty while `best` is not what the reader last made of it
        self.best: Best = (0, 0, 0, 0)
        self.depth_due = False

    def is_trading(self) -> bool:
        return self.status_in_doubt or (self.status == TRADING and not self.halted_here)


@final
@mypyc_attr(acyclic=True)
class Order:
    def __init__(self, depth: Depth, buy: bool, level: Level, quoted: bool) -> None:
        self.depth = depth
        self.buy = buy
        self.level = level
        self.quoted = quoted  # it counts toward the venue's quote on the SIP
        self.quantity: i64 = 0
        self.size: i64 = 0
        self.round_size: i64 = 0

    def price(self) -> int:
        return self.level.rank if self.buy else -self.level.rank


def _find(levels: list[Level], rank: i64) -> i64:
    low: i64 = 0
    high: i64 = len(levels)
    while low < high:
        middle = (low + high) >> 1
        if levels[middle].rank < rank:
            low = middle + 1
        else:
            high = middle
    return low


def no_round_lot(symbol: str) -> int:
    return 0


class Book:
    """Messages about an unknown order are ignored, since a late joiner sees many.

    `round_lot` is that of a symbol for which neither the feed nor `round_lot_of` has one.
    """

    def __init__(self, round_lot: int, round_lot_of: Callable[[str], int] = no_round_lot) -> None:
        self.round_lot = round_lot
        self._round_lot_of = round_lot_of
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
            depth = self.depths.get(symbol) or Depth(symbol, self._lot(symbol), self.assumed_status)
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

    def discard(self) -> None:
        """Messages were lost, so any order may be gone and any halt may be over."""
        self.clear()
        for depth in self.depths.values():
            depth.status_in_doubt = True

    def start_day(self) -> None:
        """No state outlasts the session that reported it."""
        self.clear()
        self.time_of_day_ns = -1
        for depth in self.depths.values():
            depth.status, depth.global_status = self.assumed_status, "H"
            depth.status_in_doubt = depth.short_sale_restricted = depth.halted_here = False

    def end(self) -> None:
        if not self.ended:
            self.ended = True
            self.touch_all()

    def is_ended(self) -> bool:
        return self.ended

    def update_round_lots(self, depths: list[Depth]) -> None:
        recount = False
        for depth in depths:
            round_lot = depth.directory_lot or self._lot(depth.symbol)
            if round_lot != depth.round_lot:
                depth.round_lot = round_lot
                recount = recount or bool(depth.bids or depth.asks)
                self.touch(depth)
        if recount:
            for order in self.live.values():
                self._count(order)

    def _lot(self, symbol: str) -> int:
        return self._round_lot_of(symbol) or self.round_lot

    def touch(self, depth: Depth) -> None:
        if not depth.changed and len(self.changed) < MAX_SYMBOLS:
            depth.changed = True
            self.changed.append(depth)

    def touch_all(self) -> None:
        for depth in self.depths.values():
            depth.listed_as = ""
            self.touch(depth)

    def add(self, order_id: int, depth: Depth, buy: bool, price: int, quantity: i64, quoted: bool = True) -> None:
        self.resize(order_id, 0)
        is_full = len(self.live) >= MAX_ORDERS or len(self.depths) >= self.max_symbols
        if quantity == 0 or not -MAX_PRICE <= price <= MAX_PRICE or is_full:
            self.dropped += 1
            return
        levels = depth.bids if buy else depth.asks
        rank = i64(price) if buy else -i64(price)
        index = _find(levels, rank)
        level = levels[index] if index < len(levels) else None
        if level is None or level.rank != rank:
            level = Level(rank)
            levels.insert(index, level)
        order = Order(depth, buy, level, quoted)
        level.orders += 1
        self.live[order_id] = order
        self._set_quantity(order_id, order, quantity)

    def reduce(self, order_id: int, quantity: i64) -> None:
        order = self.live.get(order_id)
        if order is not None:
            self._set_quantity(order_id, order, order.quantity - quantity if quantity < order.quantity else i64(0))

    def resize(self, order_id: int, quantity: i64) -> None:
        order = self.live.get(order_id)
        if order is not None:
            self._set_quantity(order_id, order, quantity)

    def replace(self, order_id: int, new_id: int, price: int, quantity: i64, keep_priority: bool, quoted: bool) -> None:
        order = self.live.get(order_id)
        if order is None:
            return
        if keep_priority and price == order.price():
            order.quoted = quoted
            self._set_quantity(order_id, order, quantity)
        else:
            self._set_quantity(order_id, order, 0)
            self.add(new_id, order.depth, order.buy, price, quantity, quoted)

    def _set_quantity(self, order_id: int, order: Order, quantity: i64) -> None:
        level = order.level
        depth = order.depth
        order.quantity = quantity
        self._count(order)
        if quantity == 0:
            del self.live[order_id]
            level.orders -= 1
            if level.orders == 0:
                levels = depth.bids if order.buy else depth.asks
                levels.pop(_find(levels, level.rank))
        self.touch(depth)

    def _count(self, order: Order) -> None:
        level = order.level
        size = order.quantity if order.quoted else i64(0)  # mypyc would box the choice for a bare 0
        round_size = size - size % order.depth.round_lot
        level.size += size - order.size
        level.round_size += round_size - order.round_size
        order.size = size
        order.round_size = round_size
