"""The strategies that exist: finding one by its legs, and finding the ones that a leg is in."""

from itertools import islice
from typing import final

from openbell.engine.auctions.quote_risk import QuoteRisk
from openbell.engine.complex.checks import canonical_order, facing_of, why_not_a_strategy
from openbell.engine.complex.legs import Leg
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.options.series import SeriesMarket
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.terms import feed_symbol


def _key(legs: list[Leg]) -> str:
    return " ".join([f"{leg.ratio}*{leg.market.listing.symbol}" for leg in legs])


def _refusal(text: str) -> Refusal:
    return Refusal(Reason.BAD_STRATEGY, f"{text} (rule C1)", "leg_symbols")


@final
class StrategyIndex:
    def __init__(self, context: Context, markets: dict[str, Market], quote_risk: QuoteRisk) -> None:
        self._quote_risk = quote_risk
        self._context = context
        self._markets = markets
        self._by_legs: dict[str, StrategyMarket] = {}
        self._by_leg: dict[str, dict[str, StrategyMarket]] = {}
        self.created = 0

    def resolve(self, terms: NewOrder) -> StrategyMarket | Refusal:
        """The strategy that an order's legs make. A new one exists only once it has been passed to `keep`."""
        why = why_not_a_strategy(terms.instructions.leg_symbols or [], terms.instructions.leg_ratios or [])
        if why:
            return _refusal(why)
        legs: list[Leg] = []
        facing = facing_of(terms)
        for _, symbol, ratio in canonical_order(terms):
            market = self._markets.get(symbol)
            if not isinstance(market, ProtectedMarket) or isinstance(market, StrategyMarket) or market.delisted:
                return Refusal(Reason.UNKNOWN_SYMBOL, f"the leg {symbol} is not listed on this venue", "leg_symbols")
            legs.append(Leg(market, ratio * facing))
        return self._by_legs.get(_key(legs)) or self._draft(legs)

    def _draft(self, legs: list[Leg]) -> StrategyMarket | Refusal:
        first, last = legs[0].market, legs[-1].market.listing.symbol
        assert isinstance(first, SeriesMarket)
        option_class = first.option_class
        rules = option_class.rules
        if not osi.is_series(last) and last != rules.underlying:
            return _refusal(f"the stock leg must be {rules.underlying}, the class's underlying")
        if option_class.strategy_count >= rules.max_strategies:
            return _refusal(f"class {rules.root} already has its limit of {rules.max_strategies} strategies")
        # Tickers are in capitals, so this is never one.
        return StrategyMarket(self._context, "c" + feed_symbol(self.created + 1)[1:], option_class, legs)

    def keep(self, strategy: StrategyMarket) -> None:
        if strategy.listing.symbol not in self._markets:
            self.created += 1
            self.add(strategy)
            self._context.events.extend(strategy.image())

    def add(self, strategy: StrategyMarket) -> None:
        self._markets[strategy.listing.symbol] = self._by_legs[_key(strategy.legs)] = strategy
        strategy.option_class.strategy_count += 1
        for leg in strategy.legs:
            leg.market.is_leg = True
            self._by_leg.setdefault(leg.market.listing.symbol, {})[strategy.listing.symbol] = strategy

    def forget(self, strategy: StrategyMarket) -> None:
        del self._by_legs[_key(strategy.legs)]
        strategy.option_class.strategy_count -= 1
        for leg in strategy.legs:
            others = self._by_leg[leg.market.listing.symbol]
            del others[strategy.listing.symbol]
            if not others:
                del self._by_leg[leg.market.listing.symbol]
                leg.market.is_leg = False

    def newest(self, limit: int) -> list[StrategyMarket]:
        return list(islice(reversed(self._by_legs.values()), limit))

    def containing(self, symbol: str) -> list[StrategyMarket]:
        return list(self._by_leg.get(symbol, {}).values())

    def follow_legs(self) -> None:
        """Look again at the strategies whose legs have moved. Their legging moves more legs in turn."""
        moved, unsettled = self._context.moved_legs, self._quote_risk.unsettled
        while moved:
            symbols = list(moved)
            moved.clear()
            strategies: dict[str, StrategyMarket] = {}
            for symbol in symbols:
                if symbol in unsettled:  # the risk monitor pulled a quote in the middle of another market's trade
                    unsettled.remove(symbol)
                    if symbol in self._markets:
                        self._markets[symbol].settle()
                strategies.update(self._by_leg.get(symbol, {}))
            for strategy in strategies.values():
                strategy.follow_legs()
