"""A running venue: its parts, wired together on one event loop."""

import asyncio
import contextlib
from functools import partial
from typing import Protocol, cast

import structlog

from openbell.clock import read_clock
from openbell.config.tables import Config
from openbell.engine.vocabulary.commands import Command, Tick
from openbell.engine.vocabulary.events import SelfHelpChanged, StepSkipped
from openbell.engine.vocabulary.tape import Event
from openbell.gateway.gateway import Gateway
from openbell.journal import quarantine
from openbell.journal.interface import Journal
from openbell.journal.recovery import Recovery
from openbell.journal.segments import FileJournal
from openbell.journal.snapshots import BackgroundSnapshots
from openbell.marketdata.away import AwayFeeds
from openbell.marketdata.symbols import Stock
from openbell.venue import restart
from openbell.venue.busy_poll import BusyPoll
from openbell.venue.cancel_turns import CancelTurns
from openbell.venue.checkpoints import Checkpoints, retention_of
from openbell.venue.day.startup import session_commands
from openbell.venue.day.trading_day import TradingDay
from openbell.venue.deadline import DeadlineTimer
from openbell.venue.feeds import PublishedFeeds
from openbell.venue.halts import Halts, blame
from openbell.venue.housekeeping import Housekeeping
from openbell.venue.sequencer import Sequencer
from openbell.venue.tasks import Tasks
from openbell.wall_clock import WallClock

log = structlog.get_logger()


class Driver(Protocol):
    """Something that feeds a venue for as long as it runs, as a replay does."""

    async def prepare(self) -> None:
        """The feeds are being published, and the first logon waits for this to end."""

    async def run(self) -> None: ...


