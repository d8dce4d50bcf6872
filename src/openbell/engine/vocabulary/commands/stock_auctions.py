"""Commands about stocks' hours and auctions."""

from dataclasses import dataclass

from openbell.engine.vocabulary.commands.base import Command
from openbell.engine.vocabulary.terms import StockAuction


@dataclass
class SetStockHours(Command):
    """The times of today's opening and closing auctions, or zeros, and whether extended-hours orders are taken."""

    opens_ns: int = 0
    closes_ns: int = 0
    extended: bool = False
    repeats_updates: bool = False  # an auction's update goes out at every interval, changed or not


@dataclass
class StartAuction(Command):
    """With no duration, it lasts until the schedule or an operator ends it."""

    symbol: str
    kind: StockAuction
    duration_ns: int = 0


@dataclass
class ExtendAuction(Command):
    """Puts off a stock's next auction. A reopening's collar widens."""

    symbol: str
    by_ns: int


@dataclass
class ForceAuction(Command):
    """Holds a stock's next auction at once."""

    symbol: str
