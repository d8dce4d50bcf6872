"""Listing a stock or a series on a running venue: for an operator, or with `any_symbol`, when a request names it."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

import structlog

from openbell.config.base import TICKER
from openbell.config.options import OptionClassConfig
from openbell.config.split import other_unit_of
from openbell.config.tables import Config
from openbell.engine.lifecycle.market import STATE_IN_PHASE
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.terms import TEST_SYMBOL, Instructions, Phase, without_extended_hours
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.common.fields import UnacceptableError
from openbell.gateway.dialects.common.instruments import read_legs, read_related_legs, read_symbol
from openbell.gateway.sequencing import Sequencing
from openbell.marketdata.symbols import Stock, Symbols

log = structlog.get_logger()

_TICKER = re.compile(TICKER)


class NewSymbols:
    def __init__(self, config: Config, sequencer: Sequencing) -> None:
        self.is_automatic = bool(config.venue.any_symbol)
        self._most = config.venue.max_added_symbols
        self._other_unit_of = other_unit_of(config)
        self._sequencer = sequencer
        self._engine = engine = sequencer.engine
        self._markets = engine.markets
        self._added = engine.additions.symbols
        stocks = [*(Stock(equity.symbol, equity.spellings) for equity in config.equity), *self.added_stocks()]
        self._spellings = Symbols(engine.markets.__contains__, stocks)
        self._watchers: list[Callable[[str, int], None]] = []

    def added_stocks(self) -> list[Stock]:
        return [Stock(symbol) for symbol in self._added if not osi.is_series(symbol)]

    def watch(self, watcher: Callable[[str, int], None]) -> None:
        """It is told of each symbol that is listed from here on, and of its first price or zero."""
        self._watchers.append(watcher)

    def fault_in(self, symbol: str) -> str:
        """Why a symbol that is not listed never could be, or nothing."""
        if symbol == TEST_SYMBOL:
            return "it is kept for the built-in scripts"
        if osi.is_series(symbol):
            try:
                if osi.clean(symbol) != symbol:
                    return "an OSI symbol is written in capitals"
            except ValueError as error:
                return str(error)
            if osi.expiry_of(symbol).toordinal() < self._engine.context.day:
                return f"it expired on {osi.expiry_of(symbol)}"
        elif listed := self._spellings.find(symbol):
            return f"that stock is listed as {listed}"
        elif not _TICKER.fullmatch(symbol):
            return "a ticker is 1 to 8 capitals, digits or . / + = ^ # * -"
        name = osi.root_of(symbol) if osi.is_series(symbol) else symbol
        unit = "" if osi.is_series(symbol) and name in self._engine.listings.classes else self._other_unit_of(name)
        return f"{name} trades on {unit}; send it there" if unit else ""

    def lack_of_room(self, count: int = 1) -> str:
        if len(self._added) + count <= self._most:
            return ""
        return f"the venue has added {len(self._added)} symbols, and may add {self._most} (venue.max_added_symbols)"

    def excuse(self, symbol: str) -> str:
        """What to put after "is not listed", where naming it should have listed it."""
        if not self.is_automatic or not symbol or symbol in self._markets:
            return ""
        why = self.fault_in(symbol) or self.lack_of_room()
        return f", and cannot be: {why}" if why else ""

    def add(self, symbol: str, first_price: int = 0, session: str = "") -> None:
        """It must have no fault, and there must be room."""
        is_series = osi.is_series(symbol)
        brings_class = is_series and osi.root_of(symbol) not in self._engine.listings.classes
        commands = list(self._series_commands(symbol)) if is_series else self._stock_commands(symbol)
        commands.append(cmd.AddSymbol(symbol, first_price, brings_class))
        if any(map(self._sequencer.why_quarantined, commands)):
            return
        for command in commands:
            self._sequencer.submit(command)
        if not is_series:
            self._spellings.add(Stock(symbol))
        log.info("symbol listed", symbol=symbol, **({"session": session} if session else {}))
        for watcher in self._watchers:
            watcher(symbol, first_price)

    def _series_commands(self, symbol: str) -> Iterator[cmd.Command]:
        """It skips the opening rotation, which would wait for quotes that nobody may ever send."""
        listings, root = self._engine.listings, osi.root_of(symbol)
        phase = (
            listings.classes[root].phase if root in listings.classes else without_extended_hours(listings.stock_phase)
        )
        if root not in listings.classes:
            yield OptionClassConfig(root=root).rules()
            yield cmd.SetPhase(root, phase)
        yield cmd.ListSeries(root, [symbol], False, False, phase is not Phase.CLOSED, True, True)

    def _stock_commands(self, symbol: str) -> list[cmd.Command]:
        """A feed may have halted it as a class's underlying, and listing it must not end that."""
        listings, was_held = self._engine.listings, self._engine.context.holding
        listing = cmd.ListEquity(symbol, STATE_IN_PHASE[listings.stock_phase])
        if any(known.underlying_halted and known.rules.underlying == symbol for known in listings.classes.values()):
            return [cmd.HoldMarkets(True), listing, cmd.SetRegulatoryHalt(symbol, True), cmd.HoldMarkets(was_held)]
        return [listing]

    def _named(self, symbol: str, price: int, session: str) -> None:
        if symbol not in self._markets and not self.lack_of_room() and not self.fault_in(symbol):
            self.add(symbol, max(price, 0), session)

    def before_command(self, command: cmd.Command) -> None:
        """Lists what an order, a cross or a quote names. Raises UnacceptableError if an order's cannot be."""
        if isinstance(command, cmd.MassQuote):
            for entry in command.entries:
                if entry.symbol not in self._markets and osi.is_series(entry.symbol):
                    prices = [price for price in (entry.bid, entry.ask) if price > 0]
                    self._named(entry.symbol, sum(prices) // max(len(prices), 1), command.session)
        elif isinstance(command, cmd.NewCross):
            self.before_command(command.orders[0])
        elif isinstance(command, cmd.NewOrder):
            legs = command.instructions.leg_symbols
            price = 0 if legs else command.price if command.price > 0 else command.instructions.stop_price
            for symbol in legs or [command.symbol]:
                self._named(symbol, price, command.session)
                if excuse := self.excuse(symbol):
                    text, term = (f"the leg {symbol} ", "leg_symbols") if legs else ("", "symbol")
                    raise UnacceptableError(Reason.UNKNOWN_SYMBOL, f"{text}is not listed on this venue{excuse}", term)

    def before_inquiry(self, session: str, request: Message) -> None:
        """Lists what a market data or security request names. Whatever is wrong with it is left for its answer."""
        if request.raw(263) != b"2":
            with suppress(UnacceptableError):
                for symbol in self._inquired(request):
                    self._named(symbol, 0, session)

    def _inquired(self, request: Message) -> Iterator[str]:
        kind = request.msg_type
        if kind == b"V":
            yield from (read_symbol(request.view(start, end), "") for start, end in request.entries(146))
        elif kind == b"c" and (request.entries(555) or request.entries(146)):
            legs = Instructions()
            (read_legs if request.entries(555) else read_related_legs)(request, legs)
            yield from legs.leg_symbols or []
        elif kind == b"e" or (kind == b"c" and request.raw(321) in (b"", b"0", b"1", b"4")):
            yield read_symbol(request, "")
        elif kind == b"c" or (kind == b"x" and request.integer(559) == 0):
            symbol = read_symbol(request, "")
            if symbol not in self._engine.listings.classes:  # in a request for a list, a root stands for its series
                yield symbol
