"""The engine's whole state as plain values, and back.

Queues are saved in order. The indexes of stops, pegs, slid orders and short sales are rebuilt, which is safe because
whatever is taken from one of them is sorted by priority first.

Each subject has a file beside this one, which saves its own keys or its own kind of market.
"""

from typing import Final

from openbell.engine.book.finished import FinishedOrders
from openbell.engine.book.orders import Order, Owner
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.core import Engine
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.editions import FIRST_EDITION
from openbell.engine.lifecycle.market import Market
from openbell.engine.options.series import SeriesMarket
from openbell.engine.saved.additions import load_additions, save_additions
from openbell.engine.saved.equities import load_equity, save_equity
from openbell.engine.saved.national import load_national, save_national
from openbell.engine.saved.options import load_options, load_series, save_options, save_series
from openbell.engine.saved.orders import load_owner
from openbell.engine.saved.orders import save_owner as save_owner
from openbell.engine.saved.replay import load_replay, save_replay
from openbell.engine.saved.rows import Row, State, from_values, values_of
from openbell.engine.saved.scripts import load_scripts, save_scripts
from openbell.engine.saved.strategies import load_strategy, relink_auctions, save_strategy
from openbell.engine.vocabulary.commands import SetMarketCollar, SetRiskLimits, SetStockHours
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Phase

STOCK: Final = 0
SERIES: Final = 1
STRATEGY: Final = 2


def save(engine: Engine) -> State:
    """Equal for equal engines, whatever part of their past is on disk."""
    state = outline(engine)
    state["owners"] = [_with_past(owner, owner.finished.whole()) for owner in state["owners"]]
    return state


def save_whole_owner(owner: Owner) -> State:
    return _with_past(owner, owner.finished.whole() if owner.finished.is_partial else owner.finished)


def _with_past(owner: Owner, finished: FinishedOrders) -> State:
    return save_owner(owner) | {"used_ids": owner.used_ids.whole().save(), "finished": finished.save()}


def outline(engine: Engine) -> State:
    """The owners are left for `save_owner`, so that a writer need hold a copy of only one's history at a time."""
    context, listings = engine.context, engine.listings
    return {
        "edition": context.rules.edition,
        "now_ns": context.now_ns,
        "counters": [context.last_id, context.last_trade_id, context.last_priority],
        "timers": sorted(context.timers),
        "hold": [context.holding, dict(context.unsettled), sorted(context.postponed)],
        "cancelling": [order.id for order in context.cancelling],
        "market_collar": values_of(context.market_collar),
        "stock_hours": values_of(context.stock_hours),
        **save_national(context),
        "owners": list(engine.orders.owners.values()),
        "day": [context.day, context.down_ns, listings.stock_phase],
        "firms": [(values_of(firm.limits), firm.killed) for firm in engine.orders.risk.firms.values()],
        "lockouts": sorted(engine.orders.risk.lockouts.keys),
        **save_options(engine),
        **save_replay(engine.replay),
        **save_additions(engine.additions),
        "scripts": save_scripts(engine.scripted),
        "markets": [_save_any(market) for market in engine.markets.values()],
    }


def load(state: State) -> Engine:
    engine = Engine(state.get("edition", FIRST_EDITION))
    context = engine.context
    context.last_id, context.last_trade_id, context.last_priority = state["counters"]
    context.timers = [(due_ns, kind, number, name) for due_ns, kind, number, name in state["timers"]]
    hold: Row = state.get("hold", [False, {}, []])
    context.holding, context.unsettled, postponed = hold
    context.postponed = [(due_ns, kind, number, name) for due_ns, kind, number, name in postponed]
    context.market_collar = from_values(SetMarketCollar, state.get("market_collar", [0, 0]))
    context.stock_hours = from_values(SetStockHours, state.get("stock_hours", []))
    live: dict[int, Order] = {}
    for saved in state["owners"]:
        load_owner(engine.orders.owner(saved["session"]), saved, live)
    load_replay(engine, state, live)
    context.live_orders = len(live)
    context.cancelling.extend([live[order_id] for order_id in state.get("cancelling", [])])
    context.lingering.update([order.terms.symbol for order in context.cancelling if order.price != NO_PRICE])
    for limits, killed in state["firms"]:
        engine.orders.risk.set_limits(from_values(SetRiskLimits, limits))
        engine.orders.risk.firm(limits[0]).killed = killed
    load_additions(engine.additions, state)
    engine.orders.risk.lockouts.keys.update([(key[0], key[1], key[2], key[3]) for key in state.get("lockouts", [])])
    engine.orders.note_settings()
    load_national(context, state, live)
    _load_listings(engine, state, live)
    if "scripts" in state:
        load_scripts(engine.scripted, state["scripts"])
    context.now_ns = state["now_ns"]  # last, or loading would end feedback whose timer a Resume has left overdue
    return engine


def _load_listings(engine: Engine, state: State, live: dict[int, Order]) -> None:
    context, listings = engine.context, engine.listings
    context.day, context.down_ns, listings.stock_phase = state["day"][0], state["day"][1], Phase(state["day"][2])
    load_options(engine, state)
    for kind, row in state["markets"]:
        if kind == SERIES:
            series = load_series(context, listings.classes, row, live)
            engine.markets[row[0]] = listings.series[series.option_class.root][row[0]] = series
        elif kind == STRATEGY:
            listings.strategies.add(load_strategy(context, engine.markets, row, live))
        else:
            engine.markets[row[0]] = load_equity(context, row, live)
    relink_auctions(engine.markets)


def _save_any(market: Market) -> Row:
    if isinstance(market, SeriesMarket):
        return SERIES, save_series(market)
    if isinstance(market, StrategyMarket):
        return STRATEGY, save_strategy(market)
    assert isinstance(market, EquityMarket)
    return STOCK, save_equity(market)
