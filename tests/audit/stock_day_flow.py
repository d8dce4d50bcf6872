"""The flow in a stock that has auctions and extended hours."""

from dataclasses import replace

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Capacity, Phase, Side, StockAuction, TimeInForce, TradingState
from tests.audit.flow import MS, ROOT, STOCK, Flow

_LONGEST_MS = 200  # that an operator's auction lasts


class StockDayFlow(Flow):
    def __init__(self, seed):
        super().__init__(seed)
        self._weights |= {self._auction_order: 16, self._operate: 3, self._next_phase: 2, self._stock_order: 40}
        self._phase = Phase.OPEN

    def scene(self):
        yield cmd.SetStockHours(0, self.now_ns - 1, True)  # so that no close is too late to hold, and none has a time
        for command in super().scene():
            yield replace(command, auctions=True) if isinstance(command, cmd.ListEquity) else command

    def _stock_order(self):
        terms = super()._stock_order()
        if self._chance(0.15 if self._phase is Phase.OPEN else 0.7):
            if terms.time_in_force is TimeInForce.DAY:
                terms.time_in_force = TimeInForce.EXTENDED
            else:
                terms.instructions.pre_market, terms.instructions.after_hours = True, self._chance(0.7)
        return terms

    def _auction_order(self):
        pick = self.draw.choice
        side = pick([Side.BUY, Side.BUY, Side.SELL, Side.SELL_SHORT])
        price = pick([NO_PRICE, self._near(STOCK, -150, 150), *(self._near(STOCK, -5, 5) for _ in range(4))])
        lasts = pick(["AT_THE_OPEN", "AT_THE_CLOSE"]) if self._phase is not Phase.OPEN else "AT_THE_CLOSE"
        return self._order(STOCK, side, pick([30, 100, 200, 500]), price, Capacity.AGENCY, lasts=lasts)

    def _operate(self):
        pick = self.draw.choice
        start = cmd.StartAuction(STOCK, pick(list(StockAuction)[1:]), pick([0, 50, _LONGEST_MS]) * MS)
        self._undo.append([cmd.SetState(STOCK, TradingState.OPEN, force=True)])
        return pick([[start], [start], [cmd.ForceAuction(STOCK)], [start, cmd.ExtendAuction(STOCK, MS)]])

    def _next_phase(self):
        """The audit does not follow an auction that is put off past a change in the schedule, so none is."""
        self.now_ns += 2 * _LONGEST_MS * MS
        if self._phase is Phase.AFTER_HOURS:
            return self._next_day()
        self._phase = Phase.AFTER_HOURS if self._phase is Phase.OPEN else Phase.OPEN
        step = cmd.SetPhase("", self._phase)
        is_held = self._phase is Phase.AFTER_HOURS or self._chance(0.3)
        return [cmd.HoldMarkets(True), step, cmd.HoldMarkets(False)] if is_held else [step]

    def _next_day(self):
        self.now_ns += 2 * _LONGEST_MS * MS
        *night, _ = super()._next_day()
        self._undo.pop()
        self._phase = self.draw.choice([Phase.PRE_MARKET, Phase.PRE_MARKET, Phase.QUEUING])
        night = [command for command in night if command != cmd.SetPhase("", Phase.QUEUING)]
        return [*night, cmd.SetPhase("", self._phase), cmd.SetPhase(ROOT, Phase.OPEN)]


def flow_of(seed):
    return StockDayFlow(seed) if seed % 5 == 4 else Flow(seed)
