"""The web side as a venue's process is given it."""

from pathlib import Path
from typing import TYPE_CHECKING

from aiohttp import web

from openbell.venue.wiring import Venue
from openbell.web.server import build_app, load_token

if TYPE_CHECKING:  # replication needs the `nats` extra, so it is imported late
    from openbell.venue.replica_status import ReplicaStatus


class WebSite:
    def __init__(self, data_dir: Path) -> None:
        self._token = load_token(data_dir)

    def for_venue(self, venue: Venue) -> web.Application:
        return build_app(venue, self._token)

    def for_leader(self, venue: Venue, status: "ReplicaStatus") -> web.Application:
        from openbell.web.standby import ReplicaPages

        return ReplicaPages(status).join(self.for_venue(venue))

    def for_standby(self, status: "ReplicaStatus") -> web.Application:
        from openbell.web.standby import ReplicaPages

        return ReplicaPages(status).standby_app()
