"""A real venue process, a client of it, and a scripted away venue for it to route to."""

from tests.support.client import now
from tests.support.venue import wait_until

DOWN = "route is down, and will be tried again"


class Scene:
    """The venue's clock is manual, so feedback and self-help wait for the test."""

    def __init__(self, make_venue, away, env=None, **route):
        self.away, self.orders = away, 0
        self.venue = make_venue(env=env, venue={"clock": "manual"}, away=[away.table(**route)]).start()
        self.client = self.venue.client()

    def welcome(self, wanted=""):
        self.away.welcome(wanted)
        assert self.away.drain() == []

    def route(self, quantity=100):
        """Have X offer 100 at 10.00 and a client bid for them. Returns the routed order."""
        self.orders += 1
        self.quote()
        self.client.order(f"11=B{self.orders}|55=AAPL|54=1|38={quantity}|40=2|44=10.02|9303=R")
        return self.away.expect("35=D|38=100")

    def quote(self):
        self.venue.post("/api/away-quotes", venue="X", symbol="AAPL", ask="10.00", ask_size=100)

    def settled(self):
        """Assert that neither side has more to hear and nothing is away. Returns the sizes of our bids."""
        assert (self.away.drain(), self.client.drain()) == ([], [])
        assert self.venue.metric("openbell_routed_orders_open") == 0
        return [order["leaves"] for order in self.venue.book()["bids"]]

    def clear(self):
        self.client.send("q", f"11=M{self.orders}|530=7|60={now()}")
        self.client.drain()

    def crash(self):
        self.venue.kill()
        self.venue.start()
        self.client = self.venue.connect(seq=self.client.seq)
        self.client.log_on()

    def problem(self, text):
        wait_until(lambda: any(text in line["why"] for line in self.venue.logs(DOWN)), text)
