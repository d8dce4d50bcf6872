"""A scripted order's state, by the order state matrices of FIX."""

from dataclasses import dataclass
from typing import Final, final

from openbell.engine.scripts.plans import Script, Step, step_from
from openbell.engine.vocabulary.commands import NewOrder, ReplaceOrder
from openbell.engine.vocabulary.events import ScriptedReport
from openbell.engine.vocabulary.osi import is_series, root_of
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Status, TimeInForce

_GRANT_CANCEL: Final = [step_from({"action": "cancel"})]
_GRANT_REPLACE: Final = [step_from({"action": "replace"})]


@dataclass
class Fill:
    """`number` is that of its report, or of its latest correction. A busted one has no quantity."""

    number: int
    quantity: int
    price: int


@final
class Run:
    """One pass through a list of steps: the order's own, or those for a request, which has a ClOrdID."""

    def __init__(self, cl_ord_id: str, replace: ReplaceOrder | None, nth: int) -> None:
        self.cl_ord_id = cl_ord_id
        self.replace = replace
        self.nth = nth
        self.next_step = 0
        self.due_ns = 0  # while it waits
        self.is_open = bool(cl_ord_id)  # the request has had no answer
        self.is_pending = False  # its owner has been told so
        self.ended_order = False  # so a fill that it goes on to is meant to be late


@final
class ScriptedOrder:
    def __init__(self, order_id: int, terms: NewOrder, script: Script, market_price: int) -> None:
        """`market_price` is where it fills if neither it nor the step has a price."""
        self.id = order_id
        self.terms = terms
        self.script = script
        self.market_price = market_price
        self.state = Status.PENDING_NEW  # never filled, nor pending a request: `status` works those out
        self.is_held = False
        self.fills: list[Fill] = []
        self.own = Run("", None, 0)
        self.requests: list[Run] = []  # those that are open or waiting, oldest first
        self.cancels = 0
        self.replaces = 0
        self.live_ids: list[str] = []  # as its owner has them
        self.last_report: ScriptedReport | None = None

    def filled(self) -> int:
        return sum([fill.quantity for fill in self.fills])

    def notional(self) -> int:
        return sum([fill.quantity * fill.price for fill in self.fills])

    def unfilled(self) -> int:
        return max(self.terms.quantity - self.filled(), 0)

    def outlasts_the_day(self) -> bool:
        return self.terms.time_in_force is TimeInForce.GTC or self.terms.time_in_force is TimeInForce.GTD

    def has_ended(self) -> bool:
        """For good. A filled order has not, since a bust or a replace can reopen it."""
        if self.state is Status.DONE_FOR_DAY:
            return not self.outlasts_the_day()
        return self.state is not Status.LIVE and self.state is not Status.PENDING_NEW

    def leaves(self) -> int:
        return 0 if self.has_ended() else self.unfilled()

    def status(self) -> Status:
        """Where several hold, the one with the highest precedence."""
        pending = [] if self.has_ended() else [run for run in self.open_requests() if run.is_pending]
        if pending:
            return Status.CANCEL_PENDING if any(run.replace is None for run in pending) else Status.REPLACE_PENDING
        return self.state if self.unfilled() or self.state is Status.DONE_FOR_DAY else Status.FILLED

    def fill_price(self) -> int:
        if self.terms.price != NO_PRICE:
            return self.terms.price
        return self.terms.instructions.stop_price or self.market_price

    def open_requests(self) -> list[Run]:
        return [run for run in self.requests if run.is_open]

    def steps_of(self, run: Run) -> list[Step]:
        if not run.cl_ord_id:
            return self.script.then
        given = self.script.on_cancel if run.replace is None else self.script.on_replace
        if given is not None:
            return given
        return [] if self.is_held else _GRANT_CANCEL if run.replace is None else _GRANT_REPLACE

    def root(self) -> str:
        """Its option class, or for a stock, nothing."""
        symbol = max(self.terms.instructions.leg_symbols or [self.terms.symbol], key=len)
        return root_of(symbol) if is_series(symbol) else ""
