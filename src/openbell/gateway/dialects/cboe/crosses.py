# mypyc: compile
"""Reading a cross: two sides, each of one or more allocations. Every allocation becomes an order."""

from typing import Final

from openbell.engine.vocabulary.commands import NewCross, NewOrder
from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import CrossType, Instructions, Side
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.cboe.checks import check_fields, invalid, not_simulated, read_account, read_name, require
from openbell.gateway.dialects.cboe.codes import CAPACITIES
from openbell.gateway.dialects.cboe.echoes import kept, read_echoed
from openbell.gateway.dialects.cboe.instruments import Instruments
from openbell.gateway.dialects.cboe.orders import TAGS_ON, check_effect, check_leg_effects, read_reply_to
from openbell.gateway.dialects.cboe.port import Port
from openbell.gateway.dialects.cboe.tags import CROSS
from openbell.gateway.dialects.common.codes import SIDES
from openbell.gateway.dialects.common.fields import read_price

MAX_CONTRA_ORDERS: Final = 10


def allocations(message: Message) -> list[tuple[bytes, int, int]]:
    """Each one's Side(54), and its range of fields."""
    found: list[tuple[bytes, int, int]] = []
    parts = message.entries(78)
    for start, end in message.entries(552)[:2]:
        side = message.view(start, end).raw(54)
        found += [(side, first, last) for first, last in parts if start <= first < end]
    return found


def new_cross(session: str, message: Message, port: Port, instruments: Instruments) -> NewCross:
    check_fields(message, CROSS)
    require(message, 44)
    if message.msg_type == b"s" and message.has(555):
        raise invalid(555, "a cross with legs has MsgType As")
    shared = _shared_terms(session, message, port, instruments)
    orders = _orders(message, shared, port)
    agency_buys = message.char(550) == ord("1")
    contra_orders = len([order for order in orders if (order.side is Side.BUY) != agency_buys])
    if len(orders) - contra_orders != 1 or not 1 <= contra_orders <= MAX_CONTRA_ORDERS:
        raise invalid(78, f"must be 1 on the agency side, and from 1 to {MAX_CONTRA_ORDERS} on the other")
    for side in (Side.BUY, Side.SELL):
        if sum([order.quantity for order in orders if order.side is side]) != shared.quantity:
            raise invalid(80, "each side's allocations must add up to OrderQty(38)", Reason.BAD_QUANTITY)
    if shared.instructions.cross_type is CrossType.QCC:
        return NewCross(orders, agency_buys)
    if contra_orders > 1:
        raise not_simulated(78, "an AIM with more than one contra order")
    auto_match, last_priority = message.raw(9040), message.char(9849) == ord("1")
    if last_priority and message.msg_type == b"As":
        raise not_simulated(9849, "last priority in a complex AIM")
    limit = NO_PRICE
    if auto_match == b"2":
        require(message, 9044, " when AutoMatch(9040) is 2")
        limit = read_price(message, 9044, "auto_match_limit")
    return NewCross(orders, agency_buys, auto_match not in (b"", b"0"), limit, last_priority)


def _shared_terms(session: str, message: Message, port: Port, instruments: Instruments) -> NewOrder:
    instructions = Instructions()
    symbol = "" if message.msg_type == b"As" else instruments.symbol(message)
    terms = NewOrder(session, "", symbol, Side.BUY, port.read_size(message, 38), read_price(message, 44, "price"))
    terms.instructions, terms.reply_to = instructions, read_reply_to(message)
    instructions.named_by_parts = True
    instructions.cross_id = read_name(message, 548)
    if message.char(549) == ord("2"):
        instructions.cross_type, instructions.stock_trade = CrossType.QCC, []
    else:
        instructions.cross_type = CrossType.PRIME
    firm = port.read_firm(message, 115)
    instructions.executing_firm = "" if firm == port.firm else firm
    if not symbol:
        instruments.read_strategy(message, instructions)
    elif not message.has(202) and not is_series(message.text(55)):
        terms.echoed = kept(55, message.raw(55))
    return terms


def _orders(message: Message, shared: NewOrder, port: Port) -> list[NewOrder]:
    sides, known = message.entries(552), TAGS_ON[CROSS]
    if len(sides) != 2:
        raise invalid(552, "must be 2")
    outside = read_echoed(message, 0, sides[0][0], known) + read_echoed(message, sides[1][1], message.count, known)
    clients = {message.view(start, end).raw(54): message.view(start, end).raw(109) for start, end in sides}
    orders: list[NewOrder] = []
    capacities: list[bytes] = []
    for side, start, end in allocations(message)[: MAX_CONTRA_ORDERS + 2]:
        part, terms = message.view(start, end), shared.copy()
        require(part, 47, " on each allocation")
        require(part, 80, " on each allocation")
        terms.cl_ord_id, terms.account = read_name(part, 11), read_account(part)
        terms.side, terms.quantity = SIDES[side[0]], port.read_size(part, 80)
        terms.capacity = CAPACITIES[part.char(47)]
        terms.echoed += outside + read_echoed(message, start, end, known)
        terms.echoed += kept(109, clients[side]) if clients[side] else b""
        terms.echoed += kept(47, b"L") if part.char(47) == ord("L") else b""
        if shared.symbol:
            check_effect(part, 77, part.raw(47))
        if side == message.raw(550):
            capacities.append(part.raw(47))
        orders.append(terms)
    check_leg_effects(message, shared.instructions, capacities)
    return orders
