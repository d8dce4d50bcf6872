# mypyc: compile
"""Turning a valid FIX message into an engine command. What depends on the market is left for the engine to check."""

import re
from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from openbell.engine.vocabulary.commands import (
    CancelOrder,
    MassCancel,
    NewCross,
    NewOrder,
    RefuseRequest,
    ReplaceOrder,
    RequestStatus,
)
from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import (
    MAX_QUANTITY,
    PLAIN,
    Attribution,
    CrossType,
    Instructions,
    OrdType,
    Peg,
    Routing,
    Side,
    TimeInForce,
    is_hidden,
)
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import reverse_route
from openbell.gateway.dialects.common.codes import ORD_TYPES, SIDES
from openbell.gateway.dialects.common.expiry import read_expire_date
from openbell.gateway.dialects.common.fields import (
    MAX_ECHO_LENGTH,
    MAX_ID_LENGTH,
    MAX_REPLY_TO_BYTES,
    UnacceptableError,
    read_coded,
    read_identifier,
    read_price,
    read_quantity,
)
from openbell.gateway.dialects.common.instruments import read_legs, read_symbol
from openbell.gateway.dialects.openbell.capacity import read_capacity
from openbell.gateway.dialects.openbell.codes import (
    ALL_SESSIONS,
    ATTRIBUTIONS,
    CROSS_TYPES,
    DESCRIPTIVE_EXEC_INSTS,
    DISPLAYS,
    ORDER_TERM_TAGS,
    PEG_PRICE_TYPES,
    PEGS,
    PREVENTIONS,
    ROUTINGS,
    STOCK_TRADE_TAGS,
    TIMES_IN_FORCE,
)
from openbell.gateway.dialects.openbell.echoes import merged, read_echoed, within_limit

MAX_CROSS_SIDES: Final = 100

# An order with none of these is plain. StrikePrice(202) shows that it names its series by parts.
_INSTRUCTION_TAGS: Final = vec[i64](
    sorted({202, 210, 432, 1094, 1138} | {tag for term, tag in ORDER_TERM_TAGS.items() if hasattr(PLAIN, term)})
)
_REPLACE_TERMS: Final = [(term, tag) for term, tag in ORDER_TERM_TAGS.items()]
_PREVENT_MATCH: Final = re.compile(r"([NOBDSd])([FM])([0-9A-Za-z]?)")


def new_order(session: str, message: Message, min_qty_each: bool) -> NewOrder:
    ord_type = read_coded(message, 40, ORD_TYPES, OrdType.LIMIT, "ord_type")
    unpriced = ord_type is OrdType.MARKET or ord_type is OrdType.STOP
    reply_to = _reply_to(message)
    symbol = "" if _has_legs(message) else read_symbol(message, "")
    is_option = not symbol or is_series(symbol)
    is_plain = not message.has_any(_INSTRUCTION_TAGS) and not (is_option and _eligibility(message))
    if not message.has(38) and (message.has(152) or message.has(516)) and not message.has(41) and not message.has(37):
        raise UnacceptableError(Reason.BAD_QUANTITY, "cannot give the size here; send OrderQty(38)", "cash_quantity")
    return NewOrder(
        session,
        read_identifier(message, 11, "cl_ord_id"),
        symbol,
        read_coded(message, 54, SIDES, Side.BUY, "side"),
        read_quantity(message, 38, "quantity"),
        NO_PRICE if unpriced or not message.has(44) else read_price(message, 44, "price"),
        ord_type,
        read_coded(message, 59, TIMES_IN_FORCE, TimeInForce.DAY, "time_in_force"),
        read_capacity(message, is_option),
        read_identifier(message, 1, "account"),
        reply_to,
        PLAIN if is_plain else _instructions(message, min_qty_each, is_option),
        within_limit(read_echoed(message, 0, message.count)),
    )


def _reply_to(message: Message) -> bytes:
    reply_to = reverse_route(message)
    if len(reply_to) > MAX_REPLY_TO_BYTES:
        text = f"the routing tags come to more than {MAX_REPLY_TO_BYTES} bytes"
        raise UnacceptableError(Reason.UNSUPPORTED, text, "")
    return reply_to


