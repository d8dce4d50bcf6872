# mypyc: compile
"""A book as the public sees it: displayed size by price."""

from openbell.engine.book.orders import DISPLAYED
from openbell.engine.book.side import BookSide
from openbell.engine.vocabulary.prices import UNLIMITED


def displayed_levels(side: BookSide, depth: int) -> dict[int, int]:
    """The best prices, best first. A slid order counts where it is displayed, not where it is ranked."""
    sizes: dict[int, int] = {}
    elsewhere: dict[int, int] = {}  # by ranked price
    for order in side.slid.beyond(-side.sign * UNLIMITED):
        sizes[order.display_price] = sizes.get(order.display_price, 0) + order.feed_size
        elsewhere[order.price] = elsewhere.get(order.price, 0) + order.feed_size
    level, found = side.ladders[DISPLAYED].best if side.ladders else None, 0
    while level is not None and found < depth:
        size = level.size - elsewhere.get(level.price, 0)
        if size:
            sizes[level.price] = sizes.get(level.price, 0) + size
            found += 1
        level = level.worse
    ranks = sorted([-price * side.sign for price, size in sizes.items() if size])[:depth]
    return {-rank * side.sign: sizes[-rank * side.sign] for rank in ranks}
