"""What a stock that has auctions remembers: the one that has been called, and the day's prices."""

from typing import final

from openbell.engine.vocabulary.terms import Phase, StockAuction


@final
class AuctionState:
    """A price or a time that there is none of is zero."""

    def __init__(self, phase: Phase) -> None:
        self.phase = phase  # the schedule's, which the stock lags while an auction is extended
        # An auction that a halt's end or an operator has called or extended. With none, the schedule's comes next.
        self.called = StockAuction.NONE
        self.ends_ns = 0
        self.widenings = 0
        self.previous_close = 0
        self.opening_price = 0
        self.last_price = 0
        self.closing_price = 0
        self.update_due_ns = 0  # set once something has changed
        self.published: list[int] = []  # the latest update's values, until its auction is over

    def call(self, kind: StockAuction, ends_ns: int) -> None:
        self.called, self.ends_ns, self.widenings, self.update_due_ns = kind, ends_ns, 0, 0

    def call_off(self) -> None:
        self.call(StockAuction.NONE, 0)
        self.published = []

    def last_known_price(self) -> int:
        return self.last_price or self.previous_close

    def start_day(self) -> None:
        self.previous_close = self.closing_price or self.last_known_price()
        self.opening_price = self.last_price = self.closing_price = 0
