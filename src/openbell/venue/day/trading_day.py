"""Keeping the engine in step with the schedule."""

from collections.abc import Callable, Iterable
from datetime import date

import structlog

from openbell.config.tables import Config
from openbell.engine.lifecycle.market import STATE_IN_PHASE
from openbell.engine.vocabulary.commands import (
    Command,
    EndDay,
    ForgetHistory,
    HoldMarkets,
    SetPhase,
    SetStockHours,
    StartDay,
    Tick,
)
from openbell.engine.vocabulary.terms import Phase, TradingState, without_extended_hours
from openbell.venue.day.schedule import STOCKS, schedule_for
from openbell.venue.day.startup import class_commands, listing_commands
from openbell.venue.sequencer import Sequencer

log = structlog.get_logger()


def release_markets(sequencer: Sequencer) -> None:
    """The timers that a hold put off fire in the same batch, or a crash would leave them to fire as the next begins."""
    sequencer.submit(HoldMarkets(False))
    if 0 < sequencer.engine.next_deadline_ns() <= sequencer.now_ns():
        sequencer.submit(Tick())


class TradingDay:
    def __init__(self, config: Config, sequencer: Sequencer, on_day_end: Callable[[], None]) -> None:
        self.schedule = schedule_for(config)
        self.due_ns = 0  # when `catch_up` next has something to do
        self._config = config
        self._sequencer = sequencer
        self._engine = sequencer.engine
        self._on_day_end = on_day_end

    def publish_image(self) -> None:
        """Show the books to the feeds' listeners, as the venue starts."""
        day = self.schedule.day_at(self._sequencer.now_ns())
        is_new_day = day.toordinal() > self._engine.context.day
        self._sequencer.publish_image(day, is_new_day and self._config.feed.daily_reset)

    def start(self) -> None:
        """Goes straight to the present: a market does not open for hours that the venue was down."""
        self._change_day(is_published=True)
        self._submit(class_commands(self._config, self._engine))
        self._follow_listings_and_phases()

    def catch_up(self, time_ns: int = 0) -> None:
        """All that ends does so in one step, with the orders that expire just then. `time_ns` moves a manual clock."""
        sequencer, was_held = self._sequencer, self._engine.context.holding
        sequencer.submit_first(HoldMarkets(True))
        if time_ns:
            sequencer.advance(time_ns)
        is_new_day = self._change_day()
        self._set_phases(opens=False)
        if was_held:
            sequencer.submit(HoldMarkets(True))
        else:
            release_markets(sequencer)
        if is_new_day:
            self._follow_listings_and_phases()
        else:
            self._set_phases()

    def advance(self, time_ns: int) -> None:
        """Move a manual clock, stopping wherever the schedule changes."""
        while self.due_ns <= time_ns and not self._sequencer.closed:
            self._sequencer.advance(max(self.due_ns - 1, self._sequencer.now_ns()))
            self.catch_up(self.due_ns)
        self._sequencer.advance(time_ns)

    def _follow_listings_and_phases(self) -> None:
        # With a fixed phase, new listings start in it. With hours, they are listed first and open with the rest.
        if not self.schedule.ends_sessions:
            self._set_phases()
        self._set_stock_hours()
        self._submit(listing_commands(self._config, self._engine))
        self._set_phases()

    def _set_stock_hours(self) -> None:
        has_auctions = any(equity.auctions for equity in self._config.equity)
        times_ns = self.schedule.auction_times_ns(self._sequencer.now_ns()) if has_auctions else (0, 0)
        hours = SetStockHours(*times_ns, self._config.hours.extended, self._config.feed.repeat_auction_updates)
        if hours != self._engine.context.stock_hours:
            self._sequencer.submit(hours)

    def _change_day(self, is_published: bool = False) -> bool:
        context, day = self._engine.context, self.schedule.day_at(self._sequencer.now_ns())
        if day.toordinal() <= context.day:
            return False
        ends_sessions = self.schedule.ends_sessions and context.day > 0
        if ends_sessions:
            log.info("end of day", day=date.fromordinal(context.day).isoformat(), next_day=day.isoformat())
            self._submit([SetPhase(root, Phase.CLOSED) for root in self._phases()])
            self._sequencer.submit(EndDay(self.schedule.day_before(day).toordinal()))
        self._sequencer.submit(StartDay(day.toordinal()))
        if not is_published:  # in the same batch, so that no crash can part the new day from its numbers
            if ends_sessions or self._config.feed.daily_reset:
                self._sequencer.publish_end_of_session()
            self._sequencer.publish_image(day, self._config.feed.daily_reset)
        if ends_sessions:
            self._submit([ForgetHistory(session) for session in self._engine.orders.owners])
            self._on_day_end()
        return True

    def _phases(self) -> dict[str, Phase]:
        listings = self._engine.listings
        return {STOCKS: listings.stock_phase} | {root: known.phase for root, known in listings.classes.items()}

    def _set_phases(self, opens: bool = True) -> None:
        now_ns = self._sequencer.now_ns()
        for root, phase in self._phases().items():
            wanted = self.schedule.phase_at(STOCKS if root in self._engine.additions.roots else root, now_ns)
            wanted = wanted if root == STOCKS else without_extended_hours(wanted)
            closes = wanted is Phase.AFTER_HOURS or STATE_IN_PHASE[wanted] is not TradingState.OPEN
            if wanted is not phase and (opens or closes):
                self._sequencer.submit(SetPhase(root, wanted))
        self.due_ns = self.schedule.next_change_ns(now_ns)

    def _submit(self, commands: Iterable[Command]) -> None:
        for command in commands:
            self._sequencer.submit(command)
