"""Cancelled orders that stay on a stock's book and feed until their turn, so that a huge cancel's first step is short.

Nothing may meet one. So whatever could is preceded by their removal, and every report is as if they had gone at once.
A command or a timer that is not known here removes them all.
"""

from itertools import islice
from typing import Final

from openbell.engine.auctions.stocks.updates import AUCTION_UPDATE
from openbell.engine.book.orders import Ending, Order, Owner
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle import context as timers
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.requests.cancelling import PER_TURN, is_waiting
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import OrdType, Peg, Side, Status, TradingState

# These trade in no stock, and move no order that lingers.
_HARMLESS: Final = (
    cmd.CancelOrder,
    cmd.RequestStatus,
    cmd.RefuseRequest,
    cmd.NoteRefusal,
    cmd.MassCancel,
    cmd.Purge,
    cmd.CancelOnDisconnect,
    cmd.SetKillSwitch,
    cmd.ForgetHistory,
    cmd.Tick,
    cmd.MassQuote,
    cmd.CancelQuotes,
    cmd.PullQuotes,
)
_HARMLESS_TIMERS: Final = (timers.EXPIRY, timers.PERIOD_END, timers.OPENING_UPDATES)
_TIMERS_OF_ONE_MARKET: Final = (timers.FEEDBACK, AUCTION_UPDATE)


def allows_lingering(market: Market) -> bool:
    """Only where nothing trades but an incoming order."""
    if not isinstance(market, EquityMarket) or market.state is not TradingState.OPEN or market.context.holding:
        return False
    offer = market.asks.best()
    if offer != NO_PRICE and market.bids.reaches(offer):  # a minimum takes its price from the orders that it locks
        return False
    return not market.is_leg and not market.short_sale_restricted and not market.has_orders_that_act()


def stands_still(order: Order) -> bool:
    """Whether it is displayed where it is ranked, and filed under nothing that would move it."""
    if order.slot is None or order.display_price != order.price:
        return False
    return order.watch is None and order.second_watch is None and order.other_watches is None


def linger(context: Context, order: Order, ending: Ending, cause: Cause) -> None:
    order.status, order.ending, order.cause = Status.CANCEL_PENDING, ending, cause
    context.cancelling.append(order)
    context.lingering.add(order.terms.symbol)


def before_command(
    context: Context, markets: dict[str, Market], owners: dict[str, Owner], command: cmd.Command
) -> None:
    if isinstance(command, cmd.NewOrder):
        for leg in command.instructions.leg_symbols or []:
            _clear(context, markets, leg)
        _make_way(context, markets, command, command)
    elif isinstance(command, cmd.ReplaceOrder):
        owner = owners.get(command.terms.session)
        order = None if owner is None else owner.find(command.orig_cl_ord_id, command.order_id)
        if order is not None:
            _make_way(context, markets, order.terms, order.terms)
            _make_way(context, markets, order.terms, command.terms)
    elif isinstance(command, cmd.ReportCancels):
        _remove(markets, list(islice(context.cancelling, PER_TURN)))
        if len(context.cancelling) <= PER_TURN:
            context.lingering.clear()
    elif isinstance(command, cmd.AwayQuote | cmd.AwayDepth):
        if context.slow:  # a lock of our quote would bring self-help
            _clear(context, markets, command.symbol)
    elif isinstance(command, cmd.SetPriceBands | cmd.SetShortSaleRestriction | cmd.SetRegulatoryHalt):
        _clear(context, markets, command.symbol)
    elif not isinstance(command, _HARMLESS):
        _clear_all(context, markets)


def before_timer(context: Context, markets: dict[str, Market], kind: int, name: str) -> None:
    if kind in _TIMERS_OF_ONE_MARKET:
        _clear(context, markets, name)
    elif kind not in _HARMLESS_TIMERS:
        _clear_all(context, markets)


def _make_way(context: Context, markets: dict[str, Market], order: cmd.NewOrder, terms: cmd.NewOrder) -> None:
    """A limit order meets only what is within its limit. `order` gives its stock and side."""
    if order.symbol not in context.lingering:
        return
    may_move = terms.instructions.discretion > 0 or terms.instructions.peg is not Peg.NONE
    if terms.ord_type is not OrdType.LIMIT or terms.price == NO_PRICE or may_move:
        _clear(context, markets, order.symbol)
        return
    facing = -1 if order.side is Side.BUY else 1
    _remove(markets, markets[order.symbol].side(facing).beyond(terms.price - facing))


def _clear(context: Context, markets: dict[str, Market], symbol: str) -> None:
    if symbol in context.lingering:
        context.lingering.remove(symbol)
        _remove(markets, markets[symbol].bids.all_orders() + markets[symbol].asks.all_orders())


def _clear_all(context: Context, markets: dict[str, Market]) -> None:
    context.lingering.clear()
    _remove(markets, list(context.cancelling))


def _remove(markets: dict[str, Market], orders: list[Order]) -> None:
    for order in orders:
        if order.slot is not None and is_waiting(order):
            market = markets[order.terms.symbol]
            market.take_off_book(order)
            market.book.hide(order)
