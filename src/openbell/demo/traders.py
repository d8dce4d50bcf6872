"""Simulated traders, who send a mix of everything that the venue takes."""

from collections.abc import Callable

from openbell.client.message import Message
from openbell.demo.member import Member
from openbell.demo.plan import TRADERS, Plan, Stage
from openbell.demo.prices import Instrument, Prices, Series
from openbell.engine.vocabulary.prices import CENT, format_price

_MAX_RESTING = 20  # then the oldest is cancelled, so that the books do not grow


class Trader(Member):
    def __init__(self, rank: int, plan: Plan, prices: Prices, on_listings: Callable[[list[str]], None]) -> None:
        super().__init__(TRADERS[rank], ("FIX.4.4", "FIX.4.2")[rank], plan)
        self._prices, self._on_listings = prices, on_listings
        self._resting: dict[str, None] = {}
        self._listed: list[str] = []
        self.stage = Stage()

    def on_logon(self) -> None:
        self._resting.clear()
        self._listed = []

    def on_done(self, cl_ord_id: str, filled: bool = False) -> None:
        self._resting.pop(cl_ord_id, None)

    def ask_for_listings(self) -> None:
        self.send("x", {320: self.next_id(), 559: 4})

    def on_message(self, message: Message) -> None:
        if message[35] == "y" and message[560] == "1" and message[320] != "STOCKS":
            self.send("x", {320: "STOCKS", 559: 1, 167: "CS"})  # there is too much to list, so options are left out
        elif message[35] == "y":
            self._listed += message.all(55)
            if message.get(893) != "N":
                self._on_listings(self._listed)
                self._listed = []

    def act(self) -> None:
        weights: dict[Callable[[], None], int] = {}
        if self._prices.stocks:
            weights |= {self._take_stock: 45, self._rest_stock: 20, self._route: 0 if self.stage.is_extended else 4}
        if any(stock.symbol in self.stage.auctions for stock in self._prices.stocks if self.stage.auctions):
            weights[self._join_auction] = 150
        if self._prices.series:
            weights |= {self._take_option: 17, self._rest_option: 7, self._spread: 4, self._prime: 3}
        if weights:
            self.random.choices(list(weights), list(weights.values()))[0]()
        if len(self._resting) > _MAX_RESTING:
            self.cancel(oldest := next(iter(self._resting)))
            self.on_done(oldest)

    def _order(self, instrument: Instrument, size: int, ticks_through: int | None, extra: dict[int, object]) -> None:
        """An IOC that reaches so many ticks past the far side, or with None an order that joins its own side."""
        is_buy = self.random.random() < 0.5 or not instrument.bid
        if ticks_through is None:
            price = (instrument.bid if is_buy else instrument.ask) or instrument.ask
        else:
            price = instrument.ask + ticks_through * CENT if is_buy else instrument.bid - ticks_through * CENT
        terms = {55: instrument.symbol, 54: 1 if is_buy else 2, 38: size, 40: 2, 44: format_price(price)}
        is_extended = self.stage.is_extended and not isinstance(instrument, Series)
        time_in_force = 5 if is_extended else 0 if ticks_through is None else 3
        self.send("D", {11: self._new_order(), 59: time_in_force} | terms | extra)

    def _join_auction(self) -> None:
        """A fifth are market orders, and the rest have limits around the middle. None is cancelled."""
        stock = self.random.choice([stock for stock in self._prices.stocks if stock.symbol in self.stage.auctions])
        middle = (stock.bid + stock.ask) // 2
        price = max(round(self.random.gauss(middle, middle / 2000 + CENT) / CENT), 1) * CENT
        terms = {55: stock.symbol, 54: self.random.choice((1, 2)), 38: 100 * self.random.randint(1, 10)}
        limit: dict[int, object] = {40: 1} if self.random.random() < 0.2 else {40: 2, 44: format_price(price)}
        self.send("D", {11: self.next_id(), 59: self.stage.auctions[stock.symbol]} | terms | limit)

    def _new_order(self) -> str:
        self._resting[cl_ord_id := self.next_id()] = None
        return cl_ord_id

    def _take_stock(self) -> None:
        size = self.random.choice((10, 25, 50, 100, 100, 100, 100, 200, 300))
        self._order(self.random.choice(self._prices.stocks), size, 1, {})

    def _rest_stock(self) -> None:
        self._order(self.random.choice(self._prices.stocks), 100 * self.random.randint(1, 5), None, {})

    def _route(self) -> None:
        self._order(self.random.choice(self._prices.stocks), 100 * self.random.randint(15, 25), 0, {9303: "R"})

    def _take_option(self) -> None:
        size = self.random.choice((1, 1, 2, 5, 5, 10, 20, 120))  # the last is more than we show, and so routes
        self._order(self.random.choice(self._prices.series), size, 0, {47: self.random.choice("CCCFU"), 9303: "R"})

    def _rest_option(self) -> None:
        self._order(self.random.choice(self._prices.series), self.random.randint(1, 10), None, {47: "C"})

    def _spread(self) -> None:
        """A vertical, priced at the middle or against the legs."""
        low = self.random.choice(self._prices.series)
        high = next(
            (s for s in self._prices.series if s.symbol[:-8] == low.symbol[:-8] and s.symbol > low.symbol), None
        )
        if high is None:
            return
        dear, cheap = (low, high) if low.terms.is_call else (high, low)
        is_buy, middle = self.random.random() < 0.5, (dear.value - cheap.value) // CENT * CENT
        price = self.random.choice((middle, dear.ask - cheap.bid if is_buy else dear.bid - cheap.ask))
        terms = {54: 1 if is_buy else 2, 38: self.random.randint(1, 10), 40: 2, 44: format_price(max(price, CENT))}
        legs = [(555, 2), (600, dear.symbol), (623, 1), (624, 1), (600, cheap.symbol), (623, 1), (624, 2)]
        self.send("AB", [(11, self._new_order()), *terms.items(), (47, "C"), *legs])

    def _prime(self) -> None:
        """A customer's order, guaranteed by the firm at the middle of the market."""
        series: Series = self.random.choice(self._prices.series)
        agency, size = self.random.choice((1, 2)), 10 * self.random.randint(1, 10)
        fields: list[tuple[int, object]] = [(548, self.next_id()), (549, 2), (550, agency), (552, 2)]
        for side, capacity in ((agency, "C"), (3 - agency, "F")):
            fields += [(54, side), (11, self.next_id()), (38, size), (47, capacity)]
        price = max((series.bid + series.ask) // 2 // CENT, 1) * CENT
        self.send("s", [*fields, (55, series.symbol), (40, 2), (44, format_price(price))])