def _has_legs(message: Message) -> bool:
    """A simple order or cross may carry legs too, and is then a complex one."""
    return message.has(555) and (len(message.msg_type) > 1 or message.integer(555) > 0)


def cancel_order(session: str, message: Message) -> CancelOrder:
    return CancelOrder(session, read_identifier(message, 11, "cl_ord_id"), _reference(message, 41), _order_id(message))


def replace_order(session: str, message: Message, min_qty_each: bool) -> ReplaceOrder:
    terms = new_order(session, message, min_qty_each)
    given = [term for term, tag in _REPLACE_TERMS if message.has(tag)]
    if message.msg_type == b"AC" and "symbol" in given:
        given.remove("symbol")
    if not message.has(47) and (
        message.has(528) or (message.has(204) and (not terms.symbol or is_series(terms.symbol)))
    ):
        given.append("capacity")
    if message.has(44) and terms.price == NO_PRICE:
        given.remove("price")
    if message.has(111) and not terms.instructions.max_floor:
        given.remove("max_floor")
    if message.has(9400) and not terms.instructions.directed_to:
        given.remove("directed_to")
    if message.has(555) and not message.integer(555):
        given = [term for term in given if not term.startswith("leg_")]
    if terms.instructions is not PLAIN:
        given += [term for term in _given_otherwise(message, terms.instructions) if term not in given]
    return ReplaceOrder(terms, given, _reference(message, 41), _order_id(message), message.is_yes(9619))


def _given_otherwise(message: Message, instructions: Instructions) -> list[str]:
    """The terms that a replace spells with some tag other than the usual one."""
    given = {
        "max_floor": instructions.max_floor > 0,
        "expire_ns": message.has(432),
        "peg": instructions.peg is not Peg.NONE,
        "routing": instructions.routing is not PLAIN.routing,
        "all_sessions": bool(_eligibility(message)),
    }
    return [term for term, is_given in given.items() if is_given]


def fit_replace(request: ReplaceOrder, message: Message, old: NewOrder) -> None:
    """Settle what depends on the order that is being replaced."""
    if request.terms.echoed and old.echoed:
        request.terms.echoed = merged(old.echoed, request.terms.echoed)
    if not old.instructions.max_floor and not message.has(111) and "max_floor" in request.given:
        request.given.remove("max_floor")  # MaxShow(210) never gets a request refused; the answer names it instead


def unreadable_request(session: str, message: Message, fault: str) -> RefuseRequest:
    """The engine still has to find the order, to report its status and perhaps to cancel it."""
    is_replace, orig_cl_ord_id = message.msg_type != b"F", _reference(message, 41)
    cancel_order = is_replace and message.is_yes(9619)
    cl_ord_id = message.text(11)[:MAX_ECHO_LENGTH]
    return RefuseRequest(session, cl_ord_id, orig_cl_ord_id, _order_id(message), is_replace, cancel_order, fault)


def request_status(session: str, message: Message) -> RequestStatus:
    return RequestStatus(session, _reference(message, 11), _order_id(message))


def mass_cancel(session: str, message: Message) -> MassCancel:
    scope = message.text(530)
    if scope not in ("1", "2", "7"):
        text = "MassCancelRequestType(530) must be 1 (an instrument), 2 (the options on an underlying) or 7 (all)"
        raise UnacceptableError(Reason.UNSUPPORTED, text, "")
    symbol = read_symbol(message, "") if scope == "1" else ""
    underlying = read_identifier(message, 311 if message.has(311) else 55, "symbol") if scope == "2" else ""
    if scope != "7" and not symbol and not underlying:
        raise UnacceptableError(
            Reason.UNKNOWN_SYMBOL, f"is required when MassCancelRequestType(530) is {scope}", "symbol"
        )
    sign = 0 if not message.has(54) else 1 if read_coded(message, 54, SIDES, Side.BUY, "side") is Side.BUY else -1
    return MassCancel(session, read_identifier(message, 11, "cl_ord_id"), symbol, sign, underlying)


