"""Finding all of a complex trade in the journal, from any number that it was reported or published under.

A trade on a strategy's book has one number for both orders, and the next few for its legs' prints. A legged trade has
one for each simple order that it met, and then one for the complex order. All of it is in one batch.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from openbell.engine.complex.checks import MAX_LEGS
from openbell.engine.core import Engine
from openbell.engine.vocabulary.commands import BustFill, BustTrade, Command, NewOrder
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.terms import Instructions, Side
from openbell.gateway.fills import Fill, fills_in, order_marks

_STRATEGY, _LEG = "3", "2"
Payloads = Callable[[], Iterable[bytes]]


@dataclass
class ComplexTrade:
    trade_id: int
    fill: Fill  # one of the strategy's
    fills: list[Fill]  # every order's, legs included
    prints: dict[int, str]  # the symbol that the feeds published each number under


def find_complex_trade(payloads: Payloads, trade_id: int) -> ComplexTrade | None:
    """It only reads files."""
    batch = [b""]

    def remembered() -> Iterator[bytes]:
        for batch[0] in payloads():
            yield batch[0]

    seen = None
    for _ in fills_in(remembered(), range(max(trade_id - MAX_LEGS, 0), trade_id + 1)):
        if batch[0] is not seen:
            seen = batch[0]
            for trade in _trades_in(fills_in([seen])):
                if trade_id in trade.prints:
                    return trade
    return None


def _number(fill: Fill) -> int:
    return int(re.split("[BS]", fill.exec_id)[0])


def _trades_in(fills: Iterable[Fill]) -> Iterator[ComplexTrade]:
    by_number: dict[int, list[Fill]] = defaultdict(list)
    for fill in {fill.exec_id: fill for fill in fills if not fill.busts}.values():
        by_number[_number(fill)].append(fill)
    for number, own in by_number.items():
        orders = [fill for fill in own if fill.multileg == _STRATEGY]
        legs = [fill for fill in own if fill.multileg == _LEG]
        if len(orders) == 2:
            series = sorted({leg.symbol for leg in legs if is_series(leg.symbol)})
            yield ComplexTrade(number, orders[0], own, dict(enumerate([orders[0].symbol, *series], number)))
        elif orders and (makers := _makers(by_number, number, sum(leg.quantity for leg in legs))):
            prints = {_number(fill): fill.symbol for fill in [*makers, orders[0]]}
            yield ComplexTrade(number, orders[0], makers + own, prints)


def _makers(by_number: dict[int, list[Fill]], number: int, contracts: int) -> list[Fill]:
    """Empty unless they are all there, which they are not in a batch that only sends one session's reports again."""
    makers: list[Fill] = []
    while contracts > 0 and len(fills := by_number.get(number - len(makers) - 1, [])) == 1:
        makers.append(fills[0])
        contracts -= fills[0].quantity
    return [] if contracts else makers[::-1]


def finished_quantities(engine: Engine, trade: ComplexTrade) -> dict[int, int]:
    """By OrderID, what the trade's finished complex orders have filled. Only the journal has their legs' prices."""
    quantities = {}
    for fill in trade.fills:
        owner = engine.orders.owner(fill.session)
        order = None if fill.multileg != _STRATEGY or fill.order_id in owner.by_id else owner.find("", fill.order_id)
        if order is not None:
            quantities[order.id] = order.filled
    return quantities


def bust_commands(payloads: Payloads, trade: ComplexTrade, finished: dict[int, int]) -> list[Command] | None:
    """Empty if it has been busted already, and None if some fills of `finished` are missing. It only reads files."""
    marks = {mark for fill in trade.fills if fill.multileg == _STRATEGY for mark in order_marks(fill.order_id)}
    found = fills_in(payload for payload in payloads() if any(mark in payload for mark in marks))
    history = {fill.exec_id: fill for fill in found}
    busted = {fill.busts for fill in history.values()}
    if trade.fill.exec_id in busted:
        return []
    gone = busted | {fill.exec_id for fill in trade.fills}
    standing = [fill for fill in history.values() if not fill.busts and fill.exec_id not in gone]
    for order_id, filled in finished.items():
        own = [fill for fill in [*standing, *trade.fills] if fill.order_id == order_id and fill.multileg == _STRATEGY]
        if sum(fill.quantity for fill in own) < filled:
            return None
    commands: list[Command] = [_bust(fill, trade, standing) for fill in trade.fills if fill.multileg != _LEG]
    return commands + [BustTrade(number, symbol, 0, 0, [], [], []) for number, symbol in trade.prints.items()]


def _bust(fill: Fill, trade: ComplexTrade, standing: list[Fill]) -> BustFill:
    side = Side.BUY if fill.side == "1" else Side.SELL
    terms = NewOrder(fill.session, fill.cl_ord_id, fill.symbol, side, fill.quantity, fill.price)
    legs = [leg for leg in trade.fills if leg.multileg == _LEG and leg.order_id == fill.order_id]
    if legs:
        terms.instructions = Instructions(
            leg_symbols=[leg.symbol for leg in legs],
            leg_ratios=[
                leg.quantity // fill.quantity * (1 if (leg.side == "1") == (side is Side.BUY) else -1) for leg in legs
            ],
            leg_ref_ids=[""] * len(legs),
            stock_leg_side=next((Side(int(leg.side)) for leg in legs if leg.side in ("5", "6")), Side.SELL),
        )
    earlier = [other for other in standing if other.order_id == fill.order_id]
    notionals = [sum(other.quantity * other.price for other in earlier if other.symbol == leg.symbol) for leg in legs]
    sign = 1 if "B" in fill.exec_id else -1
    return BustFill(_number(fill), fill.order_id, sign, terms, [leg.price for leg in legs], list(map(str, notionals)))
