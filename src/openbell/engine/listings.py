"""What is listed, and the day's progress: classes, series and stocks coming, opening, closing and going."""

from typing import final

from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.auctions.quote_risk import QuoteRisk
from openbell.engine.complex.index import StrategyIndex
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.context import OPENING_UPDATES, Context
from openbell.engine.lifecycle.market import STATE_IN_PHASE, Market
from openbell.engine.lifecycle.trading_state import follow_operator, follow_schedule, set_regulatory_halt
from openbell.engine.options.rotation import ROUNDS_BETWEEN_REPEATS, UPDATE_EVERY_NS
from openbell.engine.options.series import SeriesMarket
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape import Delisted, WidthChanged
from openbell.engine.vocabulary.terms import Feed, Listing, Phase, Status, TradingState, feed_symbol


@final
class Listings:
    def __init__(self, context: Context, markets: dict[str, Market]) -> None:
        self._context = context
        self._markets = markets
        self.classes: dict[str, OptionClass] = {}
        self.series: dict[str, dict[str, SeriesMarket]] = {}  # by class, then by symbol
        self.quote_risk = QuoteRisk(context, markets)
        self.strategies = StrategyIndex(context, markets, self.quote_risk)
        self._underlyings: set[str] = set()
        self.series_listed = 0
        self.stock_phase = Phase.CLOSED

    def list_equity(self, listing: cmd.ListEquity) -> None:
        market = self._markets.get(listing.symbol)
        is_new = market is None or market.delisted
        if isinstance(market, EquityMarket):
            market.set_market_maker_peg_bps(listing.market_maker_peg_bps)
            self._relist(market, listing.state)
        elif market is None:
            market = EquityMarket(self._context, listing.symbol, listing.state, listing.market_maker_peg_bps)
            self._markets[listing.symbol] = market
            self._context.events.append(market.status())
        if isinstance(market, EquityMarket):
            is_extended = self.stock_phase is Phase.PRE_MARKET or self.stock_phase is Phase.AFTER_HOURS
            if is_new and is_extended:
                market.set_hours(self.stock_phase)
            market.set_auctions(listing.auctions, self.stock_phase)
        self.follow_underlying(listing.symbol)

    def is_followed(self, symbol: str) -> bool:
        """Whether news of an instrument matters here. An underlying need not be listed for its halts to count."""
        return symbol in self._markets or symbol in self._underlyings

    def follow_underlying(self, symbol: str) -> None:
        """A stock's state may have changed."""
        if symbol in self._underlyings:
            for option_class in self.classes.values():
                if option_class.rules.underlying == symbol:
                    self._follow_listed_underlying(option_class)

    def follow_underlyings(self) -> None:
        for option_class in self.classes.values():
            self._follow_listed_underlying(option_class)

    def _follow_listed_underlying(self, option_class: OptionClass) -> None:
        stock = self._markets.get(option_class.rules.underlying)
        if stock is not None:
            is_halted = stock.state is TradingState.HALTED or stock.resumes_to is not None
            is_reopening = isinstance(stock, EquityMarket) and stock.is_reopening()
            self._set_underlying_halt(option_class, is_halted or is_reopening)

    def halt_unlisted_underlying(self, symbol: str, halted: bool) -> None:
        for option_class in self.classes.values():
            if option_class.rules.underlying == symbol:
                self._set_underlying_halt(option_class, halted)

    def _set_underlying_halt(self, option_class: OptionClass, halted: bool) -> None:
        if halted == option_class.underlying_halted or not self._context.rules.series_follow_class:
            return
        option_class.underlying_halted = halted
        for series in self.series[option_class.root].values():
            was_opening = series.in_rotation
            set_regulatory_halt(series, halted)
            if halted and was_opening:
                series.resumes_to = TradingState.OPEN

    def _relist(self, market: Market, state: TradingState) -> None:
        if market.delisted:
            market.delisted = False
            market.set_state(state, False)

    def define_class(self, rules: cmd.DefineClass) -> None:
        option_class = self.classes.get(rules.root)
        if option_class is None:
            self.add_class(OptionClass(rules, self.quote_risk))
        else:
            if rules.underlying != option_class.rules.underlying:
                self._set_underlying_halt(option_class, False)
            option_class.redefine(rules)
            self._underlyings.add(rules.underlying)
        self._follow_listed_underlying(self.classes[rules.root])
        self._settle_queuing_series(rules.root)

    def add_class(self, option_class: OptionClass) -> None:
        self.classes[option_class.root], self.series[option_class.root] = option_class, {}
        self._underlyings.add(option_class.rules.underlying)

    def list_series(self, listing: cmd.ListSeries) -> None:
        option_class = self.classes[listing.root]
        state = option_class.ordered_state or STATE_IN_PHASE[option_class.phase]
        for symbol in listing.symbols:
            series = self.series[listing.root].get(symbol) or self._add_series(listing, symbol, state)
            self._relist(series, state)
            series.set_marks(listing.adjusted, listing.quarterly)

    def _add_series(self, listing: cmd.ListSeries, symbol: str, wanted: TradingState) -> SeriesMarket:
        context, option_class = self._context, self.classes[listing.root]
        self.series_listed += 1
        name, added_day = feed_symbol(self.series_listed), context.day if listing.added_intraday else 0
        is_held = option_class.underlying_halted and wanted is not TradingState.CLOSED
        in_rotation = wanted is TradingState.OPEN and not listing.starts_open and not is_held
        state = TradingState.HALTED if is_held else TradingState.QUEUING if in_rotation else wanted
        series = SeriesMarket(context, symbol, name, option_class, added_day, listing.by_operator, state, in_rotation)
        series.after_halt = state is TradingState.HALTED
        if is_held and wanted is not TradingState.HALTED:
            series.resumes_to = wanted
        self._markets[symbol] = self.series[listing.root][symbol] = series
        context.events.extend(series.image())
        series.update_quoting_time()
        return series

    def delist(self, symbol: str, why: str = "is no longer listed", status: Status = Status.CANCELLED) -> None:
        market = self._markets.get(symbol)
        if market is None:
            return
        for strategy in self.strategies.containing(symbol):
            self.delist(strategy.listing.symbol, f"has a leg, {symbol}, that {why}", status)
        if isinstance(market, OptionMarket) and market.auction is not None:
            market.auction.abandon(f"{symbol} {why}")
        orders = market.live_orders()
        for order in orders:
            market.end(order, status, f"{symbol} {why}")
        if isinstance(market, EquityMarket):
            market.auctions = None  # it goes without a closing auction
        follow_operator(market, TradingState.CLOSED, False)
        if any(order.away for order in orders):  # it stays, closed, to take their answers
            market.delisted = True
            return
        del self._markets[symbol]
        if isinstance(market, SeriesMarket):
            del self.series[market.option_class.root][symbol]
        elif isinstance(market, StrategyMarket):
            self.strategies.forget(market)
        if isinstance(market, OptionMarket):
            self._context.events.append(Delisted(market.listing))

    def remove_class(self, root: str) -> None:
        for symbol in list(self.series[root]):
            self.delist(symbol)
        if not self.series[root]:
            del self.series[root], self.classes[root]

    def set_class_state(self, root: str, state: TradingState, force: bool) -> None:
        option_class = self.classes.get(root)
        if option_class is None:
            return
        if self._context.rules.series_follow_class:
            option_class.ordered_state = state
        if option_class.rules.underlying not in self._markets:  # there is no stock here for an operator to reopen
            option_class.underlying_halted &= state is not TradingState.OPEN
        for series in list(self.series[root].values()):
            follow_operator(series, state, force)

    def set_phase(self, root: str, phase: Phase) -> None:
        if not root:
            self.stock_phase = phase
            for market in self._markets.values():
                if isinstance(market, EquityMarket):
                    market.follow_phase(phase)
            if phase is not Phase.CLOSED:  # that ends an operator's halt of a stock, but its options may close later
                self.follow_underlyings()
            return
        option_class = self.classes[root]
        was_global, option_class.phase = option_class.in_global_hours(), phase
        if phase is Phase.CLOSED or option_class.ordered_state is not TradingState.HALTED:
            option_class.ordered_state = None
        for series in self.series[root].values():
            # Each session has its own queuing book and its own opening.
            changes_session = was_global != option_class.in_global_hours() and phase is not Phase.CLOSED
            if changes_session and series.state is not TradingState.HALTED and not series.delisted:
                series.stop_auctions(TradingState.CLOSED)
                series.requeue(False)
            follow_schedule(series, phase)
        if phase is Phase.CLOSED:
            self._follow_listed_underlying(option_class)

    def set_max_width(self, root: str, width: int) -> None:
        option_class = self.classes[root]
        option_class.width_today = width
        configured = option_class.rules.widths[0]
        listing = Listing(root, Feed.OPTIONS, option_class.rules.underlying)
        tenths = 10 if width == NO_PRICE else (20 * width + configured) // (2 * configured)
        self._context.events.append(WidthChanged(listing, min(tenths, (1 << 32) - 1)))
        self._settle_queuing_series(root)

    def _settle_queuing_series(self, root: str) -> None:
        for series in self.series[root].values():
            if series.state is TradingState.QUEUING:
                series.settle()

    def publish_opening_updates(self, root: str) -> None:
        option_class = self.classes.get(root)
        if option_class is None:
            return
        option_class.update_rounds += 1
        repeat = option_class.update_rounds % ROUNDS_BETWEEN_REPEATS == 0
        for symbol, changed in list(option_class.queuing.items()):
            series = self.series[root].get(symbol)
            if series is None or series.state is not TradingState.QUEUING:
                del option_class.queuing[symbol]
            elif changed or repeat:
                series.rotation().publish_update()
                option_class.queuing[symbol] = False
        if option_class.queuing:
            self._context.set_timer(self._context.now_ns + UPDATE_EVERY_NS, OPENING_UPDATES, 0, root)
        else:
            option_class.update_rounds = -1

    def start_day(self, day: int) -> None:
        self._context.day = day
        for market in list(self._markets.values()):
            if isinstance(market, SeriesMarket) and market.expiry_day < day:
                self.delist(market.listing.symbol, "has expired", Status.EXPIRED)
            elif isinstance(market, StrategyMarket) and not market.live_orders():
                self.delist(market.listing.symbol)
            elif isinstance(market, EquityMarket) and market.auctions is not None:
                market.start_day(market.auctions)
        for root, option_class in self.classes.items():
            option_class.start_day()
            for series in self.series[root].values():
                series.start_day()
            if option_class.width_today != NO_PRICE:
                self.set_max_width(root, NO_PRICE)
