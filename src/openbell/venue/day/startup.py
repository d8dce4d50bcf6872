"""Bringing an engine into line with the configuration. Each difference is a command, so it is journaled."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import islice, product

from openbell.config.expiries import monthly_expiries
from openbell.config.options import OptionClassConfig
from openbell.config.split import other_unit_of
from openbell.config.tables import Config
from openbell.engine.core import Engine
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.limits import MARKET_COLLAR
from openbell.engine.lifecycle.market import STATE_IN_PHASE
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import osi
from openbell.gateway.acceptor.roster import entries_of


def session_commands(config: Config, engine: Engine) -> Iterator[cmd.Command]:
    """However the last run ended, it disconnected everyone."""
    for venue in list(engine.context.routing_table):
        yield cmd.SetRoute(venue, 0, False)
    entries = entries_of(config, engine)
    if gone := [n for n in engine.additions.sessions if n not in entries or entries[n].origin == "configuration"]:
        yield cmd.ForgetAdditions(gone, [], [])
    for name, owner in list(engine.orders.owners.items()):
        if owner.quotes:
            yield cmd.PullQuotes(name)
        has_orders = bool(owner.by_id or engine.scripted.live(name))
        if (name not in entries or entries[name].settings.cancel_on_disconnect) and has_orders:
            yield entries[name].settings.on_disconnect(name) if name in entries else cmd.CancelOnDisconnect(name)
    appointments: dict[str, set[str]] = {member: set() for member in engine.context.appointments}
    for name, entry in entries.items():
        known, wanted = engine.orders.owners.get(name), entry.configure()
        if known is None or known.settings != wanted:
            yield wanted
        appointments.setdefault(entry.member, set()).update(entry.settings.appointments)
    monitored = {name: monitor.limits for name, monitor in engine.listings.quote_risk.monitors.items()}
    for name in entries | monitored:
        quote_risk = entries[name].settings.quote_risk.limits(name) if name in entries else cmd.SetQuoteRisk(name)
        if quote_risk != monitored.get(name, cmd.SetQuoteRisk(name)):
            yield quote_risk
    if config.script or engine.scripted.scripts.configured():
        yield cmd.ConfigureScripts([script.stored() for script in config.script])
    firms = engine.orders.risk.firms
    limits = {name: cmd.SetRiskLimits(name) for name in firms} | {firm.name: firm.limits() for firm in config.firm}
    yield from [wanted for name, wanted in limits.items() if name not in firms or firms[name].limits != wanted]
    collar = MARKET_COLLAR if config.venue.market_collar else cmd.SetMarketCollar(0, 0)
    if collar != engine.context.market_collar:
        yield collar
    for member, roots in appointments.items():
        if roots != engine.context.appointments.get(member, set()):
            yield cmd.Appoint(member, sorted(roots))


def class_commands(config: Config, engine: Engine) -> Iterator[cmd.Command]:
    configured = {option_class.root: option_class.rules() for option_class in config.option_class}
    if taken_over := sorted(engine.additions.roots.intersection(configured)):
        yield cmd.ForgetAdditions([], [], taken_over)
    kept = engine.additions.roots.union(configured)
    for root in [root for root in engine.listings.classes if root not in kept]:
        yield cmd.RemoveClass(root)
    for root, rules in configured.items():
        if root not in engine.listings.classes or engine.listings.classes[root].rules != rules:
            yield rules


def _addition_commands(config: Config, engine: Engine) -> Iterator[cmd.Command]:
    """An added symbol stays until it expires, is configured, or falls to another unit. Its class goes with the last."""
    additions, other_unit = engine.additions, other_unit_of(config)
    for root in sorted(additions.roots):
        if not engine.listings.series.get(root) or other_unit(root):
            yield cmd.ForgetAdditions([], [], [root])
            yield from [cmd.RemoveClass(root)] if root in engine.listings.classes else []
    configured = {equity.symbol for equity in config.equity}
    gone = [
        symbol
        for symbol in additions.symbols
        if symbol not in engine.markets or symbol in configured or (not osi.is_series(symbol) and other_unit(symbol))
    ]
    if gone:
        yield cmd.ForgetAdditions([], gone, [])


def listing_commands(config: Config, engine: Engine) -> Iterator[cmd.Command]:
    if engine.additions.symbols or engine.additions.roots:
        yield from _addition_commands(config, engine)
    configured = {
        equity.symbol: (round(equity.market_maker_peg_percent * 100), equity.round_lot, equity.auctions)
        for equity in config.equity
    }
    stocks = {symbol: market for symbol, market in engine.markets.items() if isinstance(market, EquityMarket)}
    for symbol in [symbol for symbol in stocks if symbol not in configured and symbol not in engine.additions.symbols]:
        yield cmd.Delist(symbol)
    for symbol, wanted in configured.items():
        stock = stocks.get(symbol)
        if stock is None or stock.delisted or _listed_as(stock) != wanted:
            yield cmd.ListEquity(symbol, STATE_IN_PHASE[engine.listings.stock_phase], *wanted)
    for option_class in config.option_class:
        yield from _series_commands(config, option_class, engine)


def _listed_as(stock: EquityMarket) -> tuple[int, int, bool]:
    return stock.market_maker_peg_bps, stock.listed_round_lot, stock.auctions is not None


def _series_commands(config: Config, option_class: OptionClassConfig, engine: Engine) -> Iterator[cmd.Command]:
    today, starts_open = date.fromordinal(engine.context.day), config.venue.schedule == "always-open"
    adjusted, quarterly, intraday = (
        set(option_class.adjusted),
        set(option_class.quarterly),
        set(option_class.added_intraday),
    )
    wanted = dict.fromkeys([*option_class.named_series(), *_monthly_series(config, option_class, engine, today)])
    listed = engine.listings.series[option_class.root]
    for symbol in [symbol for symbol, series in listed.items() if symbol not in wanted and not series.by_operator]:
        yield cmd.Delist(symbol)
    batches: dict[tuple[bool, bool, bool], list[str]] = defaultdict(list)
    today_text = f"{today:%y%m%d}"
    for symbol in wanted:
        marks, series = (symbol in adjusted, symbol in quarterly), listed.get(symbol)
        is_current = series is not None and not series.delisted and (series.adjusted, series.quarterly) == marks
        if not is_current and symbol[-osi.TAIL : -9] >= today_text:
            batches[*marks, symbol in intraday].append(symbol)
    for (is_adjusted, is_quarterly, is_intraday), symbols in batches.items():
        yield cmd.ListSeries(
            option_class.root, symbols, is_adjusted, is_quarterly, is_intraday, starts_open=starts_open
        )


def _monthly_series(config: Config, option_class: OptionClassConfig, engine: Engine, today: date) -> Iterator[str]:
    """A call and a put at each strike. One that is already listed for a Friday that is a holiday keeps its orders."""
    root, strikes = option_class.root, option_class.strike_prices()
    for friday, expiry in islice(monthly_expiries(today, config.hours.holidays), option_class.months if strikes else 0):
        for strike, is_call in product(strikes, (True, False)):
            listed = osi.compose(root, friday, is_call, strike)
            yield listed if listed in engine.markets else osi.compose(root, expiry, is_call, strike)
