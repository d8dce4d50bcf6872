"""A running venue: its parts, wired together on one event loop."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Coroutine, Iterator
from typing import Any, Protocol

import structlog

from openbell.clock import format_time, read_clock, to_ns
from openbell.config.tables import Config
from openbell.config.units import elsewhere
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.vocabulary.commands import Command, Tick, WithdrawQuotes
from openbell.engine.vocabulary.events import Routed, SelfHelpChanged
from openbell.engine.vocabulary.tape import Event
from openbell.engine.vocabulary.terms import SECOND_NS, Feed
from openbell.gateway.acceptor.acceptor import Acceptor
from openbell.gateway.acceptor.access import tls_context
from openbell.gateway.acceptor.order_entry import OrderEntry
from openbell.gateway.router.router import Router
from openbell.gateway.session.outbox import WallClock
from openbell.gateway.session.session import Session
from openbell.gateway.transport.connection import ConnectionPool
from openbell.gateway.transport.refusals import Refusals
from openbell.journal import quarantine
from openbell.journal.recovery import Recovery
from openbell.journal.segments import FileJournal
from openbell.journal.snapshots import BackgroundSnapshots
from openbell.marketdata.away import AwayFeeds
from openbell.marketdata.net import explained, parse_address
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.publisher import Publisher
from openbell.venue.busy_poll import BusyPoll
from openbell.venue.day.startup import session_commands
from openbell.venue.day.trading_day import TradingDay
from openbell.venue.sequencer import Journal, Sequencer

log = structlog.get_logger()

TICK_S = 0.1
LOGOUT_WAIT_S = 2.0
PUBLISHER_TASKS = [f"{feed.name.lower()} feed" for feed in Feed]
TaskFactory = Callable[[], Coroutine[Any, Any, None]]


class VenueJournal(Journal, Protocol):
    end: int

    def payloads(self) -> Iterator[bytes]: ...
    def roll(self) -> None: ...
    def close(self) -> None: ...


class Venue:
    def __init__(
        self,
        config: Config,
        recovery: Recovery,
        journal: VenueJournal | None = None,
        snapshots: BackgroundSnapshots | None = None,
    ) -> None:
        """By default the journal and the snapshots are files in the data folder."""
        self.config = config
        self.ready = False
        self.stopping = asyncio.Event()
        self.failure = ""
        self.error: BaseException | None = None
        self.fix_address = ""
        self._loop = asyncio.get_running_loop()
        state, feed = recovery.state, config.feed
        self.engine = state.engine
        self._clock = WallClock(config.fix.timestamp_digits)
        read_clock(self._clock)
        self.journal: VenueJournal = journal or FileJournal(
            config.data_dir, recovery.end, config.journal.sync == "disk"
        )
        self.snapshots = snapshots or BackgroundSnapshots(config.data_dir)
        self.publishers = [Publisher(feed, name, state.feed_sequences[name]) for name in Feed]
        encoders = [PitchEncoder(feed.unit_of(name), state.feed_sequences[name], feed.mtu, name) for name in Feed]
        self.sequencer = Sequencer(state, self.journal, encoders, self._clock, config.venue.clock == "manual", self)
        self.refusals = Refusals(self._clock)
        self.pool = ConnectionPool(config.fix, self.sequencer, self.refusals)
        entry = OrderEntry(self.sequencer, self.refusals, self._on_event)
        self.sequencer.deliver = entry.deliver
        entry.elsewhere = elsewhere(config)
        self.public = entry.public
        self.acceptor = Acceptor(config, self.pool, entry)
        self.router = Router(config, self.pool)
        self.day = TradingDay(config, self.sequencer, self._end_day)
        self.away_feeds = AwayFeeds(config.away, config.sip, self.engine.markets.__contains__, self.submit)
        self._server: asyncio.Server | None = None
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._timer_ns = 0
        self._busy_poll = BusyPoll(config.fix.busy_poll_us)
        self._snapshot_at = config.journal.snapshot_every - recovery.replayed_commands

    async def start(self) -> None:
        """Raises OSError, in words for the operator, if a socket cannot be opened."""
        host, port = parse_address(self.config.fix.listen)
        tls = tls_context("fix", self.config.fix)
        handshake_s = None if tls is None else self.config.fix.logon_timeout_s
        with explained("fix.listen", f"listen on {self.config.fix.listen}"):
            server = await self._loop.create_server(
                self.acceptor.connect,
                host,
                port,
                backlog=1024,
                start_serving=False,
                ssl=tls,
                ssl_handshake_timeout=handshake_s,
            )
        self._server = server
        for publisher in self.publishers:
            await publisher.start()
        await self.away_feeds.start()
        self._catch_up_with_configuration()
        own_tasks: dict[str, TaskFactory] = {"housekeeping": self._keep_house}
        own_tasks |= {name: publisher.run for name, publisher in zip(PUBLISHER_TASKS, self.publishers, strict=True)}
        for name, run in (own_tasks | self.router.tasks() | self.away_feeds.tasks()).items():
            self._tasks[name] = self._loop.create_task(self._supervise(name, run), name=name)
        with explained("fix.listen", f"listen on {self.config.fix.listen}"):
            await server.start_serving()
        self.fix_address = f"{host}:{server.sockets[0].getsockname()[1]}"
        self.ready = not self.failure

    def _catch_up_with_configuration(self) -> None:
        sequencer, start_time = self.sequencer, self.config.venue.start_time
        read_clock(self._clock)
        sequencer.quarantined, timers = quarantine.load(self.config.data_dir)
        for timer in timers.intersection(self.engine.context.timers):
            sequencer.drop_timer(timer)
        if sequencer.quarantined or timers:
            log.warning("some input is quarantined, since it made the venue fail", see=quarantine.FILE)
        if sequencer.manual and not self.engine.context.now_ns:
            sequencer.advance(self._clock.now_ns if start_time is None else to_ns(start_time))
        if not sequencer.manual and sequencer.now_ns() > self._clock.now_ns:
            until = format_time(sequencer.now_ns())
            log.warning("the journal is ahead of the system clock, so venue time stands still", until=until)
        sequencer.publish_image()
        if not sequencer.manual and self.engine.context.now_ns:
            sequencer.resume()
        for command in session_commands(self.config, self.engine):
            sequencer.submit(command)
        self.day.start()
        markets = [market for market in self.engine.markets.values() if isinstance(market, ProtectedMarket)]
        for venue in sorted({venue for market in markets for venue in market.away.quotes}):
            has_left = f"route to {venue}" in sequencer.state.sessions and venue not in self.router.initiators
            if self.away_feeds.knows(venue) or has_left:  # whatever its feed said before the restart is out of date
                sequencer.submit(WithdrawQuotes(venue))
        for venue in self.engine.context.sip_only:
            if self.away_feeds.knows(venue):
                self.away_feeds.set_source(venue, True)
        sequencer.commit()

    async def stop(self) -> None:
        """Log the sessions out and leave a snapshot, unless memory can no longer be trusted."""
        was_ready, self.ready, self.acceptor.accepting = self.ready, False, False
        if self._server is not None:
            self._server.close()
        await self._cancel_tasks(keep=set(PUBLISHER_TASKS))
        if not self.sequencer.closed:
            await self._log_everyone_out()
            self._mark_time(0)
        for connection in list(self.pool.connections):
            connection.abort()
        await asyncio.sleep(0)
        self.sequencer.commit()
        self.sequencer.close()
        self._set_timer(0)
        await self._cancel_tasks(keep=set())
        await self.away_feeds.close()
        for publisher in self.publishers:
            await publisher.close()
        self.snapshots.abandon()
        if was_ready and not self.failure:
            self.snapshots.write_last(self.sequencer.state, self.journal.end)
        self.journal.close()

    def sessions(self) -> list[Session]:
        return [*self.acceptor.sessions.values(), *(route.session for route in self.router.initiators.values())]

    async def _log_everyone_out(self) -> None:
        read_clock(self._clock)
        for session in self.sessions():
            if session.is_connected():
                session.log_out("the venue is shutting down")
        deadline_s = time.monotonic() + LOGOUT_WAIT_S
        while any(session.is_connected() for session in self.sessions()) and time.monotonic() < deadline_s:
            await asyncio.sleep(0.01)
        for session in self.sessions():
            session.disconnect("the venue is shutting down")
        self.sequencer.commit()

    async def _cancel_tasks(self, keep: set[str]) -> None:
        tasks = [self._tasks.pop(name) for name in self._tasks.keys() - keep]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _supervise(self, name: str, run: TaskFactory) -> None:
        try:
            await run()
            raise RuntimeError("it returned")
        except Exception as error:
            self.fail(f"the task {name!r} ended", error)

    async def _keep_house(self) -> None:
        counters = self.sequencer.counters
        while True:
            due_ns = time.monotonic_ns() + int(TICK_S * 1e9)
            await asyncio.sleep(TICK_S)
            read_clock(self._clock)
            counters.loop_lag_ns.observe(max(self._clock.monotonic_ns - due_ns, 0))
            self.pool.tick()
            self.refusals.flush()
            self._mark_time(SECOND_NS)
            if not self.snapshots.is_running() and counters.commands >= self._snapshot_at:
                self.sequencer.commit()
                if not self.failure:
                    self.snapshots.start(self.sequencer.state, self.journal.end)
                    self._snapshot_at = counters.commands + self.config.journal.snapshot_every

    def _mark_time(self, after_ns: int) -> None:
        """Quoting time leaves out the time that the venue was down, so the journal has to show when it was last up."""
        context = self.engine.context
        if context.appointments and self.sequencer.now_ns() - context.now_ns > after_ns:
            self.submit(Tick())

    def _end_day(self) -> None:
        self.acceptor.end_day()
        self.sequencer.commit()
        try:
            self.journal.roll()
        except OSError as error:
            self.sequencer.close()
            self.fail("the journal could not be rolled", error)
        self._snapshot_at = 0

    def submit(self, command: Command) -> None:
        read_clock(self._clock)
        self.sequencer.submit(command)

    def _on_event(self, event: Event, time_ns: int) -> None:
        if isinstance(event, Routed):
            self.sequencer.counters.routed_orders += 1
            self.router.send(event)
        elif isinstance(event, SelfHelpChanged):
            log.warning("self-help declared" if event.active else "self-help revoked", venue=event.venue, why=event.why)

    def batch_opened(self) -> None:
        self._loop.call_soon(self.sequencer.commit)

    def batch_released(self, packets: list[list[bytes]]) -> None:
        for index, feed_packets in enumerate(packets):
            if feed_packets:
                self.publishers[index].publish(feed_packets)
        self._busy_poll.extend()
        due_ns = min(self.engine.next_deadline_ns() or self.day.due_ns, self.day.due_ns)
        if due_ns != self._timer_ns and not self.sequencer.manual:
            self._set_timer(due_ns)

    def _set_timer(self, due_ns: int) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer_ns = due_ns
        # The loop's timers do not follow the system clock when it steps, so a long wait is made of short ones.
        wait_s = min(max((due_ns - time.time_ns()) / 1e9, 0.001), 1.0)
        self._timer = self._loop.call_later(wait_s, self._timer_fired) if due_ns else None

    def _timer_fired(self) -> None:
        if time.time_ns() >= self._timer_ns:
            self._timer_ns = 0
            self.submit(Tick())
            if self.ready and self.sequencer.now_ns() >= self.day.due_ns:
                self.day.catch_up()
        else:
            self._set_timer(self._timer_ns)

    def fail(self, why: str, error: BaseException) -> None:
        if not self.failure:
            self.failure, self.error = f"{why}: {error}", error
            trace = None if isinstance(error, OSError) else error
            log.critical("stopping; nothing more will be acknowledged", why=self.failure, exc_info=trace)
            if self.sequencer.fatal_command:
                with contextlib.suppress(OSError):
                    quarantine.note(
                        self.config.data_dir, self.failure, self.sequencer.fatal_command, self.engine.context.firing
                    )
        self.stopping.set()
