"""Relaying another venue's bust or correction of a routed fill (rule N5).

The fill is undone as an operator's bust would undo it. A correction then books a new one, which is also the only way
that the feed has to show it.
"""

from openbell.engine.book.orders import Owner
from openbell.engine.lifecycle.bust import bust_side
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.routes import RelayedFill, RouteRecord
from openbell.engine.national.fills import take_corrected_fill
from openbell.engine.vocabulary.commands import AmendRoutedFill, BustTrade
from openbell.engine.vocabulary.tape import TradeBroken


def amend_fill(
    context: Context, market: Market | None, owner: Owner, record: RouteRecord, amendment: AmendRoutedFill
) -> None:
    fills = record.standing(amendment.ref_id)
    if not fills:
        return
    shares, notional = sum([fill.shares for fill in fills]), sum([fill.shares * fill.reported for fill in fills])
    text = f"{record.venue} {'corrected the trade, so it is booked again' if amendment.shares else 'busted the trade'}"
    for fill in fills:
        _undo(context, market, owner, record, fill, f"{text} (rule N5)")
    if amendment.shares:
        take_corrected_fill(context, market, owner, record, amendment, shares, fills[0].first_id)
    # The record follows the venue's own total, which some venues leave alone at a bust. What is still away is the same.
    if amendment.shares or amendment.filled != record.filled:
        record.filled += amendment.shares - shares
        record.quantity += amendment.shares - shares
        record.notional += amendment.shares * amendment.price - notional


def _undo(
    context: Context, market: Market | None, owner: Owner, record: RouteRecord, fill: RelayedFill, text: str
) -> None:
    order_ids, names = [record.order_id] * 2, [record.cl_ord_id] * 2
    bust = BustTrade(fill.trade_id, record.symbol, fill.shares, fill.price, [], order_ids, names)
    report = bust_side(context, owner, bust, 0 if record.sign() > 0 else 1)
    report.text = text
    if owner.find("", record.order_id) is None:  # its terms were made up just now, and a sale may have been short
        report.terms.side = record.side
    fill.shares = 0
    if market is not None:
        context.events.append(TradeBroken(market.listing, fill.trade_id))
