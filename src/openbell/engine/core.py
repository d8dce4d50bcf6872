"""The engine: `apply(command, time) -> events`, and nothing else changes it."""

from heapq import heappop
from typing import final

from openbell.engine import commands as cmd
from openbell.engine.context import EXPIRY, FEEDBACK, ROUTE_ANSWER, Context
from openbell.engine.equities.market import EquityMarket
from openbell.engine.market import Market
from openbell.engine.national import NationalMarket
from openbell.engine.requests import OrderDesk
from openbell.engine.tape import Event, OrderShown, TapeEvent
from openbell.engine.terms import TradingState


@final
class Engine:
    def __init__(self) -> None:
        self.context = Context()
        self.markets: dict[str, Market] = {}
        self.desk = OrderDesk(self.context, self.markets)
        self._national = NationalMarket(self.context, self.markets)

    def apply(self, command: cmd.Command, now_ns: int) -> list[Event]:
        """Timers that are due fire first. Time never goes back."""
        context = self.context
        events: list[Event] = []
        context.events = events
        if context.timers:
            self._fire_timers(now_ns)
        context.now_ns = max(context.now_ns, now_ns)
        if isinstance(command, cmd.NewOrder):
            self.desk.new(command)
        elif isinstance(command, cmd.CancelOrder):
            self.desk.cancel(command)
        elif not (self._from_session(command) or self._from_national_market(command) or self._from_operator(command)):
            raise TypeError(f"the engine has no rule for {type(command).__name__}")
        return events

    def next_deadline_ns(self) -> int:
        """When the sequencer should send a Tick, if nothing else comes first. Zero for never."""
        return self.context.timers[0][0] if self.context.timers else 0

    def has_seen(self, session: str, cl_ord_id: str) -> bool:
        owner = self.desk.owners.get(session)
        return owner is not None and owner.used_ids.order_id(cl_ord_id) >= 0

    def image(self) -> list[TapeEvent]:
        """The events that would build today's displayed books from nothing."""
        image: list[TapeEvent] = []
        for market in self.markets.values():
            image.append(market.status())
            for order in market.bids.all_orders() + market.asks.all_orders():
                if order.feed_size:
                    image.append(
                        OrderShown(market.listing, order.feed_id, order.sign > 0, order.feed_size, order.feed_price)
                    )
        return image

    def _fire_timers(self, now_ns: int) -> None:
        context = self.context
        while context.timers and context.timers[0][0] <= now_ns:
            due_ns, kind, number, name = heappop(context.timers)
            context.now_ns = max(context.now_ns, due_ns)
            if kind == EXPIRY:
                self.desk.expire(name, number)
            elif kind == FEEDBACK:
                self._national.feedback_ended(name)
            elif kind == ROUTE_ANSWER:
                self._national.answer_due(number)

    def _from_session(self, command: cmd.Command) -> bool:
        desk = self.desk
        if isinstance(command, cmd.ReplaceOrder):
            desk.replace(command)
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
        if isinstance(command, cmd.SetState):
            if (market := self.markets.get(command.symbol)) is not None:
                market.resumes_to = None
                market.set_state(command.state, command.force)
        elif isinstance(command, cmd.ConfigureSession):
            owner = self.desk.owner(command.session)
            owner.firm, owner.member, owner.max_replaces = command.firm, command.member, command.max_replaces
        elif isinstance(command, cmd.ListEquity):
            self._list_equity(command)
        elif isinstance(command, cmd.Delist):
            self._delist(command.symbol)
        else:
            return isinstance(command, cmd.Tick)
        return True

    def _list_equity(self, listing: cmd.ListEquity) -> None:
        market = self.markets.get(listing.symbol)
        if isinstance(market, EquityMarket):
            market.set_market_maker_peg_bps(listing.market_maker_peg_bps)
        elif market is None:
            market = EquityMarket(self.context, listing.symbol, listing.state, listing.market_maker_peg_bps)
            self.markets[listing.symbol] = market
            self.context.events.append(market.status())

    def _delist(self, symbol: str) -> None:
        market = self.markets.get(symbol)
        if market is None:
            return
        orders = market.live_orders()
        for order in orders:
            market.cancel(order, f"{symbol} is no longer listed")
        market.set_state(TradingState.CLOSED, False)
        if not any(order.away for order in orders):  # otherwise it stays, closed, to take their answers
            del self.markets[symbol]
