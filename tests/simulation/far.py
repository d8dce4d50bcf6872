"""A venue that we know only by its direct feed, which loses packets and falls silent."""

from openbell.engine.vocabulary.prices import CENT
from tests.marketdata.packets import UNIT_CLEAR, pitch, pitch_add, pitch_delete
from tests.simulation.traders import ROUTED_STOCK, STOCK
from tests.simulation.world import MS

ADDRESS = "127.0.0.1:31001"
PERIOD_NS = 60 * MS
PATIENT_MS = 3000  # longer than a run ever goes without a word on a stock


class FarVenue:
    """It always has a bid and an offer in both stocks, so a side that the engine lacks has been taken for gone."""

    def __init__(self, world, network):
        self.loss = 0
        self.max_silence_ms = world.draw.choice((300, PATIENT_MS, PATIENT_MS))
        self.lost = 0
        self._world, self._network = world, network
        self._sequence = self._order_id = 1
        self._orders = {symbol: self._new_orders() for symbol in (STOCK, ROUTED_STOCK)}
        self._silent_until_ns = 0
        self._was_quoted = set()
        self._beat()

    def table(self):
        return {"name": "FAR", "direct": {"a": ADDRESS, "max_latency_ms": 0, "max_silence_ms": self.max_silence_ms}}

    def fall_silent(self):
        self._silent_until_ns = self._world.now_ns + self._world.up_to(500 * MS)

    def _beat(self):
        """With no loss, it holds its prices and only repeats its whole book."""
        world = self._world
        if self.loss and world.chance(0.9):
            symbol = world.draw.choice(list(self._orders))
            gone = [pitch_delete(order_id) for order_id, _ in self._orders[symbol]]
            self._orders[symbol] = self._new_orders()
            self._send([*gone, *self._added(symbol)])
        else:
            self.repeat_book()
        world.after(PERIOD_NS if self.loss else 4 * PERIOD_NS, self._beat)

    def repeat_book(self):
        self._send([UNIT_CLEAR, *(message for symbol in self._orders for message in self._added(symbol))])

    def _new_orders(self):
        """The ID and the price of a bid and of an offer."""
        bid, self._order_id = self._world.draw.randint(995, 1000) * CENT, self._order_id + 2
        return [(self._order_id, bid), (self._order_id + 1, bid + 5 * CENT)]

    def _added(self, symbol):
        sides = zip("BS", self._orders[symbol], strict=True)
        return [pitch_add(order_id, side, 200, price, symbol) for side, (order_id, price) in sides]

    def _send(self, messages):
        packet, self._sequence = pitch(self._sequence, *messages), self._sequence + len(messages)
        if self.loss and (self._world.now_ns < self._silent_until_ns or self._world.chance(self.loss)):
            self.lost += 1
        else:
            self._network.multicast(ADDRESS, packet)

    def check_still_protected(self, engine):
        for symbol in (STOCK, ROUTED_STOCK):
            quote = engine.markets[symbol].away.quotes.get("FAR")
            if quote and quote.bid_size and quote.ask_size:
                self._was_quoted.add(symbol)
            elif self.max_silence_ms == PATIENT_MS:
                assert symbol not in self._was_quoted, f"a quote in {symbol} that was out of sight was taken for gone"

    def check_whole(self, engine):
        for symbol, orders in self._orders.items():
            quote = engine.markets[symbol].away.quotes.get("FAR")
            known = quote and (quote.bid, quote.ask, quote.unconfirmed)
            assert known == (orders[0][1], orders[1][1], False), f"the direct feed's {symbol} is not the engine's"
