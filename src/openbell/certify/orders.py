"""An order as the venue has reported it, and those reports in each FIX version."""

import re
import time
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import count

from openbell.certify.dialects import Dialect
from openbell.certify.session import Session
from openbell.client.message import Message, frame
from openbell.gateway.faults.spoiled import Fields, encode

NEW_ORDER, CANCEL, REPLACE, EXECUTION_REPORT, CANCEL_REJECT, DONT_KNOW = "DFG89Q"
NEW, PART_FILLED, FILLED, DONE_FOR_DAY, CANCELED, REPLACED, PENDING_CANCEL = "0123456"
RESTATED, PENDING_REPLACE, TRADE, CORRECTED, BUSTED = "DEFGH"
TRADE_CANCEL_CORRECT = "UCC"
MARKET_PRICE = Decimal(10)  # for an order that has no limit
MAX_UNFINISHED = 100

_ECHOED = (1, 55, 65, 48, 22, 167, 200, 205, 541, 201, 202, 207, 54, 40)
_TRANSACTION_TYPES = {BUSTED: "1", CORRECTED: "2"}


def decimal(message: Message, tag: int) -> Decimal | None:
    text = message.get(tag, "")
    return Decimal(text) if re.fullmatch(r"-?([0-9]{1,15}(\.[0-9]{0,20})?|\.[0-9]{1,20})", text) else None


def plain(value: Decimal) -> str:
    return f"{value.normalize():f}"


@dataclass
class Order:
    message: Message
    order_id: str
    client_id: str  # the last ClOrdID that was accepted
    quantity: Decimal
    price: Decimal | None
    used_ids: set[str]
    refused_ids: set[str] = field(default_factory=set)
    fills: dict[str, tuple[Decimal, Decimal]] = field(default_factory=dict)  # quantity and price, by ExecID
    requests: list[Message] = field(default_factory=list)  # cancels and replaces that have no final answer
    pending: str = ""  # the OrdStatus while a request is acknowledged as pending
    ended: str = ""  # CANCELED or DONE_FOR_DAY

    @property
    def filled(self) -> Decimal:
        return sum((quantity for quantity, _ in self.fills.values()), Decimal(0))

    @property
    def leaves(self) -> Decimal:
        return Decimal(0) if self.ended else max(Decimal(0), self.quantity - self.filled)

    @property
    def status(self) -> str:
        return self.ended or self.pending or (NEW if not self.fills else PART_FILLED if self.leaves else FILLED)

    @property
    def average_price(self) -> Decimal:
        value = sum((quantity * price for quantity, price in self.fills.values()), Decimal(0))
        return Decimal(f"{value / self.filled:.8f}") if self.fills else value


class Blotter:
    """What lasts through a run: the venue's IDs, and the orders that earlier cases left open."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        # Whole numbers, as FIX 4.0 wants, that a client which remembers an earlier run has not seen.
        self._ids = count(int(time.time() * 100) % 1_000_000_000)
        self.unfinished: list[Order] = []
        self.client_ids: set[str] = set()
        self.saw_order = False
        self.waited_in_vain = False
        self.saw_request = False
        self.requests_missed = 0

    def next_id(self, is_order: bool = False) -> str:
        return self.dialect.spell(next(self._ids), is_order)

    def open(self, message: Message) -> Order:
        client_id = message.get(11, "")
        self.saw_order = True
        self.client_ids.add(client_id)
        quantity = decimal(message, 38) or Decimal(0)
        order = Order(message, self.next_id(is_order=True), client_id, quantity, decimal(message, 44), {client_id})
        self.unfinished = [*(old for old in self.unfinished[-MAX_UNFINISHED:] if old.leaves), order]
        return order

    def stranger(self) -> Order:
        """A canceled order that is none of the client's."""
        message = Message(frame("FIX.4.4", encode({35: NEW_ORDER, 55: "ZVZZT", 54: 1, 40: 2})))
        return Order(message, self.next_id(is_order=True), "CERTIFY", Decimal(100), MARKET_PRICE, set(), ended=CANCELED)

    def remember(self, session: Session) -> None:
        """Orders that came during a session case, which answers none."""
        for message in session.heard:
            if message[35] == NEW_ORDER and message.get(11, "") not in self.client_ids:
                self.open(message)


def execution_report(session: Session, order: Order, exec_id: str, kind: str, more: Fields) -> dict[int, object]:
    """`kind` is FIX 4.4's ExecType. Before 4.3 a trade took its ExecType from OrdStatus, and had an ExecTransType."""
    version, status = session.application, order.status
    exec_type = kind
    if version <= 42 and kind in (TRADE, BUSTED, CORRECTED):
        exec_type = PART_FILLED if order.leaves else FILLED
    if version <= 42 and kind == REPLACED and status == NEW:
        status = REPLACED
    if version <= 41:  # one pending state stood for both
        exec_type, status = (PENDING_CANCEL if code == PENDING_REPLACE else code for code in (exec_type, status))
    fields: dict[int, object] = {
        37: order.order_id,
        11: order.client_id,
        41: None,
        17: exec_id,
        20: _TRANSACTION_TYPES.get(kind, "0") if version <= 42 else None,
        150: exec_type,
        39: status,
        **{tag: order.message.get(tag) for tag in _ECHOED},
        38: plain(order.quantity),
        44: None if order.price is None else plain(order.price),
        32: 0 if version <= 42 else None,
        31: 0 if version <= 42 else None,
        151: plain(order.leaves),
        14: plain(order.filled),
        6: plain(order.average_price),
        60: session.now(),
        **more,
    }
    return fields | dict.fromkeys([41, 150, 151] if version == 40 else [])


def trade_cancel_correct(session: Session, order: Order, exec_id: str, kind: str, more: Fields) -> dict[int, object]:
    """Cboe's bust or correction, which says nothing of the order's state."""
    return {
        37: order.order_id,
        11: order.client_id,
        17: exec_id,
        20: _TRANSACTION_TYPES[kind],
        **{tag: order.message.get(tag) for tag in (55, 65, 167, 200, 205, 201, 202, 54)},
        42: session.now(),
        60: session.now(),
        **more,
    }


def cancel_reject(session: Session, order: Order, request: Message) -> dict[int, object]:
    version = session.application
    return {
        37: order.order_id,
        11: request.get(11),
        41: order.client_id if version >= 41 else None,
        39: order.status if version >= 41 else None,
        434: (1 if request[35] == CANCEL else 2) if version >= 42 else None,
        102: 0 if not order.leaves else 2 if version >= 42 else None,  # too late, or the venue's choice
    }
