"""The [[option_class]] and [hours] tables. Each ValueError starts with the key at fault."""

import re
from datetime import date, time
from decimal import Decimal
from typing import Literal

from msgspec.structs import force_setattr

from openbell.config.base import TICKER, Table
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.commands import DefineClass, SetQuoteRisk
from openbell.engine.vocabulary.prices import CENT, parse_price
from openbell.marketdata.config import check_range, check_text

CrossName = Literal["c2c", "qcc", "prime", "cc2c", "cqcc", "cprime"]
Price = str | int | float


def read_price(key: str, value: Price, lowest: int = 1) -> int:
    """A TOML number has been through a float, whose shortest form is what was written."""
    try:
        price = parse_price(value.strip() if isinstance(value, str) else f"{Decimal(repr(value)):f}")
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
    if price < lowest:
        raise ValueError(f"{key}: must be {'above' if lowest else 'at least'} zero")
    return price


def read_time(key: str, text: str) -> time:
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", text.strip())
    if match is None:
        raise ValueError(f'{key}: {text[:40]!r} is not a New York time of day, such as "09:30"')
    return time(int(match[1]), int(match[2]), int(match[3] or 0))


class HoursConfig(Table, frozen=True, kw_only=True):
    """For the "us" schedule. Each time falls in the 24 hours up to `end_of_day`."""

    stocks_queue: str = "04:00"
    stocks_open: str = "09:30"
    stocks_close: str = "16:00"
    end_of_day: str = "20:00"
    extended: bool = False  # stocks trade from their queue's start to the open, and from the close to the day's end
    holidays: tuple[date, ...] = ()  # beside the New York Stock Exchange's own
    early_closes: tuple[date, ...] = ()

    def __post_init__(self) -> None:
        self.check_order({key: getattr(self, key) for key in ("stocks_queue", "stocks_open", "stocks_close")})

    def seconds_into_day(self, key: str, text: str, is_close: bool) -> int:
        """Counted from the end of the day before."""
        moment, end = read_time(key, text), read_time("end_of_day", self.end_of_day)
        seconds = (
            (moment.hour - end.hour) * 3600 + (moment.minute - end.minute) * 60 + moment.second - end.second
        ) % 86_400
        return 86_400 if is_close and not seconds else seconds

    def ends_next_morning(self) -> bool:
        """A trading day has the date of the middle of the stocks' hours, so it may end on the date after."""
        opens = self.seconds_into_day("stocks_open", self.stocks_open, False)
        closes = self.seconds_into_day("stocks_close", self.stocks_close, True)
        return self.seconds_into_day("end_of_day", "00:00", True) > (opens + closes) // 2

    def check_order(self, times: dict[str, str]) -> None:
        before, latest = "the start of the trading day", 0
        for key, text in times.items():
            seconds = self.seconds_into_day(key, text, key.endswith("close"))
            if seconds < latest:
                raise ValueError(f"{key}: {text} comes before {before}, in a day that ends at {self.end_of_day}")
            before, latest = key, seconds


class QuoteRiskConfig(Table, frozen=True, kw_only=True):
    """A session's `quote_risk`. Zero is no limit."""

    contracts: int = 0
    executions: int = 0
    percent: int = 0
    window_ms: int = 1000

    def __post_init__(self) -> None:
        for key in ("contracts", "executions", "percent"):
            check_range(key, getattr(self, key), 0, 10**9)
        check_range("window_ms", self.window_ms, 1, 86_400_000)

    def limits(self, session: str) -> SetQuoteRisk:
        if not (self.contracts or self.executions or self.percent):
            return SetQuoteRisk(session)
        return SetQuoteRisk(session, self.contracts, self.executions, self.percent, self.window_ms)


class TickTier(Table, frozen=True, kw_only=True, rename={"start": "from"}):
    start: Price = 0
    tick: Price = ""


class WidthTier(Table, frozen=True, kw_only=True, rename={"start": "from"}):
    start: Price = 0
    width: Price = ""


def _tiers(key: str, tiers: list[tuple[Price, Price]]) -> tuple[list[int], list[int]]:
    starts = [read_price(key, start, 0) for start, _ in tiers]
    if not starts or starts[0] or starts != sorted(set(starts)):
        raise ValueError(f'{key}: the tiers must start with from = "0", and rise')
    return starts, [read_price(key, value) for _, value in tiers]


