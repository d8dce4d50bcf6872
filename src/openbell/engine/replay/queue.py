"""Which of the clients' resting orders a row of history fills. The history's own orders never trade with each other."""

from typing import Final

from mypy_extensions import i64

from openbell.engine.book.orders import RESERVE, Order, Owner, priority_of
from openbell.engine.book.side import Walk
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.matching import Match
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import MAX_QUANTITY, Side, TradeKind, TradingState

# How the history comes to a price.
QUOTES: Final = 0  # with a new order, which passes over its own
TRADES: Final = 1  # with a trade, which is spent on the first of its own orders at that price
CROSSES: Final = 2  # as TRADES, with everyone filled at the one price


def stranger(owner: Owner, market: EquityMarket, sign: i64) -> Order:
    """Someone in the history whose order it does not show. It is never on the book, and never runs out."""
    side = Side.BUY if sign > 0 else Side.SELL
    return Order(0, owner, NewOrder(owner.session, "", market.listing.symbol, side, 8 * MAX_QUANTITY))


def fill_clients(owner: Owner, market: EquityMarket, sign: i64, price: int, shares: int, how: i64) -> int:
    """Trade up to `shares` with the clients on one side, as far as `price`. Returns how many they got."""
    side = market.side(sign)
    if not side.reaches(price) or market.state is not TradingState.OPEN:
        return 0
    walk, left = Walk(side, RESERVE), shares
    matches: list[Match] = []
    met: set[int] = set()
    while left and (slot := walk.step()) is not None and slot.level.rank >= price * sign:
        maker, at = slot.order, slot.level.price
        if maker.owner is owner:
            if at == price and how != QUOTES:
                break
        elif maker.id in met or left >= maker.minimum():
            met.add(maker.id)
            matches.append(Match(maker, min(slot.size, left), price if how == CROSSES else at))
            left -= matches[-1].quantity
    if matches:
        taker = stranger(owner, market, -sign)
        for match in matches:
            market.trade(taker, match.maker, match.quantity, match.price, TradeKind.REGULAR)
        market.traded(matches)
    return shares - left


def is_crossed(owner: Owner, market: EquityMarket) -> bool:
    """Whether the history's own orders lock or cross, as they may until its reopening cross."""
    bid, ask = _best_of(owner, market, 1), _best_of(owner, market, -1)
    return bid != NO_PRICE and ask != NO_PRICE and bid >= ask


def _best_of(owner: Owner, market: EquityMarket, sign: i64) -> int:
    walk = Walk(market.side(sign), RESERVE)
    while (slot := walk.step()) is not None:
        if slot.order.owner is owner:
            return slot.level.price
    return NO_PRICE


def uncross(owner: Owner, market: EquityMarket) -> None:
    """The history may have quoted through clients' orders while nothing could trade. They enter again."""
    crossed: list[Order] = []
    for sign in (1, -1):
        facing = market.side(-sign).best()
        if facing != NO_PRICE:
            crossed += [order for order in market.side(sign).beyond(facing - sign) if order.owner is not owner]
    for order in sorted(crossed, key=priority_of):
        if order.slot is not None:
            market.take_off_book(order)
            market.work(order, False)
