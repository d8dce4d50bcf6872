"""What the series and strategies of one option class share."""

from typing import Final, final

from openbell.engine.auctions.quote_risk import QuoteRisk
from openbell.engine.auctions.stopwatch import Stopwatch
from openbell.engine.vocabulary.commands import DefineClass
from openbell.engine.vocabulary.prices import NO_PRICE, Ticks
from openbell.engine.vocabulary.terms import Phase, TradingState

MILLISECOND_NS: Final = 1_000_000


@final
class OptionClass:
    def __init__(self, rules: DefineClass, quote_risk: QuoteRisk) -> None:
        self.root = rules.root
        self.rules = rules
        self.ticks = Ticks(rules.fine_tick, rules.tick_break, rules.coarse_tick)
        self.quote_risk = quote_risk
        self.phase = Phase.CLOSED
        self.ordered_state: TradingState | None = None  # an operator's, which a series listed later takes too
        self.underlying_halted = False
        self.width_today = NO_PRICE  # an operator's, in place of the tiers
        self.strategy_count = 0
        # The queuing series that have something to publish, and whether it has changed since they last did.
        self.queuing: dict[str, bool] = {}
        self.update_rounds = -1  # since the timer for those updates was started; -1 while it is not running
        # Rule O5, summed over the series that count.
        self.open_time = Stopwatch()
        self.quoted_time: dict[str, Stopwatch] = {}

    def redefine(self, rules: DefineClass) -> None:
        self.rules = rules
        self.ticks.fine, self.ticks.break_point, self.ticks.coarse = (
            rules.fine_tick,
            rules.tick_break,
            rules.coarse_tick,
        )

    def start_day(self) -> None:
        self.open_time, self.quoted_time = Stopwatch(), {}

    def max_width(self, composite_bid: int) -> int:
        if self.width_today != NO_PRICE:
            return self.width_today
        tiers = [index for index, start in enumerate(self.rules.width_from) if start <= composite_bid]
        return self.rules.widths[tiers[-1] if tiers else 0]

    def in_global_hours(self) -> bool:
        return self.phase is Phase.GLOBAL_QUEUING or self.phase is Phase.GLOBAL_OPEN
