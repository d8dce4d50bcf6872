"""The whole FIX side of a venue, put together."""

import asyncio
import time
from collections.abc import Callable

from openbell.clock import read_clock
from openbell.config.split import elsewhere
from openbell.config.tables import Config
from openbell.engine.vocabulary.events import Routed
from openbell.engine.vocabulary.tape import Event
from openbell.gateway.acceptor.acceptor import Acceptor
from openbell.gateway.acceptor.clients import Clients
from openbell.gateway.acceptor.ignored import IgnoredTags
from openbell.gateway.acceptor.listener import Listener
from openbell.gateway.acceptor.market_data import FixMarketData
from openbell.gateway.acceptor.new_symbols import NewSymbols
from openbell.gateway.acceptor.order_entry import OrderEntry
from openbell.gateway.acceptor.reporter import Reporter
from openbell.gateway.acceptor.roster import Roster
from openbell.gateway.router.router import Router
from openbell.gateway.sequencing import Sequencing
from openbell.gateway.session.session import Session
from openbell.gateway.transport.connection import ConnectionPool
from openbell.gateway.transport.refusals import Refusals
from openbell.marketdata.recent import PublicRecord

LOGOUT_WAIT_S = 2.0


class Gateway:
    """The sequencer's `EventHandler`. It has no socket until `listener` is bound and `router.tasks` are run."""

    def __init__(self, config: Config, on_other: Callable[[Event, int], None], sequencer: Sequencing) -> None:
        """`on_other` gets the events that are for neither a client nor an away venue."""
        self._on_other = on_other
        self._sequencer = sequencer
        self.public = PublicRecord()
        self.refusals = Refusals(sequencer.clock)
        self.ignored = IgnoredTags(sequencer.clock)
        self.pool = ConnectionPool(config.fix, sequencer, self.refusals)
        self.new_symbols = new_symbols = NewSymbols(config, sequencer)
        roster = Roster(config, sequencer.engine)
        clients = Clients(config, roster, sequencer, self.pool.stamper)
        reporter = Reporter(
            clients.by_name,
            self.public,
            self.refusals,
            self.ignored,
            elsewhere(config),
            new_symbols.excuse,
            self._pass_on,
        )
        market_data = FixMarketData(sequencer, self.public, self.refusals, new_symbols.excuse)
        entry = OrderEntry(sequencer, clients.by_name, reporter, market_data.on_message, new_symbols)
        self.acceptor = Acceptor(config, self.pool, roster, clients, entry, market_data)
        self.listener = Listener(config.fix, self.acceptor.connect)
        self.router = Router(config, self.pool)
        # These are called for every order, so they skip this class.
        self.deliver = reporter.deliver
        self.before_commit = market_data.publish

    def sessions(self) -> list[Session]:
        """The clients' and the router's."""
        return [*self.acceptor.sessions.values(), *(route.session for route in self.router.initiators.values())]

    def tick(self) -> None:
        self.pool.tick()
        self.refusals.flush()

    def stop_accepting(self) -> None:
        self.acceptor.stop_accepting()
        self.listener.close()

    async def log_everyone_out(self) -> None:
        read_clock(self._sequencer.clock)
        for session in self.sessions():
            if session.is_connected():
                session.log_out("the venue is shutting down")
        deadline_s = time.monotonic() + LOGOUT_WAIT_S
        while any(session.is_connected() for session in self.sessions()) and time.monotonic() < deadline_s:
            await asyncio.sleep(0.01)
        for session in self.sessions():
            session.disconnect("the venue is shutting down")
        self._sequencer.commit()

    def abort_connections(self) -> None:
        for connection in list(self.pool.connections):
            connection.abort()

    def _pass_on(self, event: Event, time_ns: int) -> None:
        if isinstance(event, Routed):
            self.router.send(event)
        else:
            self._on_other(event, time_ns)
