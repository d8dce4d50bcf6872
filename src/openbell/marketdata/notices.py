# mypyc: compile
"""What feeds say of a stock across all markets: halts, the short-sale restriction, price bands and round lots.

Each source passes on only its own changes, so that a slower one that repeats old news does not undo a faster one.
"""

from collections.abc import Callable
from typing import Final, final

import structlog

from openbell.engine.vocabulary.commands import (
    Command,
    SetPriceBands,
    SetRegulatoryHalt,
    SetRoundLot,
    SetShortSaleRestriction,
)
from openbell.engine.vocabulary.prices import MAX_PRICE, NO_PRICE
from openbell.engine.vocabulary.terms import ROUND_LOT
from openbell.marketdata.symbols import Symbols

log = structlog.get_logger()

MAX_ROUND_LOT: Final = 99_999  # the most that any of the feeds allows
_NO_BANDS: Final = (NO_PRICE, NO_PRICE)


@final
class Regulation:
    """What the sources share. `on_round_lot()` is called when `symbols` has a new one."""

    def __init__(self, symbols: Symbols, submit: Callable[[Command], None], on_round_lot: Callable[[], None]) -> None:
        self.symbols = symbols
        self.submit = submit
        self.halted_by_sip: set[str] = set()
        self.halted_by_direct: set[str] = set()
        self._on_round_lot = on_round_lot

    def round_lot(self, symbol: str, shares: int) -> None:
        if 0 < shares <= MAX_ROUND_LOT and shares != self.symbols.round_lots.get(symbol, ROUND_LOT):
            self.symbols.round_lots[symbol] = shares
            self.submit(SetRoundLot(symbol, shares))
            self._on_round_lot()


@final
class Notices:
    """One source's. `flush()` submits its waiting quotes, since nothing may reopen against ones that were replaced.

    The engine may remember a state from before a restart, so the first word on a symbol is always passed on.
    """

    def __init__(self, regulation: Regulation, source: str, is_sip: bool, flush: Callable[[], bool]) -> None:
        self._regulation = regulation
        self._source = source
        self._is_sip = is_sip
        self._flush = flush
        self._halts: dict[str, str] = {}  # the reason, or an empty string once trading
        self._carried: set[str] = set()  # halted on an earlier day
        self._restrictions: dict[str, bool] = {}
        self._bands: dict[str, tuple[int, int]] = {}

    def is_halted(self, symbol: str) -> bool:
        return bool(self._halts.get(symbol))

    def halt(self, symbol: str, reason: str) -> None:
        """A new reason makes a new halt, which stops a stock that an operator has reopened.

        It goes ahead of waiting quotes, since markets withdraw theirs as they halt, and nothing may trade on that.
        """
        if self._halts.get(symbol) != reason:
            regulation = self._regulation
            self._halts[symbol] = reason
            (regulation.halted_by_sip if self._is_sip else regulation.halted_by_direct).add(symbol)
            log.info("regulatory halt", symbol=symbol, reason=reason, feed=self._source)
            regulation.submit(SetRegulatoryHalt(symbol, True))

    def resume(self, symbol: str) -> None:
        """A SIP speaks for the listing market, and ends any halt. A direct feed does not end a SIP's."""
        regulation = self._regulation
        is_news = self._halts.get(symbol) != "" or symbol in regulation.halted_by_direct
        self._halts[symbol] = ""
        regulation.halted_by_direct.discard(symbol)
        if self._is_sip:
            regulation.halted_by_sip.discard(symbol)
        if is_news and symbol not in regulation.halted_by_sip:
            self._tell(SetRegulatoryHalt(symbol, False))

    def seen_trading(self, symbol: str) -> None:
        """The listing market is quoting, so we missed its resumption, unless a faster feed knows of a new halt."""
        regulation = self._regulation
        if symbol in regulation.halted_by_sip or (
            symbol not in self._halts and symbol not in regulation.halted_by_direct
        ):
            self.resume(symbol)

    def seen_quoting(self, symbol: str) -> None:
        """An earlier day's halt is over, since the listing market restates one before it quotes during it."""
        if symbol in self._carried and symbol not in self._halts and symbol not in self._regulation.halted_by_direct:
            self.resume(symbol)

    def restrict(self, symbol: str, active: bool) -> None:
        if self._restrictions.get(symbol) != active:
            self._restrictions[symbol] = active
            self._tell(SetShortSaleRestriction(symbol, active))

    def band(self, symbol: str, lower: int, upper: int) -> None:
        bands = (lower if 0 < lower <= MAX_PRICE else NO_PRICE, upper if 0 < upper <= MAX_PRICE else NO_PRICE)
        if self._bands.get(symbol) != bands and not NO_PRICE < bands[1] < bands[0]:
            self._bands[symbol] = bands
            self._tell(SetPriceBands(symbol, bands[0], bands[1]))

    def round_lot(self, symbol: str, shares: int) -> None:
        self._regulation.round_lot(symbol, shares)

    def turn_day(self) -> None:
        """Bands end with the day. Halts and restrictions carry over, and are news again when they are restated."""
        for symbol in [symbol for symbol, bands in self._bands.items() if bands != _NO_BANDS]:
            self._regulation.submit(SetPriceBands(symbol, NO_PRICE, NO_PRICE))
        self._carried = {symbol for symbol in [*self._carried, *self._halts] if self._halts.get(symbol) != ""}
        self._halts = {}
        self.forget_limits()

    def forget_limits(self) -> None:
        self._restrictions, self._bands = {}, {}

    def _tell(self, command: Command) -> None:
        while self._flush():
            pass
        self._regulation.submit(command)
