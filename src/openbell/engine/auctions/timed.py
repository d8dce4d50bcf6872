"""Running an auction in a market: its start, the orders that arrive during it, and its end."""

from abc import abstractmethod

from openbell.engine.auctions.allocation import is_customer
from openbell.engine.auctions.auction import Auction
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.option_class import MILLISECOND_NS
from openbell.engine.book.orders import Order
from openbell.engine.book.side import better
from openbell.engine.lifecycle.context import PERIOD_END
from openbell.engine.national.protected import is_working
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.prices import CENT, NO_PRICE, PENNIES
from openbell.engine.vocabulary.tape import AuctionEnded, AuctionKind, AuctionStarted
from openbell.engine.vocabulary.terms import TimeInForce


class TimedAuction(Auction):
    def __init__(self, market: OptionMarket, kind: AuctionKind, agency: Order, price: int) -> None:
        super().__init__(kind, agency, price)
        self.market = market

    @abstractmethod
    def allocate(self, others: list[Order]) -> None:
        """Trade the agency order with these, which are off the book, and with the book."""

    @abstractmethod
    def ended_by(self, order: Order) -> bool:
        """Whether a response or an unrelated order ends the auction early."""

    def start(self, period_ms: int) -> None:
        market, agency, context = self.market, self.agency, self.market.context
        self.id, self.ends_ns = context.next_id(), context.now_ns + period_ms * MILLISECOND_NS
        market.book.hide(agency)
        market.auction = self
        market.auction_started()
        context.set_timer(self.ends_ns, PERIOD_END, self.id, market.listing.symbol)
        notice = AuctionStarted(
            market.listing,
            self.id,
            self.kind,
            agency.sign > 0,
            agency.leaves,
            self.price,
            self.ends_ns,
            is_customer(agency),
        )
        context.events.append(notice)

    def meet(self, order: Order) -> bool:
        is_response = order.terms.time_in_force is TimeInForce.AUCTION_OR_CANCEL
        if is_response:
            order.priority = self.market.context.next_priority()
            self.responses[order.id] = order
        if self.ended_by(order):
            takes_part = not is_response and order.sign != self.agency.sign and self.market.may_take_part(order)
            if takes_part and self.market.context.rules.customers_precede_auctions:
                self.market.serve_customers(order)
                takes_part = is_working(order)
            if takes_part:
                self.market.book.hide(order)
                order.priority = self.market.context.next_priority()
            self.conclude(order if takes_part else None)
        return is_response or not is_working(order)

    def clip(self, limit: int) -> int:
        """Interest that is priced through the best price on the agency's side trades there, and no further.

        A priority customer at that price was there first, so the auction has to pay a cent more.
        """
        market, sign = self.market, self.agency.sign
        price = PENNIES.passive(better(limit, market.inside(sign), sign), -sign)  # a stock leg can be sub-penny
        is_taken = market.context.rules.customers_precede_auctions and market.has_customer(sign, price)
        return price + sign * CENT if is_taken else price

    def reaches_inside(self, order: Order) -> bool:
        """Whether an order on the other side locks or crosses the best price on the agency's side."""
        sign = self.agency.sign
        inside = self.market.inside(sign)
        return inside != NO_PRICE and (inside - order.limit()) * sign >= 0

    def withdraw(self, order: Order) -> None:
        if not self.is_over:
            self.responses.pop(order.id, None)
            if order is self.agency:
                self._finish("the order being auctioned was withdrawn", [])

    def conclude(self, guest: Order | None) -> None:
        self.is_over = True
        self.allocate(list(self.responses.values()) + ([] if guest is None else [guest]))
        self._finish("", self.principals()[1:])

    def abandon(self, why: str) -> None:
        self._finish(why, self.principals())

    def _finish(self, why: str, principals: list[Order]) -> None:
        market = self.market
        self.is_over = True
        for order in principals + list(self.responses.values()):
            if is_working(order):
                text = f"auction {self.id} has ended{': ' if why else ''}{why} (rule C5)"
                market.cancel(order, text, Cause.ADMIN if why else Cause.NO_LIQUIDITY)
        filled = self.agency.filled == self.agency.terms.quantity
        market.context.events.append(AuctionEnded(market.listing, self.id, filled))
        market.auction = None
        market.auction_ended()
        market.note_move()
