"""Listeners to the feeds."""

from openbell.engine.vocabulary.tape import OrderShown
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.reader import PitchBook


def _clears(packet):
    at = wire.HEADER_BYTES
    while at < len(packet) and packet[at + 1] != wire.UNIT_CLEAR:
        at += packet[at]
    return at < len(packet)


class Listener:
    """It has no recovery server, so after a gap it waits for the next Unit Clear."""

    def __init__(self, feed):
        self.book = PitchBook(feed=feed)
        self.has_gap = False
        self._feed = feed
        self._next = 1

    def hear(self, packet):
        if sequence := int.from_bytes(packet[4:8], "little"):
            assert sequence >= self._next, f"the {self._feed.name} feed went back from {self._next} to {sequence}"
            self.has_gap = (self.has_gap or sequence > self._next) and not _clears(packet)
            self._next = sequence + packet[2]
        self.book.apply_packet(packet)


class Audience:
    """For each feed, one listener that hears every packet and one that loses some."""

    def __init__(self, world, network):
        self.loss = 0
        self._world = world
        self._perfect, self._lossy = ([Listener(feed) for feed in Feed] for _ in range(2))
        network.on_packet = {f"feed.{feed.name.lower()}": lambda p, feed=feed: self._hear(feed, p) for feed in Feed}

    def _hear(self, feed, packet):
        self._perfect[feed].hear(packet)
        if not self._world.chance(self.loss):
            self._lossy[feed].hear(packet)

    def check(self, engine, after_heartbeat=False):
        """By the next heartbeat, a listener that lost packets either knows it or has the right book."""
        shown = [{} for _ in Feed]
        for event in engine.image():
            if isinstance(event, OrderShown):
                shown[event.listing.feed][event.feed_id] = event.buy, event.price, event.quantity
        for feed in Feed:
            lossy = [self._lossy[feed]] * (after_heartbeat and not self._lossy[feed].has_gap)
            for listener in (self._perfect[feed], *lossy):
                heard = {key: (order.buy, order.price(), order.quantity) for key, order in listener.book.live.items()}
                differences = heard.items() ^ shown[feed].items()
                assert not differences, f"the {feed.name} feed's book is not the engine's: {sorted(differences)}"
