"""The engine's rig with a stock that has auctions, and a day's schedule to step through."""

from openbell.engine.saved import snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.prices import format_price
from openbell.engine.vocabulary.terms import SECOND_NS, Phase, StockAuction, TimeInForce, TradingState
from tests.support.engine import START_NS, Rig, stored

MIDNIGHT_NS = START_NS - 34_200 * SECOND_NS


def time_ns(text):
    hours, minutes, seconds = [*map(int, text.split(":")), 0][:3]
    return MIDNIGHT_NS + (hours * 3600 + minutes * 60 + seconds) * SECOND_NS


class Day(Rig):
    """Starts at 04:00. It also takes `start open|close|halt [SECONDS]`, `extend SECONDS` and `force`."""

    def __init__(self, extended=False, auctions=True, until="04:00"):
        super().__init__(listing=cmd.Tick())
        self.engine.context.now_ns = self.now_ns = time_ns("04:00")
        self.changes = {
            time_ns("04:00"): Phase.PRE_MARKET if extended else Phase.QUEUING,
            time_ns("09:30"): Phase.OPEN,
            time_ns("16:00"): Phase.AFTER_HOURS if extended else Phase.CLOSED,
            time_ns("20:00"): Phase.CLOSED,
        }
        self.send(cmd.SetStockHours(time_ns("09:30"), time_ns("16:00"), extended))
        self.send(cmd.ListEquity(self.symbol, TradingState.CLOSED, auctions=auctions))
        self.at(until)

    @property
    def stock(self):
        return self.engine.markets[self.symbol]

    def at(self, text):
        """Move the clock, and return what owners are told on the way. `feed` has all that was public."""
        lines, feed, until_ns = [], [], time_ns(text)
        for at_ns in [*[at_ns for at_ns in self.changes if at_ns <= until_ns], None]:
            self.now_ns = at_ns or until_ns
            lines += self.send(cmd.SetPhase("", self.changes.pop(at_ns)) if at_ns else cmd.Tick())
            feed += self.feed
        self.feed = feed
        return lines

    def restart(self):
        state = stored(snapshot.save(self.engine))
        self.engine = snapshot.load(stored(state))
        assert stored(snapshot.save(self.engine)) == state

    def parse(self, line):
        match line.split():
            case ["start", kind, *seconds]:
                return cmd.StartAuction(self.symbol, StockAuction[kind.upper()], sum(map(int, seconds)) * SECOND_NS)
            case ["extend", seconds]:
                return cmd.ExtendAuction(self.symbol, int(seconds) * SECOND_NS)
            case ["force"]:
                return cmd.ForceAuction(self.symbol)
        return super().parse(line)

    def read_word(self, word):
        if word in ("on-open", "on-close"):
            return {"time_in_force": TimeInForce.AT_THE_OPEN if word == "on-open" else TimeInForce.AT_THE_CLOSE}
        return {word: True} if word in ("pre_market", "after_hours") else super().read_word(word)

    def describe_public(self, event):
        if isinstance(event, tape.StockAuctionHeld):
            return f"{event.kind.name.lower()} auction {event.quantity} @{format_price(event.price)}"
        if isinstance(event, tape.StockAuctionUpdated):
            return f"update {event.matched} @{format_price(event.indicative_price)} {event.imbalance:+}"
        return "quote-only" if getattr(event, "in_rotation", False) else super().describe_public(event)

    def auctions(self):
        return [line for line in self.feed if " auction " in line]

    def waiting(self):
        return {order.terms.cl_ord_id: self.stock.why_waiting(order) for order in self.stock.waiting()}
