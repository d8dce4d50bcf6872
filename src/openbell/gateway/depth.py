# mypyc: compile
"""A book as the public sees it: displayed size by price."""

from openbell.engine.book import BookSide
from openbell.engine.orders import DISPLAYED
from openbell.engine.prices import UNLIMITED


def displayed_levels(side: BookSide, depth: int) -> dict[int, int]:
    """The best prices, best first. A slid order counts where it is displayed, not where it is ranked."""
    sizes: dict[int, int] = {}
    level = side.ladders[DISPLAYED].best if side.ladders else None
    while level is not None and len(sizes) < depth + 2:
        sizes[level.price] = level.size
        level = level.worse
    for order in side.slid.beyond(-side.sign * UNLIMITED):
        if order.price in sizes:
            sizes[order.price] -= order.feed_size
            sizes[order.display_price] = sizes.get(order.display_price, 0) + order.feed_size
    ranks = sorted([-price * side.sign for price, size in sizes.items() if size])[:depth]
    return {-rank * side.sign: sizes[-rank * side.sign] for rank in ranks}
