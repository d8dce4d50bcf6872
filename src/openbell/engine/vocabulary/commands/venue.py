"""What an operator, the schedule and the clock tell the engine, whatever the instrument."""

from dataclasses import dataclass

from openbell.engine.vocabulary.commands.base import Command
from openbell.engine.vocabulary.terms import Phase, TradingState


@dataclass
class Delist(Command):
    symbol: str


@dataclass
class SetState(Command):
    symbol: str
    state: TradingState
    force: bool = False


@dataclass
class Tick(Command):
    """Moves time on, and so fires the timers that are due."""


@dataclass
class SetPhase(Command):
    """The schedule moves an option class on, or with no root, the stocks. A halt lasts until the close."""

    root: str
    phase: Phase


@dataclass
class StartDay(Command):
    """`day` is the trading day's ordinal. Series that expired before it go, and quoting is counted afresh."""

    day: int


@dataclass
class Resume(Command):
    """The venue was down from the last command until this time."""

    until_ns: int


@dataclass
class SetRiskLimits(Command):
    firm: str
    max_order_quantity: int = 0
    max_order_notional: int = 0
    price_collar_bps: int = 0
    max_open_orders: int = 0


@dataclass
class SetKillSwitch(Command):
    """Turning it on cancels the firm's orders and quotes."""

    firm: str
    active: bool


@dataclass
class BustTrade(Command):
    """The engine keeps no trades, so the command brings the details. Each list has the buyer's first."""

    trade_id: int
    symbol: str
    quantity: int
    price: int
    sessions: list[str]
    order_ids: list[int]
    cl_ord_ids: list[str]


@dataclass
class DropTimer(Command):
    """Forgets a timer that made the engine fail, before it can fall due again."""

    due_ns: int
    kind: int
    number: int
    name: str


@dataclass
class SetRules(Command):
    """From here on the engine follows this edition of the rules (see `lifecycle.editions`)."""

    edition: int


@dataclass
class HoldMarkets(Command):
    """Makes one step of the commands between a hold and its release: nothing trades, opens or moves until then."""

    active: bool


@dataclass
class EndDay(Command):
    """Ends the outside state that lasts a day, and the Rule 201 restrictions that were set before this trading day."""

    restricted_before: int


@dataclass
class SetMarketCollar(Command):
    """A market order trades no further past the NBBO that it meets than the greater of these. Zeros for no collar."""

    amount: int
    bps: int
