"""The engine: `apply(command, time) -> events`, and nothing else changes it."""

from collections.abc import Iterator
from heapq import heappop
from typing import final

from openbell.engine.auctions.market import OptionMarket
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.context import EXPIRY, FEEDBACK, OPENING_UPDATES, ROUTE_ANSWER, Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.listings import Listings
from openbell.engine.national.outside import NationalMarket
from openbell.engine.requests.orders import OrderDesk
from openbell.engine.requests.quotes import QuoteDesk
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.tape import Event, TapeEvent


@final
class Engine:
    def __init__(self) -> None:
        self.context = Context()
        self.markets: dict[str, Market] = {}
        self.listings = Listings(self.context, self.markets)
        self.desk = OrderDesk(self.context, self.markets, self.listings)
        self._quotes = QuoteDesk(self.context, self.markets, self.listings.classes, self.desk.risk)
        self._national = NationalMarket(self.context, self.markets)

    def apply(self, command: cmd.Command, now_ns: int) -> list[Event]:
        """Timers that are due fire first. Time never goes back."""
        context = self.context
        events: list[Event] = []
        context.events = events
        if context.timers and not isinstance(command, cmd.DropTimer):
            self._fire_timers(now_ns)
        context.now_ns = max(context.now_ns, now_ns)
        if isinstance(command, cmd.NewOrder):
            self.desk.new(command)
        elif isinstance(command, cmd.CancelOrder):
            self.desk.cancel(command)
        elif not (self._from_session(command) or self._from_national_market(command) or self._from_operator(command)):
            raise TypeError(f"the engine has no rule for {type(command).__name__}")
        if context.moved_legs:
            self.listings.strategies.follow_legs()
        return events

    def next_deadline_ns(self) -> int:
        """When the sequencer should send a Tick, if nothing else comes first. Zero for never."""
        return self.context.timers[0][0] if self.context.timers else 0

    def has_seen(self, session: str, cl_ord_id: str) -> bool:
        owner = self.desk.owners.get(session)
        return owner is not None and owner.used_ids.order_id(cl_ord_id) >= 0

    def image(self) -> Iterator[TapeEvent]:
        """The events that would build today's displayed books from nothing."""
        for market in self.markets.values():
            yield from market.image()

    def _fire_timers(self, now_ns: int) -> None:
        context = self.context
        while context.timers and context.timers[0][0] <= now_ns:
            due_ns, kind, number, name = context.firing = heappop(context.timers)
            context.now_ns = max(context.now_ns, due_ns)
            if kind == EXPIRY:
                self.desk.expire(name, number)
            elif kind == FEEDBACK:
                self._national.feedback_ended(name)
            elif kind == ROUTE_ANSWER:
                self._national.answer_due(number)
            elif kind == OPENING_UPDATES:
                self.listings.publish_opening_updates(name)
            elif isinstance(market := self.markets.get(name), OptionMarket):
                market.period_ended(number)
            self.listings.strategies.follow_legs()
            context.firing = None

    def _from_session(self, command: cmd.Command) -> bool:
        desk = self.desk
        if isinstance(command, cmd.ReplaceOrder):
            desk.replace(command)
        elif isinstance(command, cmd.MassQuote):
            self._quotes.quote(desk.owner(command.session), command)
        elif isinstance(command, cmd.CancelQuotes):
            firm = desk.owner(command.session).firm
            self._quotes.cancel([owner for owner in desk.owners.values() if owner.firm == firm], command)
        elif isinstance(command, cmd.PullQuotes):
            self._quotes.pull(list(desk.owner(command.session).quotes.values()))
        elif isinstance(command, cmd.NewCross):
            desk.cross(command)
        elif isinstance(command, cmd.RefuseRequest):
            desk.refuse(command)
        elif isinstance(command, cmd.RequestStatus):
            desk.status(command)
        elif isinstance(command, cmd.MassCancel):
            desk.mass_cancel(command)
        elif isinstance(command, cmd.NoteRefusal):
            desk.owner(command.session).used_ids.claim(command.cl_ord_id)
        elif isinstance(command, cmd.CancelOnDisconnect):
            text = "the session disconnected, and is configured with cancel_on_disconnect"
            desk.cancel_all(desk.owner(command.session).live_orders(), text)
        elif isinstance(command, cmd.ForgetHistory):
            desk.owner(command.session).forget_history()
        else:
            return False
        return True

    def _from_national_market(self, command: cmd.Command) -> bool:
        national = self._national
        if isinstance(command, cmd.AwayQuote):
            national.quote(command)
        elif isinstance(command, cmd.RouteReport):
            national.route_report(command)
        elif isinstance(command, cmd.SetRoute):
            national.set_route(command)
        elif isinstance(command, cmd.WithdrawQuotes):
            national.withdraw_quotes(command.venue)
        elif isinstance(command, cmd.SetSelfHelp):
            national.set_self_help(command.venue, command.active, True, "an operator said so")
        elif isinstance(command, cmd.SetSource):
            (self.context.sip_only.add if command.sip_only else self.context.sip_only.discard)(command.venue)
        elif isinstance(command, cmd.SetShortSaleRestriction):
            if isinstance(market := self.markets.get(command.symbol), EquityMarket):
                market.restrict_short_sales(command.active)
        elif isinstance(command, cmd.SetPriceBands):
            if isinstance(market := self.markets.get(command.symbol), EquityMarket):
                market.set_price_bands(command.lower, command.upper)
        elif isinstance(command, cmd.SetRegulatoryHalt):
            if (market := self.markets.get(command.symbol)) is not None:
                market.set_regulatory_halt(command.active)
        else:
            return False
        return True

    def _from_operator(self, command: cmd.Command) -> bool:
        context = self.context
        if isinstance(command, cmd.SetState):
            if (market := self.markets.get(command.symbol)) is not None:
                market.follow_operator(command.state, command.force)
        elif isinstance(command, cmd.ConfigureSession):
            owner = self.desk.owner(command.session)
            owner.firm, owner.member, owner.max_replaces = command.firm, command.member, command.max_replaces
            self.desk.risk.regroup()
        elif isinstance(command, cmd.SetRiskLimits):
            self.desk.risk.firm(command.firm).limits = command
        elif isinstance(command, cmd.SetKillSwitch):
            self.desk.set_kill_switch(command.firm, command.active)
        elif isinstance(command, cmd.BustTrade):
            self.desk.bust(command)
        elif isinstance(command, cmd.DropTimer):
            dropped = (command.due_ns, command.kind, command.number, command.name)
            context.timers = sorted([timer for timer in context.timers if timer != dropped])
        elif isinstance(command, cmd.Appoint):
            context.appointments.pop(command.member, None)
            if command.roots:
                context.appointments[command.member] = set(command.roots)
        elif isinstance(command, cmd.Resume):
            context.down_ns += max(command.until_ns - context.now_ns, 0)
            context.now_ns = max(context.now_ns, command.until_ns)
        else:
            return isinstance(command, cmd.Tick) or self._about_listings(command)
        return True

    def _about_listings(self, command: cmd.Command) -> bool:
        listings = self.listings
        if isinstance(command, cmd.ListEquity):
            listings.list_equity(command)
        elif isinstance(command, cmd.DefineClass):
            listings.define_class(command)
        elif isinstance(command, cmd.ListSeries):
            listings.list_series(command)
        elif isinstance(command, cmd.Delist):
            listings.delist(command.symbol)
        elif isinstance(command, cmd.RemoveClass):
            listings.remove_class(command.root)
        elif isinstance(command, cmd.SetClassState):
            listings.set_class_state(command.root, command.state, command.force)
        elif isinstance(command, cmd.SetMaxWidth):
            listings.set_max_width(command.root, command.width)
        elif isinstance(command, cmd.SetPhase):
            listings.set_phase(command.root, command.phase)
        elif isinstance(command, cmd.StartDay):
            listings.start_day(command.day)
        else:
            return False
        return True