def new_cross(session: str, message: Message) -> NewCross:
    cross_type = CROSS_TYPES.get(message.integer(549))
    if cross_type is None:
        raise UnacceptableError(Reason.UNSUPPORTED, "must be 2 (PRIME), 4 (customer cross) or 6 (QCC)", "cross_type")
    if cross_type is CrossType.PRIME and message.integer(550) not in (1, 2):
        raise UnacceptableError(Reason.BAD_INSTRUCTIONS, "must give the agency side, 1 or 2 (rule C5)", "agency_side")
    auto_match = max(message.integer(9040), 0)
    if auto_match == 2 and not message.has(9044):
        raise UnacceptableError(Reason.BAD_PRICE, "is required when AutoMatch(9040) is 2 (rule C5)", "auto_match_limit")
    limit = read_price(message, 9044, "auto_match_limit") if auto_match == 2 else NO_PRICE
    orders = _cross_orders(session, message, cross_type)
    return NewCross(orders, message.integer(550) != 2, auto_match > 0, limit, message.integer(9849) == 1)


def _cross_orders(session: str, message: Message, cross_type: CrossType) -> list[NewOrder]:
    sides = message.entries(552)
    if not 2 <= len(sides) <= MAX_CROSS_SIDES:
        raise UnacceptableError(Reason.BAD_INSTRUCTIONS, f"must be from 2 to {MAX_CROSS_SIDES}", "sides")
    shared = NewOrder(session, "", "" if _has_legs(message) else read_symbol(message, ""), Side.BUY, 0)
    shared.ord_type = read_coded(message, 40, ORD_TYPES, OrdType.LIMIT, "ord_type")
    shared.time_in_force = read_coded(message, 59, TIMES_IN_FORCE, TimeInForce.DAY, "time_in_force")
    if shared.ord_type is OrdType.LIMIT and message.has(44):
        shared.price = read_price(message, 44, "price")
    shared.reply_to = _reply_to(message)
    shared.instructions = instructions = _instructions(message, False, True)
    instructions.cross_type, instructions.cross_id = cross_type, read_identifier(message, 548, "cross_id")
    if cross_type is CrossType.QCC:
        instructions.stock_trade = [read_identifier(message, tag, "") for tag in STOCK_TRADE_TAGS]
    orders: list[NewOrder] = []
    echoed = read_echoed(message, 0, sides[0][0]) + read_echoed(message, sides[-1][1], message.count)
    for start, end in sides:
        side = message.view(start, end)
        terms = shared.copy()
        terms.cl_ord_id, terms.account = read_identifier(side, 11, "cl_ord_id"), read_identifier(side, 1, "account")
        if not terms.cl_ord_id:
            raise UnacceptableError(Reason.BAD_INSTRUCTIONS, "is required on every side of a cross", "cl_ord_id")
        terms.side, terms.quantity = (
            read_coded(side, 54, SIDES, Side.BUY, "side"),
            read_quantity(side, 38, "quantity"),
        )
        terms.capacity = read_capacity(side, True)
        terms.echoed = within_limit(echoed + read_echoed(message, start, end))
        orders.append(terms)
    return orders


def _reference(message: Message, tag: i64) -> str:
    """One character past the limit is enough to match nothing."""
    text = message.text(tag)
    return text if len(text) <= MAX_ID_LENGTH else text[: MAX_ID_LENGTH + 1]


def _order_id(message: Message) -> int:
    """Clients that do not know the OrderID send a word such as NONE, which is as good as leaving it out."""
    return max(message.integer(37), 0)