class Venue:
    def __init__(
        self,
        config: Config,
        recovery: Recovery,
        journal: Journal | None = None,
        snapshots: BackgroundSnapshots | None = None,
    ) -> None:
        """By default the journal and the snapshots are files in the data folder."""
        self.config = config
        self.ready = False
        self.stopping = asyncio.Event()
        self.failure = ""
        self.error: BaseException | None = None
        self.fix_address = ""
        self._driver: Driver | None = None
        self._loop = asyncio.get_running_loop()
        state = recovery.state
        self.engine = state.engine
        self._clock = WallClock()
        read_clock(self._clock)
        retention, to_disk = retention_of(config.journal), config.journal.sync == "disk"
        self.journal: Journal = journal or FileJournal(
            config.data_dir, recovery.end, to_disk, retention.segment_bytes()
        )
        self.snapshots = snapshots or BackgroundSnapshots(config.data_dir, retention)
        self.snapshots.remove_drafts()
        self.feeds = PublishedFeeds(config.feed, state.feed_sequences)
        quarantined, self._quarantined_timers = restart.load_quarantine(config)
        halts = Halts(quarantine.failures(config.data_dir))
        for symbol, why in halts.causes.items():
            log.warning("halted, since its requests keep making the venue fail", symbol=symbol, why=why)
        manual, make_gateway = config.venue.clock == "manual", partial(Gateway, config, self._on_event)
        self.sequencer = Sequencer(
            state, self.journal, self.feeds.encoders, self._clock, manual, self, quarantined, make_gateway, halts
        )
        self.gateway = cast(Gateway, self.sequencer.handler)
        self.day = TradingDay(config, self.sequencer, self._end_day)
        stocks = [Stock(equity.symbol, equity.spellings, equity.round_lot) for equity in config.equity]
        stocks += self.gateway.new_symbols.added_stocks()
        self.away_feeds = AwayFeeds(config.away, config.sip, self.engine.listings.is_followed, self.submit, stocks)
        self.gateway.new_symbols.watch(lambda symbol, _: self.away_feeds.on_listed(symbol))
        self._tasks = Tasks(self.fail)
        self._feed_tasks = Tasks(self.fail)  # these outlast the others, to publish what stopping causes
        self._timer = DeadlineTimer(self._timer_fired)
        self._cancel_turns = CancelTurns(self.sequencer, self.gateway.acceptor.sessions)
        self._busy_poll = BusyPoll(config.fix.busy_poll_us)
        self._checkpoints = Checkpoints(
            self.sequencer, self.journal, self.snapshots, config.journal, recovery.replayed_commands
        )
        self._housekeeping = Housekeeping(self.sequencer, self._checkpoints, self.gateway.tick)

    def drive_with(self, driver: Driver) -> None:
        """Before `start`."""
        self._driver = driver

    def snapshot_soon(self) -> None:
        self._checkpoints.write_soon()

    async def start(self) -> None:
        """Raises OSError, in words for the operator, if a socket cannot be opened."""
        await self.gateway.listener.bind()
        await self.feeds.open()
        await self.away_feeds.start()
        self._catch_up_with_configuration()
        self._tasks.start({"housekeeping": self._housekeeping.run})
        self._feed_tasks.start(self.feeds.tasks())
        self._tasks.start(self.gateway.router.tasks() | self.away_feeds.tasks())
        if self._driver is not None:
            await self._driver.prepare()
            self._tasks.start({"driver": self._driver.run})
        self.fix_address = await self.gateway.listener.open()
        self.ready = not self.failure

    def _catch_up_with_configuration(self) -> None:
        config, sequencer = self.config, self.sequencer
        read_clock(self._clock)
        restart.drop_timers(sequencer, self._quarantined_timers)
        restart.resume(config, sequencer, self.day)
        for command in session_commands(config, self.engine):
            sequencer.submit(command)
        self.day.start()
        sequencer.enforce_halts()
        restart.rejoin_national_market(sequencer, self.away_feeds, self.gateway.router)
        sequencer.commit()

    async def stop(self) -> None:
        """Log the sessions out and leave a snapshot, unless memory can no longer be trusted."""
        was_ready, self.ready = self.ready, False
        self.gateway.stop_accepting()
        await self._tasks.cancel()
        if not self.sequencer.closed:
            read_clock(self._clock)
            restart.stop_markets(self.sequencer)
            await self.gateway.log_everyone_out()
            self._housekeeping.mark_time(0)
        self.gateway.abort_connections()
        await asyncio.sleep(0)
        if was_ready and not self.sequencer.closed:
            self.sequencer.publish_end_of_session()
        self.sequencer.commit()
        self.sequencer.close()
        self._timer.set(0)
        await self._feed_tasks.cancel()
        await self.away_feeds.close()
        await self.feeds.close()
        self.snapshots.abandon()
        if was_ready and not self.failure:
            self.snapshots.write_last(self.sequencer.state, self.journal.end)
        self.journal.close()

    def _end_day(self) -> None:
        self.gateway.acceptor.end_day()
        self.away_feeds.end_day()
        self.sequencer.commit()
        try:
            self.journal.roll()
        except OSError as error:
            self.sequencer.close()
            self.fail("the journal could not be rolled", error)
        self._checkpoints.write_soon()

    def submit(self, command: Command) -> None:
        read_clock(self._clock)
        self.sequencer.submit(command)

    def _on_event(self, event: Event, time_ns: int) -> None:
        if isinstance(event, SelfHelpChanged):
            log.warning("self-help declared" if event.active else "self-help revoked", venue=event.venue, why=event.why)
        elif isinstance(event, StepSkipped):
            terms = event.terms
            log.info("step skipped", session=terms.session, cl_ord_id=terms.cl_ord_id, step=event.action, why=event.why)

    def batch_opened(self) -> None:
        self._loop.call_soon(self.sequencer.commit)

    def batch_released(self, packets: list[list[bytes]]) -> None:
        self.feeds.publish(packets)
        self._busy_poll.extend()
        if self.engine.context.cancelling:
            self._cancel_turns.schedule()
        due_ns = min(self.engine.next_deadline_ns() or self.day.due_ns, self.day.due_ns)
        if due_ns != self._timer.due_ns and not self.sequencer.manual:
            self._timer.set(due_ns)

    def _timer_fired(self) -> None:
        read_clock(self._clock)
        if self.ready and self.sequencer.now_ns() >= self.day.due_ns:
            self.day.catch_up()
        self.sequencer.submit(Tick())

    def fail(self, why: str, error: BaseException) -> None:
        if not self.failure:
            self.failure, self.error = f"{why}: {error}", error
            trace = None if isinstance(error, OSError) else error
            log.critical("stopping; nothing more will be acknowledged", why=self.failure, exc_info=trace)
            if self.sequencer.fatal_command is not None:
                failure = blame(self.engine, self.sequencer.fatal_command, self.failure)
                with contextlib.suppress(OSError):
                    quarantine.note(self.config.data_dir, failure, self.sequencer.fatal_row, self.engine.context.firing)
        self.stopping.set()
