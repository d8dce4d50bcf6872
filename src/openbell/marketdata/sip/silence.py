"""Finds the venues that have stopped quoting on the SIPs, which the filing counts with the slow ones."""

from collections.abc import Iterable

from openbell.marketdata.quotes import VenueQuotes


class VenueSilence:
    """A venue is silent only against the others, so a market in which nobody quotes has no silent venue."""

    def __init__(self, venues: Iterable[VenueQuotes], limit_ns: int) -> None:
        self._limit_ns = limit_ns
        self._heard = dict.fromkeys(venues, (0, 0)) if limit_ns else {}  # the count of its messages, and when it rose

    def check(self, now_ns: int) -> None:
        latest_ns = 0
        for venue, (messages, heard_ns) in self._heard.items():
            if venue.sip_messages != messages:
                self._heard[venue] = (venue.sip_messages, now_ns)
                latest_ns = now_ns
            else:
                latest_ns = max(latest_ns, heard_ns)
        for venue, (messages, heard_ns) in self._heard.items():
            if messages and venue.quoted() and latest_ns - heard_ns > self._limit_ns:
                venue.set_slow(True)
