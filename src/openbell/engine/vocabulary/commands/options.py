"""Commands about option classes, series, quotes and crosses."""

from dataclasses import dataclass
from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.vocabulary.commands.base import Command
from openbell.engine.vocabulary.commands.orders import NewOrder
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import QUOTE, Capacity, Instructions, TradingState


@dataclass
class DefineClass(Command):
    """Creates an option class or changes its rules. A period of zero turns its mechanism off.

    Each width applies from the composite bid at the same place in `width_from`.
    """

    root: str
    underlying: str
    fine_tick: int
    tick_break: int
    coarse_tick: int
    width_from: list[int]
    widths: list[int]
    pro_rata: bool = True
    drill_through: int = 0
    crosses: list[str] | None = None
    auction_ms: int = 100
    complex_auction_ms: int = 100
    complex_exposure_ms: int = 0
    route_timer_ms: int = 0
    refresh_pause_ms: int = 0
    max_strategies: int = 100_000
    complex_protection: int = 0


@dataclass
class ListSeries(Command):
    """Lists series of one class, or changes the marks of ones that are listed. They join the class's phase."""

    root: str
    symbols: list[str]
    adjusted: bool = False
    quarterly: bool = False
    added_intraday: bool = False
    by_operator: bool = False  # so that the configuration, which does not know of them, does not delist them
    starts_open: bool = False  # if the class is open, rather than going through a rotation


@dataclass
class RemoveClass(Command):
    root: str


@dataclass
class SetMaxWidth(Command):
    """One maximum composite width for the whole class, until the end of the day."""

    root: str
    width: int


@dataclass
class Appoint(Command):
    """All of the classes in which a member makes markets."""

    member: str
    roots: list[str]


@dataclass
class DefineStrategy(Command):
    """Lists the strategy that the legs of `terms` make, if they make one, as a first order on it would."""

    terms: NewOrder


@dataclass
class SetClassState(Command):
    root: str
    state: TradingState
    force: bool = False


@final
@mypyc_attr(acyclic=True)
class QuoteEntry:
    def __init__(self, entry_id: str, symbol: str, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.entry_id = entry_id
        self.symbol = symbol
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size


@final
@mypyc_attr(acyclic=True)
class MassQuote(Command):
    """A stock's capacity stands for none given.

    One that `responds` is auction-or-cancel, and one that `resets` first resets the risk monitor in its classes.
    """

    def __init__(
        self,
        session: str,
        capacity: Capacity,
        entries: list[QuoteEntry],
        instructions: Instructions = QUOTE,
        responds: bool = False,
        resets: bool = False,
    ) -> None:
        self.session = session
        self.capacity = capacity
        self.entries = entries
        self.instructions = instructions
        self.responds = responds
        self.resets = resets


@dataclass
class CancelQuotes(Command):
    """Pulls a firm's quotes in some series and classes, or if none is named, in all."""

    session: str
    symbols: list[str]
    roots: list[str]
    resets: bool = False  # the risk monitor, in those classes


@dataclass
class SetQuoteRisk(Command):
    """What a session's quotes may trade in one class within a rolling window. Zero is no limit."""

    session: str
    contracts: int = 0
    executions: int = 0
    percent: int = 0
    window_ms: int = 0


@dataclass
class ResetQuoteRisk(Command):
    """An operator lets a firm quote again in some classes, or if none is named, in all."""

    firm: str
    roots: list[str]


@dataclass
class BustFill(Command):
    """Undoes one order's part in a complex trade. `terms` has the fill's size and price, and the legs if it had any.

    `sign` is the side in the fill's ExecID. `leg_notionals` are the order's without this fill, and can pass 64 bits.
    """

    trade_id: int
    order_id: int
    sign: int
    terms: NewOrder
    leg_prices: list[int]
    leg_notionals: list[str]


@dataclass
class PullQuotes(Command):
    """Pulls the quotes that one session sent, because it has gone."""

    session: str


@dataclass
class NewCross(Command):
    """Orders that arrive paired. They share an instrument, a price and instructions, which give the type."""

    orders: list[NewOrder]
    agency_buys: bool = True
    auto_match: bool = False
    auto_match_limit: int = NO_PRICE
    last_priority: bool = False