def _instructions(message: Message, min_qty_each: bool, is_option: bool) -> Instructions:
    instructions = Instructions(
        display=read_coded(message, 9479, DISPLAYS, PLAIN.display, "display"),
        routing=read_coded(message, 9303, ROUTINGS, PLAIN.routing, "routing"),
        min_qty=read_quantity(message, 110, "min_qty"),
        min_qty_each=message.integer(1822) == 2 if message.has(1822) else min_qty_each,
        max_floor=read_quantity(message, 111, "max_floor"),
        stop_price=read_price(message, 99, "stop_price"),
        peg_offset=read_price(message, 211, "peg_offset"),
        expire_ns=_expire_ns(message),
        named_by_parts=message.has(202) and not is_series(message.text(55)),
        all_sessions=_is_for_all_sessions(message, is_option),
        auction_id=max(message.integer(9370), 0),
    )
    if not message.has(549):
        _read_cboe_terms(message, instructions)
    if _has_legs(message):
        read_legs(message, instructions)
    _read_exec_inst(message.text(18), instructions)
    if instructions.peg is Peg.NONE and message.has(1094):
        instructions.peg = PEG_PRICE_TYPES.get(message.integer(1094), Peg.NONE)
    if message.has(7928):
        read_prevent_match(message.text(7928), instructions)
    may_be_stock = not is_option or not (message.has(55) or message.has(555))  # a replace need not name its instrument
    is_displayed = not is_hidden(instructions.display) and message.char(40) != ord("P")
    if may_be_stock and is_displayed and not instructions.max_floor and not message.has(549):
        shown = message.decimal(210 if message.has(210) else 1138, 0)
        instructions.max_floor = shown if 0 < shown <= MAX_QUANTITY else 0
    return instructions


def _read_cboe_terms(message: Message, instructions: Instructions) -> None:
    instructions.locate_required = message.is_yes(114)
    instructions.discretion = read_price(message, 9622, "discretion")
    instructions.display_range = read_quantity(message, 8020, "display_range")
    attribution = instructions.attribution = read_coded(message, 9732, ATTRIBUTIONS, Attribution.NONE, "attribution")
    if attribution is Attribution.CLIENT or attribution is Attribution.FIRM_AND_CLIENT:
        instructions.client_id = read_identifier(message, 109, "client_id")
        if not instructions.client_id:
            raise UnacceptableError(Reason.BAD_INSTRUCTIONS, "is required to attribute an order to it", "client_id")
    if message.raw(9400) == b"DIRC":
        instructions.directed_to = read_identifier(message, 100, "directed_to")
        if not instructions.directed_to:
            raise UnacceptableError(
                Reason.BAD_INSTRUCTIONS, "DIRC needs the venue in ExDestination(100)", "directed_to"
            )
        if not message.has(9303):
            instructions.routing = Routing.ROUTABLE


def _expire_ns(message: Message) -> int:
    if message.has(432) and not message.has(126):
        return read_expire_date(message)
    return max(message.timestamp_ns(126), 0)


def _is_for_all_sessions(message: Message, is_option: bool) -> bool:
    if is_option and _eligibility(message) == b"A":
        return True
    sessions = [message.value_at(start) for start, _ in message.entries(386)]
    return any(session in ALL_SESSIONS for session in [message.raw(336), *sessions])


def _eligibility(message: Message) -> bytes:
    """Cboe's tag 22017, which is too high for the message's index."""
    for index in range(message.count):
        if message.tags[index] == 22017:
            return message.value_at(index)
    return b""


def _read_exec_inst(text: str, instructions: Instructions) -> None:
    for code in text.split():
        if code == "f":
            instructions.iso = True
        elif code == "6":
            if instructions.routing is Routing.ROUTABLE:
                raise UnacceptableError(Reason.BAD_INSTRUCTIONS, "6 is post only, which is not routable", "iso")
            instructions.routing = Routing.POST_ONLY
        elif code in DESCRIPTIVE_EXEC_INSTS:
            continue
        elif code not in PEGS:
            problem = f"{code} is not supported here; use f, 6, or one of the pegs {' '.join(PEGS)}"
            raise UnacceptableError(Reason.UNSUPPORTED, problem, "iso")
        elif instructions.peg is not Peg.NONE:
            raise UnacceptableError(Reason.BAD_INSTRUCTIONS, "may name only one peg (rule N7)", "peg")
        else:
            instructions.peg = PEGS[code]


def read_prevent_match(text: str, instructions: Instructions) -> None:
    match = _PREVENT_MATCH.fullmatch(text)
    if match is None:
        problem = "must be N, O, B, S, D or d, then F or M, then perhaps a letter or digit for the group (rule E4)"
        raise UnacceptableError(Reason.BAD_INSTRUCTIONS, problem, "prevent")
    instructions.prevent = PREVENTIONS[match[1]]
    instructions.prevent_by_member = match[2] == "F"
    instructions.prevent_group = match[3]
