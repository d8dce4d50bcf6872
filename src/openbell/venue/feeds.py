"""The three feeds that a venue publishes."""

from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import FeedConfig
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.publisher import Publisher
from openbell.venue.tasks import TaskFactory


class PublishedFeeds:
    def __init__(self, config: FeedConfig, sequences: list[int]) -> None:
        self.publishers = [Publisher(config, feed, sequences[feed]) for feed in Feed]
        self.encoders = [
            PitchEncoder(config.unit_of(feed), sequences[feed], config.mtu, feed, config.auction_prices)
            for feed in Feed
        ]

    async def open(self) -> None:
        for publisher in self.publishers:
            await publisher.start()

    def tasks(self) -> dict[str, TaskFactory]:
        return {f"{feed.name.lower()} feed": self.publishers[feed].run for feed in Feed}

    def publish(self, packets: list[list[bytes]]) -> None:
        for index, feed_packets in enumerate(packets):
            if feed_packets:
                self.publishers[index].publish(feed_packets)

    async def close(self) -> None:
        for publisher in self.publishers:
            await publisher.close()
