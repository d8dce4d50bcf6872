"""What the audit knows of stocks' extended hours and auctions (rules A1 to A4)."""

from collections import Counter

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.prices import DOLLAR
from openbell.engine.vocabulary.terms import (
    SECOND_NS,
    Feed,
    OrdType,
    Peg,
    Phase,
    StockAuction,
    TimeInForce,
    TradeKind,
    TradingState,
)

_REOPENING_NS = 300 * SECOND_NS
_FOR_AUCTIONS = (TimeInForce.AT_THE_OPEN, TimeInForce.AT_THE_CLOSE)


class StockDay:
    def __init__(self, rules):
        self._rules = rules
        self.hours = {}  # by stock, while it is in extended hours
        self.running = None  # the summary, yet to come, of the auction that is trading, and the collars it may have
        self.last_prices = {}
        self._reopenings = {}  # by stock: when it would have begun, had all its extensions taken five minutes
        self._printed = Counter()

    def hear(self, command):
        if isinstance(command, cmd.SetPhase) and not command.root:
            is_extended = command.phase in (Phase.PRE_MARKET, Phase.AFTER_HOURS)
            self.hours = dict.fromkeys(self._rules.stocks if is_extended else (), command.phase)
        elif isinstance(command, cmd.ExtendAuction) and command.symbol in self._reopenings:
            self._reopenings[command.symbol] -= _REOPENING_NS

    def follow(self, event, command, now_ns):
        rules, symbol = self._rules, event.listing.symbol
        if isinstance(event, tape.Traded) and event.listing.feed is Feed.EQUITIES:
            if event.trade_id // 36**8 != int("R", 36):
                self.last_prices[symbol] = event.price
            self._printed[symbol] += event.quantity * (event.kind is TradeKind.STOCK_AUCTION)
        elif isinstance(event, tape.StockAuctionHeld):
            assert self._printed.pop(symbol, 0) == event.quantity, "an auction's prints do not add up to its summary"
            self.running = None
            self._reopenings.pop(symbol, None)
            if event.kind is not StockAuction.CLOSE:
                rules.shut.discard(symbol)
                self.hours.pop(symbol, None)
        elif isinstance(event, tape.StatusChanged) and symbol in rules.stocks:
            if event.in_rotation:
                self._reopenings.setdefault(symbol, now_ns)
            else:
                self._reopenings.pop(symbol, None)
            if isinstance(command, cmd.StartAuction) and event.state is TradingState.QUEUING:
                rules.operator_halts.discard(symbol)

    def waits(self, terms):
        """Whether an order stays off the book though its stock is open."""
        if terms.symbol not in self._rules.stocks:
            return False
        hours, how = self.hours.get(terms.symbol), terms.instructions
        if hours is None:
            return terms.time_in_force in _FOR_AUCTIONS
        is_marked = how.pre_market if hours is Phase.PRE_MARKET else how.after_hours
        return terms.ord_type is not OrdType.LIMIT or not (is_marked or terms.time_in_force is TimeInForce.EXTENDED)

    def collar(self, symbol, bid, ask, now_ns):
        """The lowest and the highest price, or None. Any extension that there has been time for counts."""
        reference = (bid + ask) / 2 if bid and ask and bid <= ask else self.last_prices.get(symbol)
        if reference is None:
            return None
        percent = 10 if reference <= 25 * DOLLAR else 5 if reference <= 50 * DOLLAR else 3
        percent += 5 * ((now_ns - self._reopenings.get(symbol, now_ns)) // _REOPENING_NS)
        return reference * (100 - percent) / 100, reference * (100 + percent) / 100

    def check_orders(self, trade):
        """Each order trades only in its own hours or its own auction, and an auction has one price."""
        if trade.kind is not TradeKind.STOCK_AUCTION:
            assert not any(self.waits(order.terms) for order in trade.orders), "an order traded outside its hours"
            return
        summary = self.running[0]
        assert trade.price == summary.price, "an auction traded at two prices"
        is_close = summary.kind is StockAuction.CLOSE
        for order in trade.orders:
            assert order.terms.time_in_force is not _FOR_AUCTIONS[not is_close], "an order joined the wrong auction"
            assert is_close or order.how.peg is Peg.NONE, "a peg traded at a stale price"