class OptionClassConfig(Table, frozen=True, kw_only=True):
    root: str = ""
    underlying: str = ""
    series: tuple[str, ...] = ()
    adjusted: tuple[str, ...] = ()
    quarterly: tuple[str, ...] = ()
    added_intraday: tuple[str, ...] = ()
    strikes: tuple[Price, ...] = ()
    months: int = 2
    tick: tuple[TickTier, ...] | Price = "0.01"
    allocation: Literal["customer-pro-rata", "price-time"] = "customer-pro-rata"
    max_composite_width: tuple[WidthTier, ...] | Price = "1.00"
    drill_through: Price = 0
    complex_price_protection: Price = 0
    queue: str = "07:30"
    open: str = "09:30"
    close: str = "16:00"
    global_queue: str = ""
    global_open: str = ""
    global_close: str = ""
    crosses: tuple[CrossName, ...] = ("c2c", "qcc", "prime", "cc2c", "cqcc", "cprime")
    auction_ms: int = 100
    complex_auction_ms: int | None = None
    complex_exposure_ms: int = 0
    route_timer_ms: int = 0
    refresh_pause_ms: int = 0
    max_strategies: int = 100_000

    def __post_init__(self) -> None:
        force_setattr(self, "root", self.root.strip().upper())
        force_setattr(self, "underlying", self.underlying.strip().upper() or self.root)
        check_text("root", self.root, osi.ROOT.pattern, "1 to 6 letters or digits")
        check_text("underlying", self.underlying, TICKER, "a ticker of 1 to 8 characters")
        for key in ("series", "adjusted", "quarterly", "added_intraday"):
            force_setattr(self, key, tuple(self._clean(key, text) for text in getattr(self, key)))
        for strike in self.strike_prices():
            if strike % 10 or strike >= 1_000_000_000:
                raise ValueError("strikes: each must be below 100,000, with at most three decimal places")
        check_range("months", self.months, 1, 60)
        check_range("auction_ms", self.auction_ms, 100, 1000)
        check_range("complex_auction_ms", self.rules().complex_auction_ms, 100, 1000)
        for key in ("complex_exposure_ms", "route_timer_ms", "refresh_pause_ms"):
            check_range(key, getattr(self, key), 0, 1000)
        check_range("max_strategies", self.max_strategies, 0, 10_000_000)
        if bool(self.global_open) != bool(self.global_close) or (self.global_queue and not self.global_open):
            raise ValueError("global_open: global hours need both global_open and global_close")

    def _clean(self, key: str, text: str) -> str:
        try:
            symbol = osi.clean(text)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        if osi.root_of(symbol) != self.root:
            raise ValueError(f"{key}: {symbol} is not in class {self.root}")
        return symbol

    def named_series(self) -> list[str]:
        return list(dict.fromkeys([*self.series, *self.adjusted, *self.quarterly, *self.added_intraday]))

    def strike_prices(self) -> list[int]:
        return [read_price("strikes", strike) for strike in self.strikes]

    def times(self) -> dict[str, str]:
        overnight = {"global_queue": self.global_queue or self.global_open, "global_open": self.global_open}
        regular = {"queue": self.queue, "open": self.open, "close": self.close}
        if not self.global_open:
            return regular
        # The regular session's queue is there all along, and takes over when global hours end.
        return overnight | {"global_close": self.global_close, "open": self.open, "close": self.close}

    def rules(self) -> DefineClass:
        tick, width = self.tick, self.max_composite_width
        starts, ticks = _tiers("tick", [(t.start, t.tick) for t in tick] if isinstance(tick, tuple) else [(0, tick)])
        if len(ticks) > 2 or any(step % CENT or starts[-1] % step for step in ticks):
            raise ValueError("tick: give one or two ticks in whole cents, the second from a price that is on both")
        width_tiers: list[tuple[Price, Price]] = (
            [(t.start, t.width) for t in width] if isinstance(width, tuple) else [(0, width)]
        )
        return DefineClass(
            self.root,
            self.underlying,
            ticks[0],
            starts[-1],
            ticks[-1],
            *_tiers("max_composite_width", width_tiers),
            pro_rata=self.allocation == "customer-pro-rata",
            drill_through=read_price("drill_through", self.drill_through, 0),
            crosses=sorted(self.crosses),
            auction_ms=self.auction_ms,
            complex_auction_ms=self.auction_ms if self.complex_auction_ms is None else self.complex_auction_ms,
            complex_exposure_ms=self.complex_exposure_ms,
            route_timer_ms=self.route_timer_ms,
            refresh_pause_ms=self.refresh_pause_ms,
            max_strategies=self.max_strategies,
            complex_protection=read_price("complex_price_protection", self.complex_price_protection, 0),
        )
