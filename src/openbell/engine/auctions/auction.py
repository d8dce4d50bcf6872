"""An order put up for responses for a short time, in a series or in a strategy."""

from abc import abstractmethod

from mypy_extensions import i64

from openbell.engine.book.orders import Order
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.prices import format_price
from openbell.engine.vocabulary.tape import AuctionKind
from openbell.engine.vocabulary.terms import Side


class Auction:
    """What a market knows of the auction that is running in it. `TimedAuction` acts on the market."""

    def __init__(self, kind: AuctionKind, agency: Order, price: int) -> None:
        self.kind = kind
        self.agency = agency
        self.price = price
        self.id = 0
        self.ends_ns = 0
        self.responses: dict[int, Order] = {}
        self.is_over = False

    @abstractmethod
    def meet(self, order: Order) -> bool:
        """Every order for the instrument comes here first. Returns True if nothing is left to do with it."""

    @abstractmethod
    def withdraw(self, order: Order) -> None:
        """An order is being cancelled or replaced."""

    @abstractmethod
    def conclude(self, guest: Order | None) -> None:
        """Trade and end. `guest` is the unrelated order that ended it early, if that takes part."""

    @abstractmethod
    def abandon(self, why: str) -> None:
        """End with nothing traded."""

    def guarantees(self, order: Order) -> bool:
        return False

    def ends_on_leg_orders(self) -> bool:
        return False

    def principals(self) -> list[Order]:
        return [self.agency]

    def orders(self) -> list[Order]:
        return self.principals() + list(self.responses.values())

    def check_response(self, terms: NewOrder, facing: i64) -> Refusal | None:
        named, sign = terms.instructions.auction_id, self.agency.sign
        if named and named != self.id:
            return Refusal(Reason.NO_AUCTION, f"the auction that is running is {self.id} (rule C5)", "auction_id")
        if (facing if terms.side is Side.BUY else -facing) == sign:
            return Refusal(
                Reason.NO_AUCTION, "a response must be on the other side from the agency order (rule C5)", "side"
            )
        if (terms.price * facing - self.price) * sign > 0:
            text = f"is worse than the auction's starting price of {format_price(self.price * facing)} (rule C5)"
            return Refusal(Reason.BAD_PRICE, text, "price")
        return None
