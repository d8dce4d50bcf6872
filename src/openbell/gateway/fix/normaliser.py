# mypyc: compile
"""Turning a valid FIX message into an engine command. What depends on the market is left for the engine to check."""

import re
from typing import Final, TypeVar

from librt.vecs import vec
from mypy_extensions import i64

from openbell.engine.commands import CancelOrder, MassCancel, NewOrder, RefuseRequest, ReplaceOrder, RequestStatus
from openbell.engine.events import Reason, Refusal
from openbell.engine.prices import MAX_PRICE, NO_PRICE, format_price
from openbell.engine.terms import MAX_QUANTITY, PLAIN, Capacity, Instructions, OrdType, Peg, Side, TimeInForce
from openbell.gateway.fix.codes import (
    CAPACITIES,
    DISPLAYS,
    ORD_TYPES,
    PEGS,
    PREVENTIONS,
    ROUTINGS,
    SIDES,
    TERM_TAGS,
    TIMES_IN_FORCE,
)
from openbell.gateway.fix.message import Message, quoted
from openbell.gateway.fix.values import TOO_FINE
from openbell.gateway.fix.wire import reverse_route

T = TypeVar("T")

# These are kept for as long as the order is remembered, so they need a limit.
MAX_ID_LENGTH: Final = 64
MAX_REPLY_TO_BYTES: Final = 256
MAX_ECHO_LENGTH: Final = 256  # of a value that a refusal quotes back

_INSTRUCTION_TAGS: Final = vec[i64]([18, 99, 110, 111, 126, 211, 1822, 7928, 9303, 9479])
_REPLACE_TERMS: Final = [(term, tag) for term, tag in TERM_TAGS.items() if tag not in (11, 41)]
_PREVENT_MATCH: Final = re.compile(r"([NOBD])([FM])([0-9A-Za-z]?)")


class UnacceptableError(Exception):
    """A well-formed request that we will not take."""

    def __init__(self, reason: Reason, text: str, term: str) -> None:
        super().__init__(text)
        self.refusal = Refusal(reason, text, term)


def new_order(session: str, message: Message, min_qty_each: bool) -> NewOrder:
    ord_type = _coded(message, 40, ORD_TYPES, OrdType.LIMIT, "ord_type")
    unpriced = ord_type is OrdType.MARKET or ord_type is OrdType.STOP
    reply_to = reverse_route(message)
    if len(reply_to) > MAX_REPLY_TO_BYTES:
        raise UnacceptableError(
            Reason.UNSUPPORTED, f"the routing tags come to more than {MAX_REPLY_TO_BYTES} bytes", ""
        )
    return NewOrder(
        session,
        _identifier(message, 11, "cl_ord_id"),
        _symbol(message),
        _coded(message, 54, SIDES, Side.BUY, "side"),
        _quantity(message, 38, "quantity"),
        NO_PRICE if unpriced or not message.has(44) else _price(message, 44, "price"),
        ord_type,
        _coded(message, 59, TIMES_IN_FORCE, TimeInForce.DAY, "time_in_force"),
        _capacity(message),
        _identifier(message, 1, "account"),
        reply_to,
        _instructions(message, min_qty_each) if message.has_any(_INSTRUCTION_TAGS) else PLAIN,
    )


def cancel_order(session: str, message: Message) -> CancelOrder:
    return CancelOrder(session, _identifier(message, 11, "cl_ord_id"), _reference(message, 41), _order_id(message))


def replace_order(session: str, message: Message, min_qty_each: bool) -> ReplaceOrder:
    terms = new_order(session, message, min_qty_each)
    given = [term for term, tag in _REPLACE_TERMS if message.has(tag)]
    if message.has(528) and not message.has(47):
        given.append("capacity")
    if message.has(44) and terms.price == NO_PRICE:
        given.remove("price")
    if message.has(111) and not terms.instructions.max_floor:
        given.remove("max_floor")
    return ReplaceOrder(terms, given, _reference(message, 41), _order_id(message), message.is_yes(9619))


def unreadable_request(session: str, message: Message, fault: str) -> RefuseRequest:
    """The engine still has to find the order, to report its status and perhaps to cancel it."""
    is_replace, orig_cl_ord_id = message.msg_type == b"G", _reference(message, 41)
    cancel_order = is_replace and message.is_yes(9619)
    cl_ord_id = message.text(11)[:MAX_ECHO_LENGTH]
    return RefuseRequest(session, cl_ord_id, orig_cl_ord_id, _order_id(message), is_replace, cancel_order, fault)


def request_status(session: str, message: Message) -> RequestStatus:
    return RequestStatus(session, _reference(message, 11), _order_id(message))


def mass_cancel(session: str, message: Message) -> MassCancel:
    scope = message.char(530)
    if scope != ord("1") and scope != ord("7"):
        raise UnacceptableError(Reason.UNSUPPORTED, "MassCancelRequestType(530) must be 1 (a symbol) or 7 (all)", "")
    if scope == ord("1") and not message.has(55):
        raise UnacceptableError(Reason.UNKNOWN_SYMBOL, "is required when MassCancelRequestType(530) is 1", "symbol")
    sign = 0 if not message.has(54) else 1 if _coded(message, 54, SIDES, Side.BUY, "side") is Side.BUY else -1
    return MassCancel(
        session, _identifier(message, 11, "cl_ord_id"), _symbol(message) if scope == ord("1") else "", sign
    )


