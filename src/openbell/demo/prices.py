"""Where prices come from: a seeded walk for each stock, and Black-Scholes for its options."""

import math
from datetime import date
from random import Random
from statistics import NormalDist, median_low

from openbell.demo.plan import Added, ClassPlan
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.prices import CENT, DOLLAR, Ticks

MAX_STOCKS = 50  # with the next, keeps the simulation light on a venue that lists thousands
MAX_SERIES = 200
_STARTING_CENTS = {"AAPL": 187_50, "AMZN": 178_20, "MSFT": 415_30, "NVDA": 122_40, "SPY": 521_10}
_MOVES_PER_S = 0.6
_LEASH = 0.01  # a stock this far from where it began is pulled back as hard as a trend can push it
_VOLATILITY = 0.28
_HIGHEST = 150_000 * DOLLAR  # ITCH stops at 200,000


class Stock:
    def __init__(self, symbol: str, start: int, seed: int) -> None:
        self.symbol = symbol
        self.bid = self._start = start
        self._spread = CENT * (1 + (start > 150 * DOLLAR) + (start > 400 * DOLLAR))
        self._lowest = min(2 * DOLLAR, max(start // CENT // 2, 1) * CENT)
        self._trend = 0.0
        self._random = Random(f"{seed} {symbol}")  # its own, so that the path does not depend on who trades

    @property
    def ask(self) -> int:
        return self.bid + self._spread

    def walk(self, seconds: float) -> bool:
        """Returns whether it moved."""
        if self._random.random() >= _MOVES_PER_S * seconds:
            return False
        self._trend = 0.95 * self._trend + self._random.gauss(0, 0.04)
        chance_up = 0.5 + self._trend - 0.25 * (self.bid / self._start - 1) / _LEASH
        step = CENT * self._random.choice((1, 1, 1, 1, 2))
        self.bid = max(self.bid + (step if self._random.random() < chance_up else -step), self._lowest)
        return True


class Series:
    def __init__(self, symbol: str, stock: Stock, ticks: Ticks, first_price: int, today: date) -> None:
        self.symbol, self.stock, self.ticks = symbol, stock, ticks
        self.terms = osi.parse(symbol)
        self.value = self.bid = self.ask = 0
        self._offset = first_price - self._worth(today) if first_price else 0.0

    def reprice(self, today: date) -> bool:
        """Returns whether the quote changed. A bid of zero is no bid."""
        value = max(round(self._worth(today) + self._offset), 0)
        if self.ask and abs(value - self.value) < 2 * CENT:  # as a real quote does, it sits out small moves
            return False
        half_spread = min(2 * CENT + value // 100, 20 * CENT)
        self.value = value
        self.bid = self.ticks.passive(max(value - half_spread, 0), 1)
        self.ask = self.ticks.passive(value + half_spread, -1)
        return True

    def _worth(self, today: date) -> float:
        years = max((self.terms.expiry - today).days, 1) / 365
        spot, strike = (self.stock.bid + self.stock.ask) / 2, self.terms.strike
        moneyness = math.log(spot / strike)
        deviation = _VOLATILITY * (1 + min(max(moneyness, -0.2), 0.5)) * math.sqrt(years)  # low strikes cost more
        d1 = moneyness / deviation + deviation / 2
        call = spot * NormalDist().cdf(d1) - strike * NormalDist().cdf(d1 - deviation)
        return max(call if self.terms.is_call else call - spot + strike, 0)


Instrument = Stock | Series


def _ticks(rules: ClassPlan) -> Ticks:
    return Ticks(rules.fine_tick, rules.break_point, rules.coarse_tick)


class Prices:
    """`stocks` and `series` are what is traded. An underlying that is not listed still moves."""

    def __init__(self, seed: int, classes: dict[str, ClassPlan]) -> None:
        self.stocks: list[Stock] = []
        self.series: list[Series] = []
        self._seed, self._classes = seed, classes
        self._walkers: dict[str, Stock] = {}
        self._added: dict[str, Instrument | None] = {}

    def add(self, added: Added, today: date) -> list[Instrument]:
        """Trade a new listing around its first price. Returns it, unless that price is too high for the feeds."""
        symbol, price, rules = added.symbol, added.first_price, added.option_class
        self._added[symbol] = None
        if price > _HIGHEST:
            return []
        if rules is None:
            if price:
                if symbol in self._walkers:  # its options came first, and keep the walk that they have
                    self._walkers[f"{symbol} options"] = self._walkers[symbol]
                self._walkers[symbol] = Stock(symbol, max(price // CENT, 1) * CENT, self._seed)
            stock = self._added[symbol] = self._walker(symbol, 0)
            self.stocks.append(stock)
            return [stock]
        underlying = self._walker(
            rules.underlying, 0 if rules.underlying in _STARTING_CENTS else osi.parse(symbol).strike
        )
        series = self._added[symbol] = Series(symbol, underlying, _ticks(rules), price, today)
        series.reprice(today)
        self.series.append(series)
        return [series]

    def follow(self, symbols: list[str], today: date) -> None:
        """Take the venue's present listings."""
        options = {
            s: osi.parse(s)
            for s in symbols
            if osi.is_series(s) and osi.root_of(s) in self._classes and s not in self._added
        }
        middles = {
            root: median_low(terms.strike for terms in options.values() if terms.root == root)
            for root in sorted({terms.root for terms in options.values()})
        }
        nearest = sorted(options, key=lambda s: (options[s].expiry, abs(options[s].strike - middles[options[s].root])))
        known, self.series = {series.symbol: series for series in self.series}, []
        for symbol in sorted(nearest[:MAX_SERIES]):
            rules = self._classes[options[symbol].root]
            stock = self._walker(rules.underlying, middles[options[symbol].root])
            self.series.append(known.get(symbol) or Series(symbol, stock, _ticks(rules), 0, today))
            self.series[-1].reprice(today)
        tickers = [s for s in symbols if not osi.is_series(s)][:MAX_STOCKS]
        self.stocks = [self._walker(s, 0) for s in tickers if s not in self._added]
        self.stocks += [one for one in self._added.values() if isinstance(one, Stock)]
        self.series += [one for one in self._added.values() if isinstance(one, Series) and one.terms.expiry >= today]

    def _walker(self, symbol: str, middle_strike: int) -> Stock:
        if symbol not in self._walkers:
            cents = middle_strike // CENT or _STARTING_CENTS.get(symbol) or Random(symbol).randrange(20_00, 200_00)
            self._walkers[symbol] = Stock(symbol, max(cents * CENT, 2 * DOLLAR), self._seed)
        return self._walkers[symbol]

    def walk(self, seconds: float, today: date) -> list[Instrument]:
        """Returns those whose quotes moved."""
        moved = {stock for stock in self._walkers.values() if stock.walk(seconds)}
        stocks = [stock for stock in self.stocks if stock in moved]
        return [*stocks, *(series for series in self.series if series.stock in moved and series.reprice(today))]
