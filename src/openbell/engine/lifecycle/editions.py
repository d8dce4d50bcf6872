"""Editions of the rules, so that a journal always replays under the rules that wrote it.

Edition 1 is release 0.1.0. A journal or a snapshot that names no edition has that one, and a venue journals `SetRules`
as it starts if it has a later one. A correction needs a flag here only if it changes what an old command does to the
books or tells an owner. A new command, or a journaled setting that is off by default, needs none.
"""

from typing import Final, final

FIRST_EDITION: Final = 1
LATEST_EDITION: Final = 2


@final
class Rules:
    def __init__(self, edition: int) -> None:
        if not FIRST_EDITION <= edition <= LATEST_EDITION:
            raise ValueError(f"this release knows the rules up to edition {LATEST_EDITION}, and not edition {edition}")
        self.edition = edition
        second = edition >= 2

        # Stocks, the national market and what every instrument shares.

        # Whatever ends many orders ends them all before any market moves.
        self.ends_together = second

        # Options.

        # Series halt with their underlying, and one that is listed later takes its class's state.
        self.series_follow_class = second
        # What an opening leaves is booked before anything priced through it trades, in a series or a strategy.
        self.opening_books_first = second
        # No auction trades ahead of a priority customer on its own side, or through one in a leg.
        self.customers_precede_auctions = second
        # Pulled sides are reported and can be named by OrderID; a cancel and the price collar overlook what is stale.
        self.quotes_are_accounted_for = second
        self.managed_interest_follows = second
        # Legging obeys self-match prevention and drill-through, a stock leg its bands, and a QCC the displayed NBBO.
        self.legs_are_protected = second
