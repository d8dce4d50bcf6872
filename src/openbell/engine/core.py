"""The engine: `apply(command, time) -> events`, and nothing else changes it."""

from collections.abc import Iterator
from heapq import heappop
from typing import Final, final

from openbell.engine.dispatch.table import TIMER_HANDLERS, handler_for
from openbell.engine.lifecycle.context import EXPIRY, FEEDBACK, OPENING_UPDATES, ROUTE_ANSWER
from openbell.engine.lifecycle.fill_details import describe_fills
from openbell.engine.requests.lingering import before_command, before_timer
from openbell.engine.state import EngineState
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.tape import Event, TapeEvent

_FIRE_WHILE_HELD: Final = (EXPIRY, ROUTE_ANSWER, FEEDBACK, OPENING_UPDATES)  # none of these trades by itself


@final
class Engine(EngineState):
    def apply(self, command: cmd.Command, now_ns: int) -> list[Event]:
        """Timers that are due fire first. Time never goes back."""
        context = self.context
        events: list[Event] = []
        context.events = events
        if context.timers and not isinstance(command, cmd.DropTimer):
            self._fire_timers(now_ns)
        context.now_ns = max(context.now_ns, now_ns)
        if context.lingering:
            before_command(context, self.markets, self.orders.owners, command)
        if self.replay is not None:
            self.replay.before(command)
        # The busiest commands skip the table, so that they are direct calls when compiled.
        if isinstance(command, cmd.NewOrder):
            self.orders.new(command)
        elif isinstance(command, cmd.CancelOrder):
            if not (self.scripted.in_use and self.scripted.cancel(command)):
                self.orders.cancel(command)
        elif isinstance(command, cmd.MassQuote):
            self.quotes.quote(self.orders.owner(command.session), command)
        elif isinstance(command, cmd.AwayQuote):
            self.national.quote(command)
        else:
            handler_for(command).apply(self, command)
        if context.moved_legs:
            self.listings.strategies.follow_legs()
        if context.describes_fills:
            describe_fills(events, self.orders.owners)
        if self.replay is not None:
            self.replay.after(events)
        return events

    def next_deadline_ns(self) -> int:
        """When the sequencer should send a Tick, if nothing else comes first. Zero for never."""
        return self.context.timers[0][0] if self.context.timers else 0

    def has_seen(self, session: str, cl_ord_id: str) -> bool:
        owner = self.orders.owners.get(session)
        return owner is not None and owner.used_ids.order_id(cl_ord_id) >= 0

    def image(self) -> Iterator[TapeEvent]:
        """The events that would build today's displayed books from nothing."""
        for market in self.markets.values():
            yield from market.image()

    def _fire_timers(self, now_ns: int) -> None:
        context = self.context
        while context.timers and context.timers[0][0] <= now_ns:
            timer = heappop(context.timers)
            due_ns, kind, number, name = timer
            if context.holding and kind not in _FIRE_WHILE_HELD:
                context.postponed.append(timer)
                continue
            context.firing = timer
            context.now_ns = max(context.now_ns, due_ns)
            if context.lingering:
                before_timer(context, self.markets, kind, name)
            TIMER_HANDLERS[kind](self, number, name)
            self.listings.strategies.follow_legs()
            context.firing = None
