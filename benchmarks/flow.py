"""A seeded flow of day limit orders and cancels in one stock, with the answers that price-time priority demands."""

import random
from collections import Counter, defaultdict
from typing import NamedTuple

from benchmarks.result import WrongAnswer

SYMBOL = "AAPL"
RESTING = 1_000
MID_CENTS = 15_000
LEVELS_A_SIDE = 50
MARKETABLE_SHARE = 0.08

# How often each (ClOrdID, what happened, shares traded) is reported.
Answers = Counter[tuple[str, str, int]]


class Order(NamedTuple):
    cl_ord_id: str
    sign: int  # 1 buys, -1 sells
    cents: int
    quantity: int


class Cancel(NamedTuple):
    cl_ord_id: str
    order: Order


class Flow:
    def __init__(self, count: int, seed: int = 1) -> None:
        self.answers: Answers = Counter()
        self._draw = random.Random(seed)
        self._leaves: dict[Order, int] = {}
        self._levels: dict[int, dict[int, list[Order]]] = {1: defaultdict(list), -1: defaultdict(list)}
        self.requests = [self._next(f"R{number}") for number in range(count)]

    def check(self, got: Answers) -> None:
        if got != self.answers:
            missing, extra = list(self.answers - got), list(got - self.answers)
            raise WrongAnswer(f"{len(missing)} reports are missing {missing[:3]}, and {len(extra)} extra {extra[:3]}")

    def _next(self, cl_ord_id: str) -> Order | Cancel:
        draw = self._draw
        if len(self._leaves) > draw.gauss(RESTING, RESTING / 20):
            order = draw.choice(list(self._leaves))
            self._remove(order)
            self.answers[order.cl_ord_id, "cancelled", 0] += 1
            return Cancel(cl_ord_id, order)
        sign = draw.choice((1, -1))
        ticks = draw.randint(1, 5) if draw.random() < MARKETABLE_SHARE else -draw.randint(1, LEVELS_A_SIDE)
        order = Order(cl_ord_id, sign, MID_CENTS + sign * ticks, draw.randrange(100, 600, 100))
        self.answers[cl_ord_id, "accepted", 0] += 1
        if leaves := self._match(order):
            self._leaves[order] = leaves
            self._levels[sign][order.cents].append(order)
        return order

    def _match(self, taker: Order) -> int:
        leaves, contra = taker.quantity, self._levels[-taker.sign]
        while leaves and contra:
            maker = contra[min(contra) if taker.sign > 0 else max(contra)][0]
            if (taker.cents - maker.cents) * taker.sign < 0:
                break
            shares = min(leaves, self._leaves[maker])
            self.answers.update((order.cl_ord_id, "traded", shares) for order in (maker, taker))
            leaves -= shares
            self._leaves[maker] -= shares
            if not self._leaves[maker]:
                self._remove(maker)
        return leaves

    def _remove(self, order: Order) -> None:
        del self._leaves[order]
        levels = self._levels[order.sign]
        levels[order.cents].remove(order)
        if not levels[order.cents]:
            del levels[order.cents]