def _coded(message: Message, tag: i64, table: dict[int, T], default: T, term: str) -> T:
    code = message.char(tag)
    if not code:
        return default
    value = table.get(code)
    if value is None:
        supported = " ".join([chr(known) for known in table])
        raise UnacceptableError(Reason.UNSUPPORTED, f"{chr(code)} is not supported here; use one of {supported}", term)
    return value


def _identifier(message: Message, tag: i64, term: str) -> str:
    text = message.text(tag)
    if len(text) > MAX_ID_LENGTH:
        raise UnacceptableError(Reason.UNSUPPORTED, f"must be at most {MAX_ID_LENGTH} characters", term)
    return text


def _reference(message: Message, tag: i64) -> str:
    """One character past the limit is enough to match nothing."""
    text = message.text(tag)
    return text if len(text) <= MAX_ID_LENGTH else text[: MAX_ID_LENGTH + 1]


def _order_id(message: Message) -> int:
    """Clients that do not know the OrderID send a word such as NONE, which is as good as leaving it out."""
    return max(message.integer(37), 0)


def _symbol(message: Message) -> str:
    if message.has(167) and message.raw(167) != b"CS":
        text = f"SecurityType(167) {quoted(message.raw(167))} is not traded here; send CS or leave it out"
        raise UnacceptableError(Reason.UNSUPPORTED, text, "")
    symbol = _identifier(message, 55, "symbol")
    return f"{symbol}.{_identifier(message, 65, 'symbol')}" if message.has(65) else symbol


def _quantity(message: Message, tag: i64, term: str) -> int:
    if not message.has(tag):
        return 0
    quantity = message.decimal(tag, 0)
    if not 0 <= quantity <= MAX_QUANTITY:
        raise UnacceptableError(Reason.BAD_QUANTITY, f"must be a whole number from 1 to {MAX_QUANTITY}", term)
    return quantity


def _price(message: Message, tag: i64, term: str) -> int:
    if not message.has(tag):
        return 0
    price = message.decimal(tag, 4)
    if price == TOO_FINE:
        raise UnacceptableError(
            Reason.BAD_PRICE, "is off the tick: it has more than four decimal places (rule E1)", term
        )
    if not -MAX_PRICE <= price <= MAX_PRICE:
        raise UnacceptableError(Reason.BAD_PRICE, f"is beyond the highest price, {format_price(MAX_PRICE)}", term)
    return price


def _capacity(message: Message) -> Capacity:
    if message.has(47) and message.has(528) and message.char(47) != message.char(528):
        raise UnacceptableError(Reason.BAD_INSTRUCTIONS, "disagrees with OrderCapacity(528); send only one", "capacity")
    return _coded(message, 47 if message.has(47) else 528, CAPACITIES, Capacity.AGENCY, "capacity")


def _instructions(message: Message, min_qty_each: bool) -> Instructions:
    instructions = Instructions(
        display=_coded(message, 9479, DISPLAYS, PLAIN.display, "display"),
        routing=_coded(message, 9303, ROUTINGS, PLAIN.routing, "routing"),
        min_qty=_quantity(message, 110, "min_qty"),
        min_qty_each=message.integer(1822) == 2 if message.has(1822) else min_qty_each,
        max_floor=_quantity(message, 111, "max_floor"),
        stop_price=_price(message, 99, "stop_price"),
        peg_offset=_price(message, 211, "peg_offset"),
        expire_ns=max(message.timestamp_ns(126), 0),
    )
    _read_exec_inst(message.text(18), instructions)
    if message.has(7928):
        _read_prevent_match(message.text(7928), instructions)
    return instructions


def _read_exec_inst(text: str, instructions: Instructions) -> None:
    for code in text.split():
        if code == "f":
            instructions.iso = True
        elif code not in PEGS:
            problem = f"{code} is not supported here; use f, or one of the pegs {' '.join(PEGS)}"
            raise UnacceptableError(Reason.UNSUPPORTED, problem, "peg")
        elif instructions.peg is not Peg.NONE:
            raise UnacceptableError(Reason.BAD_INSTRUCTIONS, "may name only one peg (rule N7)", "peg")
        else:
            instructions.peg = PEGS[code]


def _read_prevent_match(text: str, instructions: Instructions) -> None:
    match = _PREVENT_MATCH.fullmatch(text)
    if match is None:
        problem = "must be N, O, B or D, then F or M, then perhaps a letter or digit for the group (rule E4)"
        raise UnacceptableError(Reason.BAD_INSTRUCTIONS, problem, "prevent")
    instructions.prevent = PREVENTIONS[match[1]]
    instructions.prevent_by_member = match[2] == "F"
    instructions.prevent_group = match[3]
