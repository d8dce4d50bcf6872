"""Commands about the national market: away quotes, halts, self-help and routing."""

from dataclasses import dataclass

from openbell.engine.vocabulary.commands.base import Command


@dataclass
class AwayQuote(Command):
    """Another venue's protected quote. A side with no size is absent. An operator's ends with the day."""

    venue: str
    symbol: str
    bid: int
    bid_size: int
    ask: int
    ask_size: int
    by_operator: bool = False


@dataclass
class SetSelfHelp(Command):
    venue: str
    active: bool


@dataclass
class SetRegulatoryHalt(Command):
    """The listing market's halt, as the SIP reports it. Lifting it never lifts an operator's halt."""

    symbol: str
    active: bool


@dataclass
class SetSource(Command):
    """An operator holds a venue on the SIP, or lets it go. The engine only remembers this for the feed consumers."""

    venue: str
    sip_only: bool


@dataclass
class SetRoute(Command):
    """Whether orders can be routed to a venue just now, and its place in the routing table (lowest first).

    `history_lost` says that the session was reset, so the venue may have forgotten the orders that are still away.
    """

    venue: str
    rank: int
    connected: bool
    history_lost: bool = False


@dataclass
class RouteReport(Command):
    """An away venue's word on a routed order. `filled` is the total so far, so hearing it twice does no harm."""

    route_id: int
    filled: int
    price: int
    done: bool
    unknown: bool = False  # the venue says that it has no such order
    rejected: bool = False  # it would not take the order, so sending it again is of no use
    doubted: bool = False  # what it says cannot be true, so the rest may have traded
    exec_id: str = ""  # given if the new shares are one execution, which the venue may later bust or correct


@dataclass
class AmendRoutedFill(Command):
    """An away venue corrects its execution `ref_id` to these shares and this price. With no shares, it busts it."""

    route_id: int
    ref_id: str
    exec_id: str
    shares: int
    price: int
    filled: int  # the total that it gives, or less than zero


@dataclass
class WithdrawQuotes(Command):
    """Forgets every quote of one venue."""

    venue: str


@dataclass
class AwayDepth(Command):
    """What a venue's direct feed shows behind its best prices: price, size, price, size and so on, best first.

    It replaces the venue's earlier depth. It may lag the quote, so only the prices behind the present best count.
    """

    venue: str
    symbol: str
    bids: list[int]
    asks: list[int]


@dataclass
class LoseSight(Command):
    """A venue's stock quotes, or its option quotes, stay protected as last seen until the next word on each."""

    venue: str
    options: bool


@dataclass
class DropQuotes(Command):
    """Withdraws several venues' quotes in one symbol, as one step."""

    symbol: str
    venues: list[str]


@dataclass
class SetSlow(Command):
    """A venue's stock quotes on the SIP are late, or have stopped. One that locks or crosses brings self-help."""

    venue: str
    active: bool
