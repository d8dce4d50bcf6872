"""The router: an initiator for each away venue that has a route (rule N5)."""

import asyncio
from collections.abc import Callable, Coroutine

from openbell.clock import read_clock
from openbell.config.tables import Config
from openbell.engine.vocabulary.events import Routed
from openbell.gateway.router.initiator import Initiator, give_up
from openbell.gateway.transport.connection import ConnectionPool


class Router:
    def __init__(self, config: Config, pool: ConnectionPool) -> None:
        """The routing table is the order of the venues in the configuration."""
        self._pool = pool
        self.initiators = {
            away.name: Initiator(away.name, rank, away.route, config.venue.comp_id, pool)
            for rank, away in enumerate(config.away)
            if away.route is not None
        }

    def tasks(self) -> dict[str, Callable[[], Coroutine[None, None, None]]]:
        routes = {f"route to {venue}": initiator.run for venue, initiator in self.initiators.items()}
        return {"router": self._run, **routes}

    async def _run(self) -> None:
        """Nobody will ever answer for a venue whose route has left the configuration."""
        sequencer = self._pool.sequencer
        read_clock(self._pool.clock)
        for route in list(sequencer.engine.context.routes.values()):
            if route.venue not in self.initiators:
                give_up(sequencer, route)
        await asyncio.Event().wait()

    def send(self, routed: Routed) -> None:
        if routed.venue in self.initiators:  # a timer can fire at start-up, while the table is still the last run's
            self.initiators[routed.venue].send(routed)
