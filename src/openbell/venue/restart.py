"""What a venue does between recovering its state and taking its first logon, as one step."""

import structlog

from openbell.clock import format_time, to_ns
from openbell.config.tables import Config
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.context import Timer
from openbell.engine.lifecycle.editions import LATEST_EDITION
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.vocabulary.commands import AwayQuote, DropQuotes, HoldMarkets, SetRules, SetSlow
from openbell.gateway.router.router import Router
from openbell.journal import quarantine
from openbell.marketdata.away import AwayFeeds
from openbell.venue.day.trading_day import TradingDay, release_markets
from openbell.venue.sequencer import Sequencer

log = structlog.get_logger()


def load_quarantine(config: Config) -> tuple[set[bytes], set[Timer]]:
    commands, timers = quarantine.load(config.data_dir)
    if commands or timers:
        log.warning("some input is quarantined, since it made the venue fail", see=quarantine.FILE)
    return commands, timers


def drop_timers(sequencer: Sequencer, timers: set[Timer]) -> None:
    for timer in timers.intersection(sequencer.engine.context.timers + sequencer.engine.context.postponed):
        sequencer.drop_timer(timer)


def resume(config: Config, sequencer: Sequencer, day: TradingDay) -> None:
    """Set venue time going, and show the books to the feeds' listeners. The markets are held until they rejoin."""
    clock, context, start_time = sequencer.clock, sequencer.engine.context, config.venue.start_time
    if context.rules.edition != LATEST_EDITION:
        sequencer.submit_first(SetRules(LATEST_EDITION))
    sequencer.submit_first(HoldMarkets(True))
    if sequencer.manual and not context.now_ns:
        sequencer.advance(clock.now_ns if start_time is None else to_ns(start_time))
    if not sequencer.manual and sequencer.now_ns() > clock.now_ns:
        until = format_time(sequencer.now_ns())
        log.warning("the journal is ahead of the system clock, so venue time stands still", until=until)
    day.publish_image()
    if not sequencer.manual and context.now_ns:
        sequencer.resume()


def rejoin_national_market(sequencer: Sequencer, away_feeds: AwayFeeds, router: Router) -> None:
    engine = sequencer.engine
    for venue in list(engine.context.slow):
        sequencer.submit(SetSlow(venue, False))
    quotes = {
        (symbol, venue): quote
        for symbol, market in engine.markets.items()
        if isinstance(market, ProtectedMarket)
        for venue, quote in market.away.quotes.items()
    }
    last_seen = [AwayQuote(q.venue, symbol, q.bid, q.bid_size, q.ask, q.ask_size) for (symbol, _), q in quotes.items()]
    stocks = {symbol: market for symbol, market in engine.markets.items() if isinstance(market, EquityMarket)}
    round_lots = {symbol: stock.reported_round_lot for symbol, stock in stocks.items() if stock.reported_round_lot}
    for unfed in away_feeds.resume(last_seen, round_lots):
        has_left = f"route to {unfed.venue}" in sequencer.state.sessions and unfed.venue not in router.initiators
        if has_left or not quotes[unfed.symbol, unfed.venue].by_operator:  # nothing else would ever end it
            sequencer.submit(DropQuotes(unfed.symbol, [unfed.venue]))
    for venue in engine.context.sip_only:
        if away_feeds.knows(venue):
            away_feeds.set_source(venue, True)
    release_markets(sequencer)


def stop_markets(sequencer: Sequencer) -> None:
    """At a shutdown, so that nothing trades as the sessions go one by one. The next start releases them."""
    sequencer.submit(HoldMarkets(True))
