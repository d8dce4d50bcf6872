"""What the market in a series and the market in a strategy have in common, which is all that an auction needs."""

from abc import abstractmethod
from typing import Final

from mypy_extensions import i64

from openbell.engine.auctions.allocation import is_customer, orders_at, plan_at, total
from openbell.engine.auctions.auction import Auction
from openbell.engine.auctions.checks import check_capacity
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.auctions.quote_risk import share_of
from openbell.engine.book.orders import Order
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.matching import Match
from openbell.engine.lifecycle.self_match import prevent
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Liquidity, Outcome, Reason, Refusal
from openbell.engine.vocabulary.prices import NO_PRICE, Ticks
from openbell.engine.vocabulary.tape import AuctionTraded, HiddenTraded
from openbell.engine.vocabulary.terms import Listing, Routing, Status, TimeInForce, TradeKind, TradingState

_AT_AN_AUCTIONS_END: Final = frozenset([TradeKind.AUCTION, TradeKind.COMPLEX_AUCTION, TradeKind.COMPLEX_EXPOSED])


class OptionMarket(ProtectedMarket):
    def __init__(
        self, context: Context, listing: Listing, ticks: Ticks, option_class: OptionClass, state: TradingState
    ) -> None:
        super().__init__(context, listing, ticks, state)
        self.option_class = option_class
        self.auction: Auction | None = None
        self.leg_prices: list[int] = []  # of the trade that a strategy is about to make

    @abstractmethod
    def inside(self, sign: i64) -> int:
        """The best bid or offer that a cross or an auction has to respect."""

    @abstractmethod
    def why_blocked(self, is_auction: bool) -> str:
        """What is going on that a cross may not arrive during (rule C2)."""

    @abstractmethod
    def why_not_start(self, sign: i64, price: int, short: bool) -> str:
        """Why a price improvement auction cannot start at this price."""

    @abstractmethod
    def why_not_cross(self, price: int, is_contingent: bool, short: bool) -> str:
        """Why a customer or a contingent cross cannot trade at this price."""

    @abstractmethod
    def continuous_trade(self, order: Order, price: int) -> TradeKind | None:
        """Get ready for an order to trade with the best that it faces, at their price. None if it may not."""

    def is_restricted(self, terms: NewOrder) -> bool:
        """Whether these terms sell a stock leg short while Rule 201 is on. The `short` of a trade is either side's."""
        return False

    def prepare_trade(self, start: int, stop: int, sign: i64, short: bool, guaranteed: list[int] | None = None) -> int:
        """Get ready to trade at the first price that can be traded at, going from `start` to `stop`; or NO_PRICE.

        A leg whose market has left its `guaranteed` price behind trades at that price all the same.
        """
        return start if (stop - start) * sign >= 0 else NO_PRICE

    def legging_price(self, sign: i64) -> int:
        """The net price at which an order could trade with the simple books."""
        return NO_PRICE

    def leg_in(self, order: Order, quantity: int) -> None:
        """Trade up to this quantity at the legging price."""

    def meet_leg_order(self, series: "OptionMarket", order: Order) -> None:
        """An order has arrived in a leg while this market is in an auction."""

    def auction_started(self) -> None:
        """`auction` has just been set."""

    def auction_ended(self) -> None:
        """`auction` has just been cleared."""

    def may_take_part(self, order: Order) -> bool:
        """Whether an unrelated order can be given a partial fill by an auction that it ends."""
        terms = order.terms
        return terms.time_in_force is not TimeInForce.FOK and terms.instructions.routing is not Routing.POST_ONLY

    def has_customer(self, sign: i64, price: int) -> bool:
        return any(is_customer(order) for order in orders_at(self.side(sign), price))

    def serve_customers(self, order: Order) -> None:
        """Trade an order with the best price that it faces, as far as it takes to fill the priority customers there."""
        contra, by_size = self.side(-order.sign), self.option_class.rules.pro_rata
        price, size, ahead = contra.best(), 0, 0
        if price == NO_PRICE or (order.limit() - price) * order.sign < 0:
            return
        for maker in orders_at(contra, price):
            ahead += maker.leaves if is_customer(maker) or not by_size else 0
            size = ahead if is_customer(maker) else size
        kind = self.continuous_trade(order, price) if size else None
        if kind is not None:
            matches = plan_at(contra, price, order, min(size, order.leaves), by_size)[0]
            self.make_trades(order, self._within_quote_risk(order, matches), price, kind)

    def make_trades(self, taker: Order, matches: list[Match], price: int, kind: TradeKind) -> None:
        for match in matches:
            if match.quantity:
                self.trade(taker, match.maker, match.quantity, price, kind)
                self.option_class.quote_risk.pull_due()
            else:
                prevent(self, taker, match.maker)

    def quotes_of(self, firm: str) -> list[Order]:
        """The live sides of a firm's quotes."""
        responses = [] if self.auction is None else list(self.auction.responses.values())
        return [order for order in responses if order.terms.instructions.is_quote and order.owner.firm == firm]

    def contracts_in(self, quantity: int) -> int:
        return quantity

    def quoted_size(self, quote: Order) -> int:
        return quote.terms.quantity

    def end(self, order: Order, status: Status, text: str, cl_ord_id: str = "") -> None:
        """A side that its own session pulls or replaces has no text, and the acknowledgement says enough."""
        super().end(order, status, text, cl_ord_id)
        if order.terms.instructions.is_quote and (text or cl_ord_id) and self.context.rules.quotes_are_accounted_for:
            outcome = Outcome.EXPIRED if status is Status.EXPIRED else Outcome.CANCELLED
            self.context.report(outcome, order, text).answer(cl_ord_id)

    def print_leg(self, trade_id: int, quantity: int, price: int, kind: TradeKind, with_stock: bool) -> None:
        event = HiddenTraded(self.listing, self.context.next_id(), trade_id, quantity, price, kind)
        event.with_stock = with_stock
        self.context.events.append(event)

    def check_owner(self, terms: NewOrder, member: str) -> Refusal | None:
        root = self.option_class.root
        return check_capacity(terms.capacity, root in self.context.appointments.get(member, ()), root)

    def check_replace(self, old: NewOrder, new: NewOrder) -> Refusal | None:
        """An order can always be made smaller, even if its class's tick or protections have changed since it came."""
        only_shrinks = new.price == old.price and new.quantity <= old.quantity
        return None if only_shrinks and self.context.rules.quotes_are_accounted_for else self.check(new)

    def check_response(self, terms: NewOrder, facing: i64) -> Refusal | None:
        if terms.time_in_force is not TimeInForce.AUCTION_OR_CANCEL:
            return None
        if self.auction is None:
            return Refusal(Reason.NO_AUCTION, "no auction is running for this to respond to (rule C5)", "time_in_force")
        return self.auction.check_response(terms, facing)

    def check_cancel(self, order: Order) -> Refusal | None:
        if self.auction is not None and self.auction.guarantees(order):
            return Refusal(
                Reason.PENDING, "the order is committed to an auction, which will fill or cancel it (rule C5)"
            )
        return None

    def why_waiting(self, order: Order) -> str:
        auction = self.auction
        if auction is not None and (order.id in auction.responses or order in auction.principals()):
            return f"takes part in auction {auction.id}"
        return super().why_waiting(order)

    def waiting(self) -> list[Order]:
        return [*self.queued.values(), *([] if self.auction is None else self.auction.orders())]

    def take_off_book(self, order: Order) -> None:
        super().take_off_book(order)
        if self.auction is not None:
            self.auction.withdraw(order)

    def period_ended(self, number: int) -> None:
        """The timer of the auction or the pause with this ID has fallen due."""
        if self.auction is not None and self.auction.id == number:
            self.auction.conclude(None)

    def end_auction_for(self, state: TradingState) -> None:
        """The close lets an auction finish early. Anything else stops it with nothing traded."""
        if self.auction is not None and state is TradingState.CLOSED:
            self.auction.conclude(None)
        elif self.auction is not None and state is not TradingState.OPEN:
            self.auction.abandon(f"trading was {'halted' if state is TradingState.HALTED else 'stopped'}")

    def print_hidden(self, trade_id: int, quantity: int, price: int, kind: TradeKind) -> None:
        if self.context.rules.auction_prints_take_ids or kind not in _AT_AN_AUCTIONS_END:
            super().print_hidden(trade_id, quantity, price, kind)
        else:  # or the orders after it would replay with other IDs
            self.context.events.append(HiddenTraded(self.listing, 0, trade_id, quantity, price, kind))

    def auction_id_of(self, order: Order) -> int:
        """Zero, unless the order is being auctioned."""
        return self.auction.id if self.auction is not None and self.auction.agency is order else 0

    def book_fill(self, order: Order, quantity: int, price: int, trade_id: int, how: Liquidity, venue: str) -> None:
        if how is not Liquidity.ROUTED and (auction_id := self.auction_id_of(order)):
            self.context.events.append(AuctionTraded(self.listing, auction_id, trade_id, quantity, price))
        option_class = self.option_class
        if order.terms.instructions.is_quote and option_class.quote_risk.monitors:
            share = share_of(quantity, self.quoted_size(order))
            option_class.quote_risk.record(order, option_class.root, self.contracts_in(quantity), share)
        super().book_fill(order, quantity, price, trade_id, how, venue)

    def plan(self, taker: Order, limit: int, fresh: bool) -> list[Match]:
        contra, left = self.side(-taker.sign), taker.leaves
        all_or_none = taker.terms.time_in_force is TimeInForce.FOK
        if all_or_none and contra.size_within(limit, left) < left:
            return []
        matches: list[Match] = []
        price = contra.best()
        while left and price != NO_PRICE and (limit - price) * taker.sign >= 0:
            at_price, left = plan_at(contra, price, taker, left, self.option_class.rules.pro_rata)
            matches += at_price
            price = contra.next_price(price)
        return [] if all_or_none and total(matches) < taker.leaves else self._within_quote_risk(taker, matches)

    def _within_quote_risk(self, taker: Order, matches: list[Match]) -> list[Match]:
        if not taker.terms.instructions.is_quote:
            return matches
        option_class, quantities = self.option_class, [match.quantity for match in matches]
        return matches[: option_class.quote_risk.executions_allowed(taker, option_class.root, quantities)]

    def protected_limit(self, order: Order, limit: int, resting: bool) -> tuple[int, str]:
        return limit, ""
