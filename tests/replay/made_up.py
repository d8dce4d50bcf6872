"""A made-up ITCH day, for the tests, the benchmark and the sample in examples/, which this writes when it is run."""

import gzip
import random
import struct
from collections.abc import Iterator
from pathlib import Path

from openbell.engine.vocabulary.prices import CENT, DOLLAR
from openbell.engine.vocabulary.terms import SECOND_NS

SAMPLE = Path(__file__).parents[2] / "examples" / "sample-2027-01-04.itch.gz"
OPEN_NS = 34_200 * SECOND_NS
_LAYOUTS = {
    "S": "c",
    "R": "8s20s",
    "H": "8scc4s",
    "Y": "8sc",
    "A": "QcI8sI",
    "F": "QcI8sI4s",
    "U": "QQII",
    "D": "Q",
    "X": "QI",
    "E": "QIQ",
    "C": "QIQcI",
    "P": "QcI8sIQ",
    "Q": "Q8sIQc",
}


def message(kind, time_ns, *fields, locate=1):
    """Without its length. Text is padded with spaces."""
    values = [(f.ljust(8) if len(f) > 1 else f).encode() if isinstance(f, str) else f for f in fields]
    return struct.pack(f">cHH6s{_LAYOUTS[kind]}", kind.encode(), locate, 0, time_ns.to_bytes(6), *values)


def day_file(messages):
    return b"".join(len(one).to_bytes(2) + one for one in messages)


class Stock:
    """`orders` is its book, kept the plain way: side, shares and price by ID, oldest first."""

    def __init__(self, symbol, locate, price, depth):
        self.symbol, self.locate, self.middle, self.depth = symbol, locate, price, depth
        self.orders = {}
        self.volume = 0
        self._queues = {"B": {}, "S": {}}  # by price: the IDs there

    def best(self, side):
        return (max if side == "B" else min)(self._queues[side], default=0)

    def rows(self, side):
        """Price and shares, in priority."""
        prices = sorted(self._queues[side], reverse=side == "B")
        return [(price, self.orders[order][1]) for price in prices for order in self._queues[side][price]]

    def first(self, side):
        return next(iter(self._queues[side][self.best(side)]))

    def price_for(self, side, rng):
        sign, facing = (1, self.best("S")) if side == "B" else (-1, self.best("B"))
        self.middle = facing or self.middle
        return self.middle - sign * CENT * (1 + int(rng.expovariate(0.25)))

    def add(self, order, side, shares, price):
        self.orders[order] = [side, shares, price]
        self._queues[side].setdefault(price, {})[order] = None

    def take(self, order, shares):
        side, left, price = self.orders[order]
        self.orders[order][1] = left - shares
        if left == shares:
            del self.orders[order], self._queues[side][price][order]
            if not self._queues[side][price]:
                del self._queues[side][price]


class Day:
    """Each stock's book stays near `depth` orders, however long the day is. `rate` is events a second."""

    def __init__(self, seed=1, symbols=("ZVZZT",), depth=300, rate=25):
        self.stocks = [Stock(symbol, 1 + n, (50 + 25 * n) * DOLLAR, depth) for n, symbol in enumerate(symbols)]
        self.time_ns = OPEN_NS
        self._rng, self._rate, self._last_id = random.Random(seed), rate, 0

    def messages(self, events) -> Iterator[bytes]:
        """The start of the day, and then this many messages that each are one row."""
        yield message("S", self.time_ns, "O", locate=0)
        for stock in self.stocks:
            directory = b"GN" + (100).to_bytes(4) + b"NCZ TN 2N\0\0\0\0N"
            yield message("R", self.time_ns, stock.symbol, directory, locate=stock.locate)
        for _ in range(events):
            stock = self._rng.choice(self.stocks)
            is_building = len(stock.orders) < stock.depth // 2
            self.time_ns += 1000 if is_building else 1 + int(self._rng.expovariate(self._rate) * SECOND_NS)
            kind, *fields = self._event(stock, 0 if is_building else self._rng.random())
            yield message(kind, self.time_ns, *fields, locate=stock.locate)

    def _event(self, stock, draw):
        rng, side = self._rng, self._rng.choice("BS")
        self._last_id = new = self._last_id + 1
        shares = rng.choice((100, 100, 100, 200, 300, 500, 25))
        if draw < (0.5 if len(stock.orders) < stock.depth else 0.35) or not stock.best(side):
            stock.add(new, side, shares, price := stock.price_for(side, rng))
            return "A", new, side, shares, stock.symbol, price
        if draw < 0.9:
            order = rng.choice(list(stock.orders))
            side, left, _ = stock.orders[order]
            stock.take(order, left // 2 if draw > 0.88 and left > 1 else left)
            if order in stock.orders:
                return "X", order, left // 2
            if draw < 0.8:
                return "D", order
            stock.add(new, side, shares, price := stock.price_for(side, rng))
            return "U", order, new, shares, price
        if draw < 0.98:
            order = stock.first(side)
            stock.take(order, shares := min(shares, stock.orders[order][1]))
            stock.volume += shares
            return "E", order, shares, new
        stock.volume += shares
        return "P", 0, "B", shares, stock.symbol, stock.best(side) + (CENT if side == "B" else -CENT) // 2, new


def sample():
    return day_file(Day(depth=80, rate=8).messages(5000))


if __name__ == "__main__":
    SAMPLE.write_bytes(gzip.compress(sample(), mtime=0))
