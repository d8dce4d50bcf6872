"""What a series keeps besides its book. The opening and the pauses work on this, and `SeriesMarket` calls them."""

from abc import abstractmethod
from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.book.orders import Order
from openbell.engine.lifecycle.context import Context
from openbell.engine.options.quoting import QuotingRecord, exclusion
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape import Opening, SeriesListed, StatusChanged, TapeEvent
from openbell.engine.vocabulary.terms import Capacity, Feed, Listing, Status, TimeInForce, TradingState


@final
@mypyc_attr(acyclic=True)
class BulkQuote:
    """A firm's quote: an order for each side that is live."""

    def __init__(self, member: str) -> None:
        self.member = member
        self.bid: Order | None = None
        self.ask: Order | None = None


class SeriesState(OptionMarket):
    def __init__(
        self,
        context: Context,
        symbol: str,
        feed_symbol: str,
        option_class: OptionClass,
        added_day: int,
        by_operator: bool,
        state: TradingState,
        in_rotation: bool,
    ) -> None:
        super().__init__(context, Listing(symbol, Feed.OPTIONS, feed_symbol), option_class.ticks, option_class, state)
        self.expiry_day = osi.expiry_of(symbol).toordinal()
        self.adjusted = False
        self.quarterly = False
        self.added_day = added_day  # zero unless it was listed intraday
        self.by_operator = by_operator
        self.quotes: dict[str, BulkQuote] = {}  # by firm
        self.quoting = QuotingRecord(option_class, "")
        self.in_rotation = in_rotation
        self.after_halt = False
        self.pauses: dict[int, tuple[Order, str]] = {}  # by ID: the order, and what has paused it
        self.auctioned_in: list[OptionMarket] = []  # the strategies with this leg that are in an auction
        self.managed: dict[int, Order] = {}  # by ID: those that an away quote holds short of their limit
        self.followed_bid = self.followed_ask = NO_PRICE  # the away market when they last followed it
        self.filled_earlier: dict[int, int] = {}  # by ID: what a monitored side had traded when it was last quoted

    @abstractmethod
    def become_open(self) -> None:
        """The opening auction is over."""

    def status(self) -> StatusChanged:
        return StatusChanged(self.listing, self.state, False, self.in_rotation, self.option_class.in_global_hours())

    def image(self) -> list[TapeEvent]:
        return [SeriesListed(self.listing, self.option_class.rules.underlying), *super().image()]

    def opening_kind(self) -> Opening:
        if self.after_halt:
            return Opening.AFTER_HALT
        return Opening.GLOBAL_HOURS if self.option_class.in_global_hours() else Opening.REGULAR

    def retire(self, order: Order, status: Status) -> None:
        super().retire(order, status)
        if order.terms.instructions.is_quote and order.terms.time_in_force is not TimeInForce.AUCTION_OR_CANCEL:
            if self.filled_earlier:
                self.filled_earlier.pop(order.id, None)
            quote = self.quotes[order.terms.account]
            if order.sign > 0:
                quote.bid = None
            else:
                quote.ask = None
            if quote.bid is None and quote.ask is None:
                del self.quotes[order.terms.account]
            self.update_member(quote.member)

    def has_yet_to_follow(self) -> bool:
        """Whether the away market has moved under managed interest since the series last settled."""
        moved = self.away.bid != self.followed_bid or self.away.ask != self.followed_ask
        return moved and len(self.managed) > 0 and self.state is TradingState.OPEN

    def quotes_of(self, firm: str) -> list[Order]:
        quote = self.quotes.get(firm)
        sides = [] if quote is None else [side for side in (quote.bid, quote.ask) if side is not None]
        return sides + super().quotes_of(firm)

    def quoted_size(self, quote: Order) -> int:
        """A bust can take back what was filled earlier."""
        return quote.terms.quantity - min(self.filled_earlier.get(quote.id, 0), quote.filled)

    def update_quoting_time(self) -> None:
        self.quoting.set_open(self.state is TradingState.OPEN, self.context.uptime_ns())
        for quote in self.quotes.values():
            self.update_member(quote.member)

    def update_member(self, member: str) -> None:
        """A member's firms count together, and time that two of them both quote counts once."""
        two_sided = False
        for quote in self.quotes.values():
            if quote.bid is not None and quote.ask is not None and quote.member == member:
                two_sided |= quote.bid.terms.capacity is Capacity.MARKET_MAKER
        self.quoting.set_quoting(member, two_sided, self.context.uptime_ns())

    def exclusion(self) -> str:
        day = self.context.day
        return exclusion(self.adjusted, self.quarterly, self.added_day == day != 0, self.expiry_day - day if day else 0)

    def set_marks(self, adjusted: bool, quarterly: bool) -> None:
        self.adjusted, self.quarterly = adjusted, quarterly
        self.quoting.set_excluded(self.exclusion(), self.context.uptime_ns())

    def start_day(self) -> None:
        self.quoting = QuotingRecord(self.option_class, self.exclusion())
        self.update_quoting_time()

    def add_quote(self, order: Order, member: str) -> None:
        order.owner.index_quote(order)
        quote = self.quotes.get(order.terms.account)
        if quote is None:
            quote = self.quotes[order.terms.account] = BulkQuote(member)
        if order.sign > 0:
            quote.bid = order
        else:
            quote.ask = order
