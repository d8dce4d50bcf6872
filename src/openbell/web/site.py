"""The web side as a venue's process is given it."""

from pathlib import Path
from typing import TYPE_CHECKING

from aiohttp import web

from openbell.venue.wiring import Venue
from openbell.web.scrape import HostCollector
from openbell.web.server import build_app
from openbell.web.tokens import Tokens

if TYPE_CHECKING:  # replication needs the `nats` extra, so it is imported late
    from openbell.venue.replica_status import ReplicaStatus


class WebSite:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._tokens = Tokens(data_dir)

    def for_venue(self, venue: Venue) -> web.Application:
        return build_app(venue, self._tokens)

    def for_leader(self, venue: Venue, status: "ReplicaStatus") -> web.Application:
        from openbell.web.standby import ReplicaPages

        return ReplicaPages(status).join(self.for_venue(venue))

    def for_standby(self, status: "ReplicaStatus") -> web.Application:
        from openbell.web.standby import ReplicaPages

        return ReplicaPages(status).standby_app(HostCollector(self._data_dir, self._tokens))
