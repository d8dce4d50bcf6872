# mypyc: compile
"""Roughly where in the journal each trade's reports are, so that a bust need not read it all."""

from bisect import bisect_left, bisect_right
from typing import Any, Final, final

from openbell.engine.vocabulary.terms import TRADE_NUMBERS

SPAN_BYTES: Final = 1 << 20  # about the most that a look-up reads; the index takes three numbers for each


@final
class TradeIndex:
    """The journal in spans: each one's first trade ID, and the first and last of its batches that have a trade."""

    def __init__(self, last_trade_id: int) -> None:
        self.known_from = last_trade_id + 1  # a snapshot of release 0.1.0 says nothing of the trades before it
        self.first_ids: list[int] = []
        self.firsts: list[int] = []
        self.lasts: list[int] = []
        self.busts: dict[int, int] = {}  # by trade ID, the batch that busted it
        self.busting: list[int] = []  # in the batch that is being made
        self._last_trade_id = last_trade_id
        self._room = 0

    def note(self, position: int, size: int, last_trade_id: int) -> None:
        """Called for each batch."""
        if last_trade_id != self._last_trade_id:
            if self._room <= 0:
                self.first_ids.append(self._last_trade_id + 1)
                self.firsts.append(position)
                self.lasts.append(position)
                self._room = SPAN_BYTES
            self.lasts[-1], self._last_trade_id = position, last_trade_id
        if self._room > 0:
            self._room -= size
        while self.busting:
            self.busts[self.busting.pop()] = position

    def spans(self, trade_id: int, reach: int = 0) -> list[tuple[int, int]]:
        """Oldest first: those with this trade and the next, `reach` more on each side, and their trades' busts."""
        trade_id %= TRADE_NUMBERS
        first, end = bisect_right(self.first_ids, trade_id) - 1, bisect_right(self.first_ids, trade_id + 1)
        if first < 0 or trade_id > self._last_trade_id:
            return []
        first, end = max(first - reach, 0), min(end + reach, len(self.first_ids))
        low, high = self.first_ids[first], self.first_ids[end] if end < len(self.first_ids) else self._last_trade_id
        spans = [(self.firsts[span], self.lasts[span]) for span in range(first, end)]
        for at in {at for busted, at in self.busts.items() if low <= busted % TRADE_NUMBERS <= high}:
            if not any(span[0] <= at <= span[1] for span in spans):
                spans.append((at, at))
        return sorted(spans)

    def forget_before(self, position: int) -> None:
        count = bisect_left(self.lasts, position)
        if count:
            self.first_ids, self.firsts, self.lasts = self.first_ids[count:], self.firsts[count:], self.lasts[count:]
            self.busts = {trade_id: at for trade_id, at in self.busts.items() if at >= position}
            self._room = self._room if self.lasts else 0

    def positions(self) -> list[int]:
        return [*self.firsts, *self.lasts, *self.busts.values()]

    def move(self, moved: dict[int, int]) -> None:
        """The journal has been copied, and its batches have new positions."""
        self.firsts, self.lasts = [moved[at] for at in self.firsts], [moved[at] for at in self.lasts]
        self.busts = {trade_id: moved[at] for trade_id, at in self.busts.items()}

    def save(self) -> list[Any]:
        return [self.known_from, self.first_ids, self.firsts, self.lasts, self.busts]

    def load(self, saved: list[Any]) -> None:
        self.known_from, self.first_ids, self.firsts, self.lasts, self.busts = saved
