"""Putting a journal's fills together as trades."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from openbell.engine.vocabulary.prices import format_price
from openbell.engine.vocabulary.terms import TRADE_NUMBERS
from openbell.gateway.fills import Fill

_STRATEGY, _LEG = "3", "2"
_KINDS = {"X": "routed", "C": "auction"}


@dataclass(slots=True)
class Trade:
    """A routed trade has the away venue in place of one session."""

    time: str
    trade_id: int
    symbol: str
    quantity: int
    price: str
    buyer: str
    buyer_cl_ord_id: str
    seller: str
    seller_cl_ord_id: str
    kind: str
    busted: bool = False


def trades_in(fills: Iterable[Fill]) -> list[Trade]:
    """A complex trade counts as its legs. A report that was sent twice changes nothing the second time."""
    trades: dict[tuple[int, str], Trade] = {}
    for fill in fills:
        key = int(re.split("[BS]", fill.busts or fill.exec_id)[0]), fill.symbol
        if fill.busts and key in trades:  # which it is, unless its segment has been archived
            trades[key].busted = True
        elif not fill.busts and fill.multileg != _STRATEGY:
            trade = trades.setdefault(key, _new_trade(key[0], fill))
            cl_ord_id = fill.cl_ord_id.encode("latin1").decode(errors="backslashreplace")
            if fill.side == "1":
                trade.buyer, trade.buyer_cl_ord_id = fill.session, cl_ord_id
            else:
                trade.seller, trade.seller_cl_ord_id = fill.session, cl_ord_id
    return list(_join_legs(sorted(trades.values(), key=lambda t: (t.trade_id % TRADE_NUMBERS, t.symbol))))


def _new_trade(trade_id: int, fill: Fill) -> Trade:
    time = f"{fill.time[:4]}-{fill.time[4:6]}-{fill.time[6:8]}T{fill.time[9:]}Z"
    kind = "leg" if fill.multileg == _LEG else _KINDS.get(fill.liquidity, "book")
    price = format_price(fill.price)
    return Trade(time, trade_id, fill.symbol, fill.quantity, price, fill.venue, "", fill.venue, "", kind)


def _join_legs(trades: list[Trade]) -> Iterator[Trade]:
    """A leg that trades with simple orders has one fill, numbered after all of theirs. Theirs are the trades."""
    one_sided: dict[str, list[Trade]] = defaultdict(list)
    for trade in trades:
        if trade.buyer and trade.seller:
            yield trade
        elif trade.kind == "leg" and trade.symbol in one_sided:
            for simple in one_sided.pop(trade.symbol):
                simple.kind = "leg"
                if trade.buyer:
                    simple.buyer, simple.buyer_cl_ord_id = trade.buyer, trade.buyer_cl_ord_id
                else:
                    simple.seller, simple.seller_cl_ord_id = trade.seller, trade.seller_cl_ord_id
        else:
            if trade.kind != "leg":
                one_sided[trade.symbol].append(trade)
            yield trade
