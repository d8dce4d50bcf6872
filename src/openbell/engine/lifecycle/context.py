"""What all of the engine's markets share: the time, the events so far, counters, timers and the other venues."""

from collections import deque
from heapq import heappush
from typing import Final, final

from openbell.engine.book.orders import Order
from openbell.engine.lifecycle.editions import LATEST_EDITION, Rules
from openbell.engine.lifecycle.routes import Route, RouteRecord
from openbell.engine.vocabulary.commands import SetMarketCollar, SetRiskLimits, SetStockHours
from openbell.engine.vocabulary.events import Cause, Outcome, Reported
from openbell.engine.vocabulary.tape import Event

# Kinds of timer. One that has lost its purpose by the time it falls due does nothing.
EXPIRY: Final = 1
ROUTE_ANSWER: Final = 2  # ahead of feedback, so that a silent venue's stale quote never comes back
FEEDBACK: Final = 3
PERIOD_END: Final = 4  # of an auction, a route timer or a refresh pause
OPENING_UPDATES: Final = 5
SCRIPT_WAIT: Final = 14
SCRIPT_EXPIRY: Final = 15

Timer = tuple[int, int, int, str]  # when it falls due, its kind, and the ID and the name that it is about


@final
class Context:
    def __init__(self, edition: int = LATEST_EDITION) -> None:
        self.rules = Rules(edition)
        self.now_ns = 0
        self.events: list[Event] = []
        self.timers: list[Timer] = []
        self.last_id = 0  # orders, routed orders and the feed's own IDs share one series
        self.last_trade_id = 0
        self.last_priority = 0
        self.live_orders = 0
        self.self_help: dict[str, bool] = {}  # by venue: whether an operator declared it
        self.slow: dict[str, bool] = {}  # venues whose SIP quotes are late: whether that has brought self-help
        self.sip_only: set[str] = set()
        self.routing_table: dict[str, int] = {}  # the rank of each venue that is connected
        self.routes: dict[int, Route] = {}
        self.ended_routes: dict[int, RouteRecord] = {}  # the latest, oldest first
        self.market_collar = SetMarketCollar(0, 0)
        self.stock_hours = SetStockHours()
        self.describes_fills = False  # for any session
        self.risk_limits: dict[str, SetRiskLimits] = {}  # by firm
        # While the markets are held (see `HoldMarkets`), these wait for the release.
        self.holding = False
        self.unsettled: dict[str, bool] = {}  # by symbol: whether it has opened meanwhile
        self.postponed: list[Timer] = []
        self.cancelling: deque[Order] = deque()  # waiting for their turn to be reported
        self.lingering: set[str] = set()  # the stocks whose books may still have some of those
        self.firing: Timer | None = None  # so that a failure can be laid at its door
        self.day = 0  # the trading day's ordinal
        self.down_ns = 0  # how long the venue has been down, in all
        self.appointments: dict[str, set[str]] = {}  # each member's classes
        self.moved_legs: dict[str, bool] = {}  # symbols whose strategies are to be looked at again, in order

    def uptime_ns(self) -> int:
        """A clock that stands still while the venue is down."""
        return self.now_ns - self.down_ns

    def next_id(self) -> int:
        self.last_id += 1
        return self.last_id

    def next_trade_id(self) -> int:
        self.last_trade_id += 1
        return self.last_trade_id

    def next_priority(self) -> int:
        self.last_priority += 1
        return self.last_priority

    def set_timer(self, due_ns: int, kind: int, number: int, name: str) -> None:
        heappush(self.timers, (due_ns, kind, number, name))

    def drop_timer(self, dropped: Timer) -> None:
        self.timers = sorted([timer for timer in self.timers if timer != dropped])
        self.postponed = [timer for timer in self.postponed if timer != dropped]

    def resume(self, until_ns: int) -> None:
        self.down_ns += max(until_ns - self.now_ns, 0)
        self.now_ns = max(self.now_ns, until_ns)

    def restate(self, order: Order, text: str, cause: Cause) -> None:
        self.report(Outcome.REPRICED, order, text).cause = cause

    def report(self, outcome: Outcome, order: Order, text: str = "") -> Reported:
        event = Reported(
            outcome,
            order.id,
            order.terms,
            order.reported_status(),
            order.leaves + order.away,
            order.filled,
            order.notional,
            order.sign,
            order.as_written(order.price),
            order.as_written(order.display_price),
            text,
        )
        if not order.owner.is_silent:
            self.events.append(event)
        return event
