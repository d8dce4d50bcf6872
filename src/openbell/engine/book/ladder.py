"""Queues of orders, sorted by price.

Levels are kept in blocks of bounded length, so adding one shifts a block and never the whole ladder, and the size
within a limit is summed by the block. Each level is a doubly linked queue, so leaving it costs the same from anywhere.
"""

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64, mypyc_attr

if TYPE_CHECKING:
    from openbell.engine.book.orders import Order

BLOCK_LEVELS: Final = 256  # shifting this many pointers is cheaper than one cache miss in a tree


@final
@mypyc_attr(acyclic=True)  # links are cut by hand, which keeps a large book out of the garbage collector's way
class Slot:
    """An order's place in one queue."""

    def __init__(self, order: "Order", size: int, level: "Level") -> None:
        self.order = order
        self.size = size
        self.level = level
        self.quotes = False  # whether it makes this level's price our displayed quote
        self.ahead: Slot | None = None
        self.behind: Slot | None = None

    def resize(self, size: int) -> None:
        level = self.level
        level.size += size - self.size
        level.block.size += size - self.size
        if self.quotes:
            level.quoted += size - self.size
        self.size = size

    def set_quotes(self, quotes: bool) -> None:
        if quotes != self.quotes:
            self.level.quoting += 1 if quotes else -1
            self.level.quoted += self.size if quotes else -self.size
            self.quotes = quotes

    def leave(self) -> None:
        level, ahead, behind = self.level, self.ahead, self.behind
        self.resize(0)
        self.set_quotes(False)
        if ahead is None:
            level.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            level.last = ahead
        else:
            behind.ahead = ahead
        self.ahead = self.behind = None
        if level.first is None:
            level.block.ladder.drop(level)


@final
@mypyc_attr(acyclic=True)
class Level:
    def __init__(self, price: int, rank: int, block: "Block") -> None:
        self.price = price
        self.rank = rank  # the price, signed so that higher is more aggressive
        self.block = block
        self.size = 0
        self.quoting = 0
        self.quoted = 0  # the size of the slots that quote
        self.first: Slot | None = None
        self.last: Slot | None = None
        self.better: Level | None = None
        self.worse: Level | None = None

    def add_orders_to(self, orders: "list[Order]") -> None:
        slot = self.first
        while slot is not None:
            orders.append(slot.order)
            slot = slot.behind


@final
@mypyc_attr(acyclic=True)
class Block:
    """A run of levels, worst first."""

    def __init__(self, ladder: "Ladder") -> None:
        self.ladder = ladder
        self.levels: list[Level] = []
        self.size = 0

    def position(self, rank: int) -> int:
        levels = self.levels
        low, high = 0, len(levels)
        while low < high:
            middle = (low + high) >> 1
            if levels[middle].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low


@final
@mypyc_attr(acyclic=True)
class Ladder:
    """`sign` is 1 where the highest price is the best, and -1 where the lowest is."""

    def __init__(self, sign: i64) -> None:
        self.sign = sign
        self.best: Level | None = None
        self._blocks: list[Block] = []

    def join(self, order: "Order", price: int, size: int) -> Slot:
        """Take the last place in the queue at a price."""
        level = self._level_at(price)
        slot = Slot(order, 0, level)
        slot.resize(size)
        last = level.last
        if last is None:
            level.first = slot
        else:
            last.behind = slot
            slot.ahead = last
        level.last = slot
        return slot

    def at_or_behind(self, price: int) -> Level | None:
        """The best level that is no more aggressive than a price."""
        if not self._blocks:
            return None
        rank = price * self.sign
        block = self._blocks[self._block_index(rank)]
        at = block.position(rank)
        if at == len(block.levels):
            return self.best
        level = block.levels[at]
        return level if level.rank == rank else level.worse

    def find(self, price: int) -> Level | None:
        level = self.at_or_behind(price)
        return level if level is not None and level.price == price else None

    def beyond(self, price: int) -> "list[Order]":
        """The orders at prices more aggressive than this one, in priority."""
        orders: list[Order] = []
        level = self.best
        while level is not None and level.rank > price * self.sign:
            level.add_orders_to(orders)
            level = level.worse
        return orders

    def size_within(self, price: int, enough: int) -> int:
        """The size at this price and better. Counting stops once there is enough."""
        total, rank = 0, price * self.sign
        for block in reversed(self._blocks):
            if block.levels[0].rank < rank:
                return total + sum([level.size for level in block.levels if level.rank >= rank])
            total += block.size
            if total >= enough:
                break
        return total

    def drop(self, level: Level) -> None:
        better, worse, block = level.better, level.worse, level.block
        if better is None:
            self.best = worse
        else:
            better.worse = worse
        if worse is not None:
            worse.better = better
        level.better = level.worse = None
        if len(block.levels) == 1:
            self._blocks.pop(self._block_index(level.rank))
        block.levels.pop(block.position(level.rank))

    def _block_index(self, rank: int) -> int:
        """The first block that reaches this rank, or else the last."""
        blocks = self._blocks
        low, high = 0, len(blocks) - 1
        while low < high:
            middle = (low + high) >> 1
            if blocks[middle].levels[-1].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low

    def _level_at(self, price: int) -> Level:
        rank = price * self.sign
        if not self._blocks:
            self._blocks.append(Block(self))
        index = self._block_index(rank)
        block = self._blocks[index]
        at = block.position(rank)
        better = block.levels[at] if at < len(block.levels) else None
        if better is not None and better.rank == rank:
            return better
        level = Level(price, rank, block)
        self._link(level, better)
        block.levels.insert(at, level)
        if len(block.levels) > BLOCK_LEVELS:
            self._split(index)
        return level

    def _link(self, level: Level, better: Level | None) -> None:
        if better is None:
            worse = self.best
            self.best = level
        else:
            worse = better.worse
            better.worse = level
        level.better, level.worse = better, worse
        if worse is not None:
            worse.better = level

    def _split(self, index: int) -> None:
        lower, upper = self._blocks[index], Block(self)
        half = len(lower.levels) >> 1
        upper.levels = lower.levels[half:]
        lower.levels = lower.levels[:half]
        for level in upper.levels:
            level.block = upper
            upper.size += level.size
        lower.size -= upper.size
        self._blocks.insert(index + 1, upper)
