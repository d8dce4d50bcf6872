# mypyc: compile
"""A venue's protected quote, and how one is read from its book."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.vocabulary.prices import MAX_PRICE, NO_PRICE
from openbell.engine.vocabulary.terms import MAX_QUANTITY
from openbell.marketdata.book import Best, Depth, Level

PRICES_BEHIND: Final = 4

_IGNORE: Final = 0
_ONE_PRICE: Final = 1
_ACROSS_PRICES: Final = 2
ODD_LOTS: Final = {"ignore": _IGNORE, "one-price": _ONE_PRICE, "across-prices": _ACROSS_PRICES}


@final
@mypyc_attr(acyclic=True)
class Quote:
    """A side whose price or size makes no sense is absent."""

    def __init__(self, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.bid_size = min(bid_size, MAX_QUANTITY) if bid_size > 0 and 0 < bid <= MAX_PRICE else 0
        self.ask_size = min(ask_size, MAX_QUANTITY) if ask_size > 0 and 0 < ask <= MAX_PRICE else 0
        self.bid = bid if self.bid_size else NO_PRICE
        self.ask = ask if self.ask_size else NO_PRICE
        self.channel = ""  # of the SIP that carried it

    def same(self, other: "Quote") -> bool:
        return (
            self.bid == other.bid
            and self.bid_size == other.bid_size
            and self.ask == other.ask
            and self.ask_size == other.ask_size
        )


NO_QUOTE: Final = Quote(0, 0, 0, 0)


def best_of(depth: Depth, odd_lots: i64) -> Best:
    bid_at, bid_size = _next_lot(depth.bids, len(depth.bids), depth.round_lot, odd_lots)
    ask_at, ask_size = _next_lot(depth.asks, len(depth.asks), depth.round_lot, odd_lots)
    bid = depth.bids[bid_at].rank if bid_size else i64(0)
    ask = -depth.asks[ask_at].rank if ask_size else i64(0)
    return bid, bid_size, ask, ask_size


def behind_best(levels: list[Level], round_lot: i64, odd_lots: i64) -> list[int]:
    """Each price, and then its size, that the venue would quote once those before it had gone."""
    found: list[int] = []
    index, size = _next_lot(levels, len(levels), round_lot, odd_lots)
    while size and len(found) < 2 * PRICES_BEHIND:
        index, size = _next_lot(levels, index, round_lot, odd_lots)
        if size and levels[index].rank:
            found.append(abs(int(levels[index].rank)))
            found.append(min(int(size), MAX_QUANTITY))
    return found


def with_newer(last_seen: Quote, newer: Quote) -> Quote:
    """What is left of a quote that we lost sight of, given one from a book that may lack orders.

    A side stands unless the newer quote betters it, or meets it from the other side and so shows that it has gone.
    """
    bid = ask = last_seen
    if (newer.bid_size and newer.bid > bid.bid) or not bid.bid_size or (newer.ask_size and newer.ask <= bid.bid):
        bid = newer
    if (newer.ask_size and newer.ask < ask.ask) or not ask.ask_size or (newer.bid_size and newer.bid >= ask.ask):
        ask = newer
    return Quote(bid.bid, bid.bid_size, ask.ask, ask.ask_size)


def _next_lot(levels: list[Level], before: i64, round_lot: i64, odd_lots: i64) -> tuple[i64, i64]:
    """The index of the next level that the venue would report to the SIP, and its size in whole round lots."""
    size: i64 = 0
    index: i64 = before - 1
    while index >= 0:
        level = levels[index]
        if odd_lots == _ACROSS_PRICES:
            size += level.size
        else:
            size = level.size if odd_lots == _ONE_PRICE else level.round_size
        if size >= round_lot:
            return index, size - size % round_lot
        index -= 1
    return 0, 0
