"""The history's orders, on the books beside the clients'. They have an owner who is told nothing."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.book.orders import Order, Owner
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.matching import Match
from openbell.engine.replay.queue import CROSSES, QUOTES, TRADES, fill_clients, stranger
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.terms import OrdType, Side, Status, TimeInForce, TradeKind

SESSION: Final = "the history"  # no CompID has a space
# The history's own trades are numbered apart, since a bust takes the number after a trade's for its hidden part.
HISTORY_TRADE_IDS: Final = 17 * 36**7  # in nine digits of base 36, these start with 0H


@final
@mypyc_attr(acyclic=True)
class Entry:
    """`shares` is what the history takes the order to have. Those that the order lacks have gone to clients."""

    def __init__(self, order: Order, shares: int) -> None:
        self.order = order
        self.shares = shares


@final
class HistoryBooks:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.owner = Owner(SESSION)
        self.owner.is_silent = True
        self.entries: dict[int, Entry] = {}  # by the history's own ID
        self.prints = 0
        self.passed_over = 0  # shares that it cancelled or traded after they had gone

    def add(self, market: EquityMarket, key: int, sign: i64, shares: int, price: int, gone: int) -> None:
        context = self._context
        side = Side.BUY if sign > 0 else Side.SELL
        # Good till cancelled, since the history says when it ends and our close does not.
        terms = NewOrder(SESSION, str(key), market.listing.symbol, side, shares, price, OrdType.LIMIT, TimeInForce.GTC)
        order = Order(context.next_id(), self.owner, terms)
        self.entries[key] = Entry(order, shares)
        leaves = max(shares - gone, 0)
        order.leaves = leaves - fill_clients(self.owner, market, -sign, price, leaves, QUOTES)
        if order.leaves:
            context.live_orders += 1
            market.book.rest(order, price, price)

    def reduce(self, market: Market, key: int, entry: Entry, shares: int) -> None:
        shares = min(shares, entry.shares)
        self._forget(key, entry, shares)
        self._withdraw(market, entry.order, shares)

    def _forget(self, key: int, entry: Entry, shares: int) -> None:
        self.passed_over += max(shares - entry.order.leaves, 0)
        entry.shares -= shares
        if not entry.shares:
            del self.entries[key]

    def _withdraw(self, market: Market, order: Order, shares: int) -> None:
        if shares < order.leaves:
            market.book.shrink(order, shares)
        elif order.leaves:
            order.leaves = 0
            self._end(market, order)

    def _end(self, market: Market, order: Order) -> None:
        market.take_off_book(order)
        market.book.hide(order)
        market.retire(order, Status.CANCELLED)

    def replace(self, market: EquityMarket, key: int, entry: Entry, new_key: int, shares: int, price: int) -> None:
        """Under a new ID it is a new order, and whole again. Under its own, what clients took stays gone."""
        order = entry.order
        gone = entry.shares - order.leaves if new_key == key else 0
        self.reduce(market, key, entry, entry.shares)
        if shares:
            self.add(market, new_key, order.sign, shares, price, gone)

    def execute(self, market: EquityMarket, key: int, entry: Entry, shares: int, price: int) -> None:
        """The taker meets the clients who are ahead, then this order, then, if it has gone, those who were behind."""
        order = entry.order
        own_price, shown = order.terms.price, min(shares, entry.shares)
        self._forget(key, entry, shown)
        left = shares - fill_clients(self.owner, market, order.sign, own_price, shares, TRADES)
        traded = min(left, shown, order.leaves)
        if traded:
            market.book.execute(order, self._next_print(), traded, price, TradeKind.REGULAR)
            if not order.leaves:
                self._end(market, order)
            market.traded([Match(order, traded, price)])
        if traded < shown:  # the history will never speak of these shares again, so they cannot stay
            self._withdraw(market, order, shown - traded)
        if traded < left:
            left -= traded + fill_clients(self.owner, market, order.sign, own_price, left - traded, TRADES)
            self._print(market, min(left, shares - shown), price)

    def trade_unseen(self, market: EquityMarket, shares: int, price: int, is_cross: bool) -> None:
        """Whichever side rested, a client at this price or a better one would have been met first."""
        for sign in (1, -1):
            shares -= fill_clients(self.owner, market, sign, price, shares, CROSSES if is_cross else TRADES)
        self._print(market, shares, price)

    def _print(self, market: EquityMarket, shares: int, price: int) -> None:
        if shares:
            market.print_hidden(self._next_print(), shares, price, TradeKind.REGULAR)
            market.traded([Match(stranger(self.owner, market, 1), shares, price)])

    def _next_print(self) -> int:
        self.prints += 1
        return HISTORY_TRADE_IDS + self.prints

    def clear(self, market: Market) -> None:
        for order in market.bids.all_orders() + market.asks.all_orders():
            if order.owner is self.owner:
                key = int(order.terms.cl_ord_id)
                self.reduce(market, key, self.entries[key], self.entries[key].shares)
