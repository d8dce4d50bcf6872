"""Option classes, appointments and series."""

from typing import Any

from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.auctions.quote_risk import QuoteRisk, Window
from openbell.engine.auctions.stopwatch import Stopwatch, stopwatch_for
from openbell.engine.book.orders import Order
from openbell.engine.lifecycle.context import Context
from openbell.engine.options.series import SeriesMarket
from openbell.engine.saved.auctions import load_auction, save_auction
from openbell.engine.saved.books import load_market, save_market
from openbell.engine.saved.rows import Row, State, from_values, values_of
from openbell.engine.state import EngineState
from openbell.engine.vocabulary.commands import DefineClass, SetQuoteRisk
from openbell.engine.vocabulary.osi import root_of
from openbell.engine.vocabulary.terms import Phase, TradingState


def save_options(engine: EngineState) -> State:
    listings = engine.listings
    return {
        "appointments": {member: sorted(roots) for member, roots in sorted(engine.context.appointments.items())},
        "listed": [listings.series_listed, listings.strategies.created],
        "classes": [_save_class(option_class) for option_class in listings.classes.values()],
        "quote_risk": _save_quote_risk(listings.quote_risk),
    }


def load_options(engine: EngineState, state: State) -> None:
    """Comes ahead of the markets."""
    listings = engine.listings
    engine.context.appointments = {member: set(roots) for member, roots in state["appointments"].items()}
    listings.series_listed, listings.strategies.created = state["listed"]
    for row in state["classes"]:
        listings.add_class(_load_class(row, listings.quote_risk))
    _load_quote_risk(engine, state.get("quote_risk", [[], []]))


def _save_quote_risk(risk: QuoteRisk) -> Row:
    monitors = [
        (values_of(monitor.limits), {root: list(window.executions) for root, window in monitor.windows.items()})
        for monitor in risk.monitors.values()
    ]
    return monitors, [(firm, root, why) for (firm, root), why in risk.stopped.items()]


def _load_quote_risk(engine: EngineState, row: list[Any]) -> None:
    risk = engine.listings.quote_risk
    for limits, windows in row[0]:
        risk.configure(from_values(SetQuoteRisk, limits), engine.orders.owners)
        for root, executions in windows.items():
            window = risk.monitors[limits[0]].windows[root] = Window()
            for time_ns, contracts, share in executions:
                window.add(time_ns, contracts, share)
    risk.stopped = {(firm, root): why for firm, root, why in row[1]}


def _save_stopwatches(open_time: Stopwatch, quoted_time: dict[str, Stopwatch]) -> Row:
    return open_time.save(), {member: stopwatch.save() for member, stopwatch in quoted_time.items()}


def _load_stopwatches(open_time: Stopwatch, quoted_time: dict[str, Stopwatch], row: list[Any]) -> None:
    open_time.load(row[0][0], row[0][1], row[0][2])
    for member, saved in row[1].items():
        stopwatch_for(quoted_time, member).load(saved[0], saved[1], saved[2])


def _save_class(option_class: OptionClass) -> Row:
    today = (option_class.phase, option_class.width_today, option_class.queuing, option_class.update_rounds)
    stopwatches = _save_stopwatches(option_class.open_time, option_class.quoted_time)
    return (
        values_of(option_class.rules),
        today,
        stopwatches,
        (option_class.ordered_state, option_class.underlying_halted),
    )


def _load_class(row: list[Any], quote_risk: QuoteRisk) -> OptionClass:
    option_class = OptionClass(from_values(DefineClass, row[0]), quote_risk)
    phase, option_class.width_today, option_class.queuing, option_class.update_rounds = row[1]
    option_class.phase = Phase(phase)
    _load_stopwatches(option_class.open_time, option_class.quoted_time, row[2])
    if len(row) > 3:
        ordered_state, option_class.underlying_halted = row[3]
        option_class.ordered_state = None if ordered_state is None else TradingState(ordered_state)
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
        [(order.id, what) for order, what in series.pauses.values()],
        _save_stopwatches(series.quoting.open_time, series.quoting.quoted_time),
        save_auction(series.auction),
        series.filled_earlier,
        series.has_yet_to_follow(),
    )


def load_series(
    context: Context, classes: dict[str, OptionClass], row: list[Any], live: dict[int, Order]
) -> SeriesMarket:
    adjusted, quarterly, added_day, by_operator = row[2]
    in_rotation, after_halt, has_rotation = row[3]
    option_class = classes[root_of(row[0])]
    series = SeriesMarket(
        context, row[0], row[1], option_class, added_day, by_operator, TradingState.CLOSED, in_rotation
    )
    series.adjusted, series.quarterly, series.after_halt = adjusted, quarterly, after_halt
    load_market(series, row[4], live)
    if has_rotation:
        series.rotation()
    for order in series.bids.all_orders() + series.asks.all_orders() + list(series.queued.values()):
        series.watch(order)
    for order_id, member in row[5]:
        series.add_quote(live[order_id], member)
    for order_id, what in row[6]:
        series.pauses[live[order_id].pause_id] = (live[order_id], what)
    series.quoting.excluded = series.exclusion()
    _load_stopwatches(series.quoting.open_time, series.quoting.quoted_time, row[7])
    load_auction(series, row[8], live)
    series.filled_earlier, has_yet_to_follow = row[9:11] or ({}, False)
    series.followed_bid, series.followed_ask = (0, 0) if has_yet_to_follow else (series.away.bid, series.away.ask)
    return series
