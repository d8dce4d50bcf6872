# mypyc: compile
"""How Cboe names a series, a strategy and its legs. Beyond standard FIX, it takes the feed's symbols."""

from typing import Final, final

from openbell.engine.complex.checks import MAX_LEGS
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.core import Engine
from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.terms import Feed, Instructions
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.cboe.checks import invalid, not_simulated
from openbell.gateway.dialects.common.instruments import read_legs, read_symbol

_FEED_SYMBOL_LENGTH: Final = 6


@final
class Instruments:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._series: dict[str, str] = {}  # by feed symbol; made only for a session that uses those
        self._listed = 0

    def symbol(self, message: Message) -> str:
        if message.has(202):
            return read_symbol(message, "")
        return self.series_called(message.text(55)) or read_symbol(message, "")

    def series_called(self, name: str) -> str:
        """Empty unless this is a series' symbol on the feed."""
        engine = self._engine
        if len(name) != _FEED_SYMBOL_LENGTH or not name[0].isdigit() or name in engine.markets:
            return ""
        if self._listed != engine.listings.series_listed:
            self._listed = engine.listings.series_listed
            listings = [market.listing for market in engine.markets.values()]
            self._series = {one.feed_symbol: one.symbol for one in listings if one.feed is Feed.OPTIONS}
        return self._series.get(name, "")

    def read_strategy(self, message: Message, instructions: Instructions) -> None:
        """From its legs, or from 55. The legs may then give only their own 654 and 564."""
        entries, named = message.entries(555), self._engine.markets.get(message.text(55))
        instructions.named_by_parts = True
        if message.has(600):
            if len(entries) > MAX_LEGS:
                raise not_simulated(555, f"a strategy of more than {MAX_LEGS} legs")
            read_legs(message, instructions)
            symbols = [self.series_called(symbol) or symbol for symbol in instructions.leg_symbols or []]
            instructions.leg_symbols = symbols
            if isinstance(named, StrategyMarket) and set(zip(symbols, instructions.leg_ratios or [])) != set(  # noqa: B905
                legs_of(named)
            ):
                raise invalid(55, "is a strategy with other legs or sides than these", Reason.BAD_STRATEGY)
            return
        if not isinstance(named, StrategyMarket):
            raise invalid(55, "is not a strategy here, and no legs are given", Reason.UNKNOWN_SYMBOL)
        legs = legs_of(named)
        if entries and len(entries) != len(legs):
            raise invalid(555, f"must be {len(legs)}, as many as the strategy has", Reason.BAD_STRATEGY)
        instructions.leg_symbols = [leg[0] for leg in legs]
        instructions.leg_ratios = [leg[1] for leg in legs]
        instructions.leg_ref_ids = [message.view(start, end).text(654) for start, end in entries] or [""] * len(legs)


def legs_of(strategy: StrategyMarket) -> list[tuple[str, int]]:
    return [(leg.market.listing.symbol, leg.ratio) for leg in strategy.legs]
