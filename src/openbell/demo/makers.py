"""Simulated market makers: a ladder of orders in each stock, and mass quotes in options."""

from collections import defaultdict

from openbell.client.message import Message
from openbell.demo.member import Member
from openbell.demo.plan import MAKERS, Plan
from openbell.demo.prices import Instrument, Series, Stock
from openbell.engine.vocabulary.prices import CENT, format_price

_DEPTH = 10  # prices on each side, which the makers share out between them
_SLACK = 4  # an order may fall this much further behind before it is cancelled, which saves messages
Level = tuple[int, int]  # the side's sign, and the price


class Maker(Member):
    def __init__(self, rank: int, plan: Plan) -> None:
        super().__init__(MAKERS[rank], ("FIX.4.2", "FIX.4.4")[rank], plan)
        self._rank = rank
        self._ladders: dict[str, dict[Level, str]] = defaultdict(dict)
        self._levels: dict[str, tuple[Stock, Level]] = {}
        self._quoted: dict[str, Series] = {}
        self._due: dict[Instrument, None] = {}

    def on_logon(self) -> None:
        self._ladders.clear()
        self._levels.clear()

    def on_done(self, cl_ord_id: str, filled: bool = False) -> None:
        if cl_ord_id in self._levels:
            stock, level = self._levels.pop(cl_ord_id)
            del self._ladders[stock.symbol][level]
            if filled:  # one that was refused waits for the next move, or a halt would be hammered
                self._due[stock] = None
        elif filled and cl_ord_id in self._quoted:
            self._due[self._quoted[cl_ord_id]] = None

    def on_message(self, message: Message) -> None:
        """The risk monitor has pulled a class, or had when an earlier run ended."""
        if message[35] == "b" and message.get(300) == "3":
            roots = [message[311]] if message.get(311) else {series.terms.root for series in self._quoted.values()}
            for root in roots:
                self.send("Z", [(117, self.next_id()), (298, 3), (9692, "Y"), (295, 1), (55, root)])
            self._due |= dict.fromkeys(series for series in self._quoted.values() if series.terms.root in roots)

    def step_back(self, instruments: list[Instrument]) -> None:
        """Cancel the orders that the market has left, and note that these need new ones."""
        self._due |= dict.fromkeys(instruments)
        for stock in instruments:
            if isinstance(stock, Stock):
                for (sign, price), cl_ord_id in list(self._ladders[stock.symbol].items()):
                    if not 0 <= ((stock.bid if sign > 0 else stock.ask) - price) * sign < (_DEPTH + _SLACK) * CENT:
                        self.cancel(cl_ord_id)
                        self.on_done(cl_ord_id)

    def quote(self) -> None:
        due, self._due = self._due, {}
        by_root: dict[str, list[Series]] = defaultdict(list)
        for instrument in due:
            if isinstance(instrument, Stock):
                self._fill_ladder(instrument)
            else:
                by_root[instrument.terms.root].append(instrument)
        for root, series in by_root.items():
            head = [(117, self.next_id()), (301, 1), (296, 1), (302, 1), (311, root), (304, len(series))]
            self.send("i", [*head, (295, len(series)), *(field for one in series for field in self._entry(one))])

    def _fill_ladder(self, stock: Stock) -> None:
        ladder = self._ladders[stock.symbol]
        for sign, best in ((1, stock.bid), (-1, stock.ask)):
            for behind in range(_DEPTH):
                price = best - sign * behind * CENT
                if price > 0 and price // CENT % len(MAKERS) == self._rank and (sign, price) not in ladder:
                    cl_ord_id = ladder[sign, price] = self.next_id()
                    self._levels[cl_ord_id] = stock, (sign, price)
                    side, size = 1 if sign > 0 else 2, 100 * self.random.randint(3, 12)
                    terms = {55: stock.symbol, 54: side, 38: size, 40: 2, 44: format_price(price), 47: "P"}
                    self.send("D", {11: cl_ord_id} | terms)

    def _entry(self, series: Series) -> list[tuple[int, object]]:
        """The second maker is sometimes a tick wider than the first."""
        self._quoted[series.symbol] = series
        bid, ask = series.bid, series.ask
        if self._rank and bid and self.random.random() < 0.5:
            bid, ask = series.ticks.behind(bid, 1), series.ticks.behind(ask, -1)
        bid_size, ask_size = (10 * self.random.randint(1, 6) for _ in range(2))
        prices = [(132, format_price(bid) if bid else None), (133, format_price(ask))]
        return [(299, series.symbol), (55, series.symbol), *prices, (134, bid_size if bid else 0), (135, ask_size)]
