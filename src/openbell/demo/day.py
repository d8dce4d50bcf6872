"""A whole trading day in a few minutes: the venue gets US hours and a manual clock, which the demo winds on."""

import os
from datetime import datetime, time
from itertools import pairwise

from msgspec.structs import replace

from openbell.clock import read_clock
from openbell.config.file import ConfigError
from openbell.config.tables import Config
from openbell.engine.auctions.stocks.hours import StockHours
from openbell.engine.auctions.stocks.orders import MINUTE_NS, ON_CLOSE_NS, ON_OPEN_NS
from openbell.engine.auctions.stocks.updates import BEFORE_CLOSE_NS, BEFORE_OPEN_NS
from openbell.engine.vocabulary.terms import Phase, StockAuction
from openbell.venue.day.schedule import NEW_YORK
from openbell.venue.wiring import Venue
from openbell.web.tokens import load_token

STEP_S = 0.25
# The share of the time that goes to the pre-market, the opening's updates, the middle of the day, the close's updates,
# the close's cut-offs, and after hours.
_SHARES = (0.08, 0.22, 0.2, 0.25, 0.13, 0.12)
_EXTENDED_NS = 240 * MINUTE_NS  # about how long the first and the last of those are


def with_quick_day(config: Config) -> Config:
    """It has a data folder of its own, since its clock runs ahead of the system's. Raises ConfigError."""
    if config.journal.urls():
        raise ConfigError("--day needs a journal in files, since its clock runs ahead of the system's")
    try:
        config.data_dir.mkdir(parents=True, exist_ok=True)
        os.environ["OPENBELL_ADMIN_TOKEN"] = load_token(config.data_dir)  # where `openbell admin` looks for it
    except OSError as error:
        raise ConfigError(f"venue.data_dir: {error}") from None
    start_time = config.venue.start_time or datetime.combine(datetime.now(NEW_YORK).date(), time(), NEW_YORK)
    data_dir = f"{config.data_dir.absolute()}-day"
    return replace(
        config,
        venue=replace(config.venue, schedule="us", clock="manual", start_time=start_time, data_dir=data_dir),
        hours=replace(config.hours, extended=True),
        equity=tuple(replace(equity, auctions=True) for equity in config.equity),
    )


def wind_clock(venue: Venue, day_s: float) -> None:
    """One step. A night or a weekend takes no time."""
    now_ns, day = venue.sequencer.now_ns(), venue.day
    time_ns = day.due_ns
    if venue.engine.listings.stock_phase is not Phase.CLOSED:
        opens_ns, closes_ns = day.schedule.auction_times_ns(now_ns)
        marks = [opens_ns - BEFORE_OPEN_NS, opens_ns, closes_ns - BEFORE_CLOSE_NS, closes_ns - ON_CLOSE_NS, closes_ns]
        part = sum(mark <= now_ns for mark in marks)
        lengths_ns = [_EXTENDED_NS, *(max(end - start, MINUTE_NS) for start, end in pairwise(marks)), _EXTENDED_NS]
        step_ns = int(lengths_ns[part] * STEP_S / (_SHARES[part] * day_s))
        time_ns = min(now_ns + step_ns, time_ns, *(mark for mark in marks if mark > now_ns))
    read_clock(venue.sequencer.clock)
    day.advance(time_ns)


def time_in_force_wanted(stock: StockHours) -> int | None:
    """For an order in the auction that the feed is telling of, if there is one and it still takes any order."""
    kind = stock.next_auction()
    if stock.auctions is None or not stock.auctions.published or kind is StockAuction.NONE:
        return None
    if kind is StockAuction.HALT:
        return 0
    code, cut_off_ns = (2, ON_OPEN_NS) if kind is StockAuction.OPEN else (7, ON_CLOSE_NS)
    at_ns = stock.auction_ns(kind)
    return None if at_ns and stock.context.now_ns >= at_ns - cut_off_ns else code
