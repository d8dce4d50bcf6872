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
        # A cancel of very many orders reports them in turns.
        self.cancels_in_turns = second
        # Our own odd lots count in the PBBO only where they add up to a round lot (rule N1).
        self.round_lots_set_pbbo = second
        # Only the midpoint itself is off the tick, and it is one price for both sides (rule N7).
        self.only_midpoint_off_tick = second
        # An away offer below the lower band, or a bid above the upper, is neither protected nor routed to (rule N6).
        self.bands_exclude_quotes = second
        # As a stock opens, its queued stops are armed first, and no displayed order stands its ground (rule N4).
        self.opens_afresh = second
        # The listing market's halt and an operator's are both remembered, whichever came first (rule N6).
        self.halts_overlap = second
        # A firm's risk limits hold at the prices that a peg or a market order comes to, and so does a market collar.
        self.limits_follow_price = second
        # An acknowledgement is no answer to a routed order. A replace waits for the answers, and an owner hears that
        # a cancel is waiting for them (rule N5).
        self.waits_for_outcomes = second
        # A routed order that never reached a book gives no feedback. Late and excess fills reach their owner, and
        # none does at a price through its limit (rules N3 and N5).
        self.checks_route_reports = second
        # A replace may repeat an expiry time in the fewer digits that a report gave it (rule E3).
        self.takes_reported_expiry = second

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
        # A simple order that names a strategy is told what it is, and not that it is unlisted.
        self.knows_strategy_symbols = second
        # The print of an auction's trade with a response or a contra order uses up an ID, as other hidden trades do.
        self.auction_prints_take_ids = second
