"""What a script tells an order's owner. `edits` are changes to the message, and mean nothing to the engine."""

from dataclasses import dataclass

from openbell.engine.vocabulary.commands.orders import NewOrder
from openbell.engine.vocabulary.events.orders import CancelRejected, Cause, Liquidity, Outcome, Reported
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape.base import Event
from openbell.engine.vocabulary.terms import Side, Status


@dataclass
class ScriptedReport(Event):
    """The engine numbers and times these itself, so that one can be repeated after a restart."""

    outcome: Outcome
    order_id: int
    terms: NewOrder
    status: Status
    leaves: int
    filled: int
    notional: int
    number: int
    time_ns: int
    edits: dict[str, str]
    text: str = ""
    cl_ord_id: str = ""  # these two only on the answer to a request
    orig_cl_ord_id: str = ""
    last_quantity: int = 0
    last_price: int = 0
    refers_to: int = 0  # the number of the report that this busts or corrects
    is_first: bool = False
    is_repeat: bool = False
    cause: Cause = Cause.NONE
    earlier_quantity: int = 0  # the fill before this busted or corrected it
    earlier_price: int = 0

    def as_reported(self) -> Reported:
        terms = self.terms
        event = Reported(
            self.outcome,
            self.order_id,
            terms,
            self.status,
            self.leaves,
            self.filled,
            self.notional,
            1 if terms.side is Side.BUY else -1,
            NO_PRICE,
            NO_PRICE,
            self.text,
        )
        event.cl_ord_id, event.orig_cl_ord_id = self.cl_ord_id or terms.cl_ord_id, self.orig_cl_ord_id
        event.cause = self.cause
        if self.last_quantity:
            event.trade_id, event.last_quantity, event.last_price = self.number, self.last_quantity, self.last_price
        if self.outcome is Outcome.TRADED:
            event.liquidity = Liquidity.ADDED
        return event

    def fingerprint(self) -> int:
        return (self.as_reported().fingerprint() + self.number) & 0xFFFFFFFFFFFF


@dataclass
class ScriptedRefusal(Event):
    rejected: CancelRejected
    edits: dict[str, str]

    def fingerprint(self) -> int:
        return 2


@dataclass
class StepSkipped(Event):
    """For the operator: the order was in no state for this step."""

    terms: NewOrder
    action: str
    why: str

    def fingerprint(self) -> int:
        return 0
