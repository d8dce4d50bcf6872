"""The engine's rig, with venues to route to."""

from openbell.engine.vocabulary import commands as cmd
from tests.support.engine import Rig


class RoutingRig(Rig):
    """X, Y and Z are connected, in that order.

    `X: 40 @10.00` ends the oldest order at X with 40 filled in all; `open` leaves it working, `unknown` denies it,
    and `rejected` refuses it. With no order open there, it is about the last that ended.
    `depth X 10.01x200 10.02` gives the offers behind X's best.
    """

    def __init__(self, mirrored=False):
        super().__init__(mirrored)
        self.given(*(cmd.SetRoute(venue, rank, True) for rank, venue in enumerate("XYZ")))

    def parse(self, line):
        verb, *words = line.split()
        if verb == "depth":
            levels = [number for word in words[1:] for number in self._quote(word)]
            return cmd.AwayDepth(words[0], self.symbol, *self._swap([], levels))
        if not verb.endswith(":"):
            return super().parse(line)
        context = self.engine.context
        routes = [*context.routes.values(), *reversed(context.ended_routes.values())]
        route = next(route for route in routes if route.venue == verb[:-1])
        price = next((self.price(word[1:]) for word in words if word.startswith("@")), 0)
        return cmd.RouteReport(
            route.id, int(words[0]), price, "open" not in words, "unknown" in words, "rejected" in words
        )

    def sees(self, price):
        """Whether this is the best away offer, after feedback."""
        return self.engine.markets[self.symbol].away.facing(-1 if self.mirrored else 1) == self.price(price)
