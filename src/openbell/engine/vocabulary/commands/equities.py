"""Commands about stocks."""

from dataclasses import dataclass

from openbell.engine.vocabulary.commands.base import Command
from openbell.engine.vocabulary.terms import TradingState


@dataclass
class ListEquity(Command):
    """Lists a stock, or changes the parameters of one that is listed, whose state then stays as it is."""

    symbol: str
    state: TradingState = TradingState.OPEN
    market_maker_peg_bps: int = 800
    round_lot: int = 0  # zero if the listing gives none
    auctions: bool = False


@dataclass
class SetShortSaleRestriction(Command):
    symbol: str
    active: bool


@dataclass
class SetPriceBands(Command):
    """Limit up-limit down bands. NO_PRICE lifts one."""

    symbol: str
    lower: int
    upper: int


@dataclass
class SetRoundLot(Command):
    """A stock's round lot as a feed reports it, which outranks the listed one. Zero for none."""

    symbol: str
    shares: int
