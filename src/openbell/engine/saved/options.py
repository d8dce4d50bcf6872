"""Option classes, series, strategies and their auctions."""

from typing import Any

from openbell.engine.auctions.auction import Auction
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.meter import Meter, meter_for
from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.auctions.prime import Prime
from openbell.engine.book.orders import Order
from openbell.engine.complex.exposure import Exposure
from openbell.engine.complex.legs import Leg
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.options.series import SeriesMarket
from openbell.engine.requests.quotes import file_quote
from openbell.engine.saved.books import load_market, save_market
from openbell.engine.saved.rows import Row, from_values, values_of
from openbell.engine.vocabulary.commands import DefineClass
from openbell.engine.vocabulary.osi import root_of
from openbell.engine.vocabulary.terms import Phase, TradingState


def _save_meters(open_time: Meter, quoted_time: dict[str, Meter]) -> Row:
    return open_time.save(), {member: meter.save() for member, meter in quoted_time.items()}


def _load_meters(open_time: Meter, quoted_time: dict[str, Meter], row: list[Any]) -> None:
    open_time.load(row[0][0], row[0][1], row[0][2])
    for member, saved in row[1].items():
        meter_for(quoted_time, member).load(saved[0], saved[1], saved[2])


def save_class(option_class: OptionClass) -> Row:
    today = (option_class.phase, option_class.width_today, option_class.queuing, option_class.update_rounds)
    return values_of(option_class.rules), today, _save_meters(option_class.open_time, option_class.quoted_time)


def load_class(row: list[Any]) -> OptionClass:
    option_class = OptionClass(from_values(DefineClass, row[0]))
    phase, option_class.width_today, option_class.queuing, option_class.update_rounds = row[1]
    option_class.phase = Phase(phase)
    _load_meters(option_class.open_time, option_class.quoted_time, row[2])
    return option_class


def save_series(series: SeriesMarket) -> Row:
    quotes = [(o.id, quote.member) for quote in series.quotes.values() for o in (quote.bid, quote.ask) if o is not None]
    return (
        series.listing.symbol,
        series.listing.feed_symbol,
        (series.adjusted, series.quarterly, series.added_day, series.by_operator),
        (series.in_rotation, series.after_halt, series.has_rotation()),
        save_market(series),
        quotes,
        [(order.id, what) for order, what in series.holds.values()],
        _save_meters(series.quoting.open_time, series.quoting.quoted_time),
        _save_auction(series.auction),
    )


def load_series(
    context: Context, classes: dict[str, OptionClass], row: list[Any], live: dict[int, Order]
) -> SeriesMarket:
    series = SeriesMarket(context, row[0], row[1], classes[root_of(row[0])])
    series.adjusted, series.quarterly, series.added_day, series.by_operator = row[2]
    series.in_rotation, series.after_halt, has_rotation = row[3]
    load_market(series, row[4], live)
    if has_rotation:
        series.rotation()
    for order in series.bids.all_orders() + series.asks.all_orders() + list(series.queued.values()):
        series.watch(order)
    for order_id, member in row[5]:
        file_quote(series, live[order_id], member)
    for order_id, what in row[6]:
        series.holds[live[order_id].hold_id] = (live[order_id], what)
    series.quoting.excluded = series.exclusion()
    _load_meters(series.quoting.open_time, series.quoting.quoted_time, row[7])
    _load_auction(series, row[8], live)
    return series


def save_strategy(strategy: StrategyMarket) -> Row:
    legs = [(leg.market.listing.symbol, leg.ratio) for leg in strategy.legs]
    return strategy.listing.symbol, legs, save_market(strategy), _save_auction(strategy.auction), strategy.ordered_state


def load_strategy(
    context: Context, markets: dict[str, Market], row: list[Any], live: dict[int, Order]
) -> StrategyMarket:
    legs: list[Leg] = []
    for symbol, ratio in row[1]:
        market = markets[symbol]
        assert isinstance(market, ProtectedMarket)
        legs.append(Leg(market, ratio))
    assert legs[0].series is not None
    strategy = StrategyMarket(context, row[0], legs[0].series.option_class, legs)
    load_market(strategy, row[2], live)
    _load_auction(strategy, row[3], live)
    strategy.ordered_state = TradingState(row[4])
    return strategy


def _save_auction(auction: Auction | None) -> Row:
    if auction is None:
        return None
    prime = None
    if isinstance(auction, Prime):
        prime = (auction.contra.id, auction.match_to, auction.last_priority, auction.starting_leg_prices)
    return auction.id, auction.ends_ns, auction.agency.id, auction.price, list(auction.responses), prime


def _load_auction(market: OptionMarket, row: Any, live: dict[int, Order]) -> None:
    if row is None:
        return
    auction_id, ends_ns, agency_id, price, response_ids, prime = row
    auction: Auction
    if prime is None:
        assert isinstance(market, StrategyMarket)
        auction = Exposure(market, live[agency_id], price)
    else:
        market.leg_prices = prime[3]
        auction = Prime(market, live[agency_id], live[prime[0]], prime[1], prime[2])
    auction.id, auction.ends_ns = auction_id, ends_ns
    auction.responses = {order_id: live[order_id] for order_id in response_ids}
    market.auction = auction


def relink_auctions(markets: dict[str, Market]) -> None:
    """Tell the legs of their strategies' auctions, in the order that those started."""
    running = {m.auction.id: m for m in markets.values() if isinstance(m, StrategyMarket) and m.auction is not None}
    for auction_id in sorted(running):
        running[auction_id].auction_started()
