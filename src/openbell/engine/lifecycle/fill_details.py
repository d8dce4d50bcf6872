"""Telling each fill of a command what the feed and the other side saw of it, for the sessions that ask."""

from typing import final

from openbell.engine.book.orders import Owner
from openbell.engine.vocabulary.events import FillDetail, Outcome, Reported
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.tape import Event, HiddenTraded, OrderExecuted
from openbell.engine.vocabulary.terms import TradeKind


@final
class _Print:
    def __init__(self, symbol: str, quantity: int, kind: TradeKind, was_displayed: bool, was_improved: bool) -> None:
        self.symbol = symbol
        self.quantity = quantity
        self.kind = kind
        self.was_displayed = was_displayed
        self.was_improved = was_improved


def describe_fills(events: list[Event], owners: dict[str, Owner]) -> None:
    fills = [event for event in events if isinstance(event, Reported) and event.outcome is Outcome.TRADED]
    if not fills:
        return
    prints, sides = _prints_of(events), dict[int, list[Reported]]()
    for fill in fills:
        if fill.leg < 0:
            sides.setdefault(fill.trade_id, []).append(fill)
    for fill in fills:
        if owners[fill.terms.session].settings.describes_fills:
            fill.detail = _describe(fill, prints, sides, owners)


def _prints_of(events: list[Event]) -> dict[int, _Print]:
    prints: dict[int, _Print] = {}
    for event in events:
        if isinstance(event, OrderExecuted):
            improved = event.price != event.display_price
            prints[event.trade_id] = _Print(event.listing.symbol, event.quantity, event.kind, True, improved)
        elif isinstance(event, HiddenTraded):
            prints[event.trade_id] = _Print(event.listing.symbol, event.quantity, event.kind, False, False)
    return prints


def _describe(
    fill: Reported, prints: dict[int, _Print], sides: dict[int, list[Reported]], owners: dict[str, Owner]
) -> FillDetail:
    first = prints.get(fill.trade_id)
    if first is None:  # a late fill from another venue, in an instrument that has been delisted
        return FillDetail([], TradeKind.REGULAR, False, False, None, "")
    legs = fill.terms.instructions.leg_symbols
    symbol = first.symbol if legs is None or fill.leg < 0 else legs[fill.leg]
    # The legs print before a package that legs in, and after any other.
    step = -1 if fill.leg >= 0 and first.kind is TradeKind.LEGGED else 1
    own = [] if fill.leg >= 0 and not is_series(symbol) else _own_prints(fill, symbol, prints, step)
    trade_id = own[0][0] if own and step < 0 else fill.trade_id
    others = [side.terms for side in sides.get(trade_id, []) if side.order_id != fill.order_id]
    contra = others[0] if others else None
    firm = "" if contra is None else contra.instructions.executing_firm or owners[contra.session].firm
    return FillDetail(own, first.kind, first.was_displayed, first.was_improved, contra, firm)


def _own_prints(fill: Reported, symbol: str, prints: dict[int, _Print], step: int) -> list[tuple[int, int]]:
    """One trade's prints have consecutive IDs."""
    own: list[tuple[int, int]] = []
    trade_id, left = fill.trade_id, fill.last_quantity
    while left > 0 and (found := prints.get(trade_id)) is not None:
        if found.symbol == symbol:
            own.append((trade_id, found.quantity))
            left -= found.quantity
        trade_id += step
    return sorted(own)
