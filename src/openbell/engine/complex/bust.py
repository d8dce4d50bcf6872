"""Undoing one order's part in a complex trade."""

from dataclasses import replace

from openbell.engine.book.orders import Owner
from openbell.engine.lifecycle.bust import bust_side
from openbell.engine.lifecycle.context import Context
from openbell.engine.vocabulary.commands import BustFill, BustTrade
from openbell.engine.vocabulary.events import Outcome, Reported
from openbell.engine.vocabulary.prices import NO_PRICE


def bust_fill(context: Context, owner: Owner, bust: BustFill) -> None:
    """The order's report, and then one for each of its legs, as when it traded."""
    terms = bust.terms
    ids, names = [bust.order_id] * 2, [terms.cl_ord_id] * 2
    trade = BustTrade(bust.trade_id, terms.symbol, terms.quantity, terms.price, [], ids, names)
    report, ratios = bust_side(context, owner, trade, 0 if bust.sign > 0 else 1), terms.instructions.leg_ratios
    if ratios is None:
        return
    if report.terms.instructions.leg_symbols is None:  # a finished order's legs are not kept
        report.terms = report.terms.copy()
        report.terms.side, report.terms.instructions = terms.side, replace(terms.instructions)
    notionals = [int(notional) for notional in bust.leg_notionals]
    order = owner.by_id.get(bust.order_id) or owner.quotes.get(bust.order_id)
    if order is not None and order.leg_notionals is not None:  # it may have traded again since the journal was read
        notionals = order.leg_notionals
        for index, ratio in enumerate(ratios):
            notionals[index] -= terms.quantity * abs(ratio) * bust.leg_prices[index]
    for index, ratio in enumerate(ratios):
        leaves, filled = report.leaves * abs(ratio), report.filled * abs(ratio)
        leg = Reported(
            Outcome.BUSTED,
            report.order_id,
            report.terms,
            report.status,
            leaves,
            filled,
            notionals[index] if filled else 0,
            report.sign,
            NO_PRICE,
            NO_PRICE,
            report.text,
        )
        leg.leg, leg.trade_id = index, bust.trade_id
        leg.last_quantity, leg.last_price = terms.quantity * abs(ratio), bust.leg_prices[index]
        context.events.append(leg)
