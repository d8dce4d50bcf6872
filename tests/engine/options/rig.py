"""The engine's rig with an option class listed. Orders are a firm's unless they say `customer` or `mm`.

quote MM1 5.00x10 5.20x10     a bulk quote, whose sides go by the session's name; MM1, MM1B and MM2 are appointed
open, force, width 2.00, phase global_open, day 1 (days on from the first)
"""

from dataclasses import replace
from datetime import date

from openbell.config.options import OptionClassConfig
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import events as ev
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.prices import format_price, parse_price
from openbell.engine.vocabulary.terms import QUOTE, SECOND_NS, Capacity, Phase, TradingState
from openbell.venue.quoting import member_view
from openbell.web.views import opening_view
from tests.support.engine import Rig

CALL, PUT = "XYZ270115C00100000", "XYZ270115P00100000"
FIRST_DAY = date(2027, 1, 4).toordinal()
MEMBERS = {"MM1": "A", "MM1B": "A", "MM2": "B"}
_WORDS = {
    "customer": {"capacity": Capacity.PRIORITY_CUSTOMER},
    "mm": {"capacity": Capacity.MARKET_MAKER},
    "reset": {"resets": True},
    "all-sessions": {"all_sessions": True},
}


def scene(phase=Phase.OPEN, **rules):
    """The commands that list the class."""
    return [
        cmd.StartDay(FIRST_DAY),
        OptionClassConfig(root="XYZ", **rules).rules(),
        *(cmd.ConfigureSession(firm, firm, member) for firm, member in MEMBERS.items()),
        cmd.Appoint("A", ["XYZ"]),
        cmd.Appoint("B", ["XYZ"]),
        cmd.SetPhase("XYZ", phase),
        cmd.ListSeries("XYZ", [CALL, PUT], starts_open=True),
    ]


class OptionRig(Rig):
    def __init__(self, mirrored=False, phase=Phase.OPEN, **rules):
        super().__init__(mirrored, CALL, cmd.Tick())
        self.given(*scene(phase, **rules))

    def state(self, symbol=CALL):
        return self.engine.markets[symbol].state.name.lower()

    def obstacle(self):
        """The condition that holds the opening, and the orders to blame."""
        view = opening_view(self.engine.markets[CALL])
        return [view["condition"], *sorted(order["cl_ord_id"] for order in view["orders"])]

    def quoting(self, member="A", required_percent=60):
        return member_view(self.engine, member, self.now_ns, required_percent, True)

    def seconds(self, member="A"):
        view = self.quoting(member)
        return view["quoted_seconds"], view["eligible_seconds"]

    def wait(self, seconds):
        self.now_ns += seconds * SECOND_NS
        return self.send(cmd.Tick())

    def fills(self, command):
        """How much each order traded, by name."""
        filled = {}
        for name, verb, *rest in map(str.split, self.send(command)):
            if verb == "fills":
                filled[name] = filled.get(name, 0) + int(rest[0])
        return filled

    def parse(self, line):
        match line.split():
            case ["quote", session, bid, ask, *words]:
                fields = self._fields(words)
                bid, ask = self._swap(self._quote(bid), self._quote(ask))
                entry = cmd.QuoteEntry(session, fields.get("symbol", self.symbol), *bid, *ask)
                special = {name: value for name, value in fields.items() if name.startswith("prevent")}
                instructions = replace(QUOTE, **special) if special else QUOTE
                capacity = fields.get("capacity", Capacity.AGENCY)
                return cmd.MassQuote(session, capacity, [entry], instructions, resets="resets" in fields)
            case ["open" | "force" as verb]:
                return cmd.SetState(self.symbol, TradingState.OPEN, verb == "force")
            case ["width", width]:
                return cmd.SetMaxWidth("XYZ", parse_price(width))
            case ["phase", phase]:
                return cmd.SetPhase("XYZ", Phase[phase.upper()])
            case ["day", days]:
                return cmd.StartDay(FIRST_DAY + int(days))
        return super().parse(line)

    def read_word(self, word):
        return _WORDS.get(word) or super().read_word(word)

    def _terms(self, cl_ord_id, fields):
        return super()._terms(cl_ord_id, {"capacity": Capacity.FIRM} | fields)

    def _reflect(self, price):
        """About 12.50, so that the filing's 5.00 x 20.00 has a mirror image."""
        return parse_price("25") - price if self.mirrored else price

    def describe(self, event):
        if isinstance(event, ev.QuotesTaken):
            causes = [refusal.reason.name.lower() for refusal in event.refused.values()]
            return f"quote refused {' '.join(causes)}" if causes else "quote taken"
        if isinstance(event, ev.QuotesCancelled):
            return f"{event.count} sides pulled" + ", and a name refused" * (event.refusal is not None)
        if isinstance(event, ev.QuotesPulled):
            return f"{event.session} told of {event.count} sides in {event.root}"
        return super().describe(event)

    def describe_public(self, event):
        match event:
            case tape.Opened():
                return f"{event.opening.name.lower()} opening {event.quantity} {self._at(event.price)}"
            case tape.OpeningUpdated():
                prices = event.composite_bid, event.composite_ask, event.price, event.uncollared_price
                sizes = f"{event.buy_quantity}/{event.sell_quantity}"
                return " ".join(["update", event.readiness.name.lower(), *map(format_price, prices), sizes])
            case tape.WidthChanged():
                return f"width {event.tenths}"
            case tape.StatusChanged():
                return "rotation" if event.in_rotation else event.state.name.lower()
            case tape.SeriesListed() | tape.Delisted() | tape.AuctionStarted() | tape.AuctionEnded():
                return type(event).__name__
        return super().describe_public(event)
