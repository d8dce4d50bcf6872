"""Joining the instruments files' listings to the configuration's own."""

from collections import defaultdict
from pathlib import Path

from msgspec.structs import replace

from openbell.config.columns import MARKS
from openbell.config.equities import EquityConfig
from openbell.config.instruments import Instrument, read_instruments
from openbell.config.notes import Note, Report
from openbell.config.options import OptionClassConfig
from openbell.config.tables import Config
from openbell.engine.vocabulary import osi


def with_instruments(config: Config, report: Report) -> Config:
    """Raises ConfigError or ValueError."""
    stocks: list[tuple[Path, Instrument]] = []
    series: list[Instrument] = []
    for path in map(Path, config.venue.instrument_files()):
        for instrument in read_instruments(path, report):
            if osi.is_series(instrument.symbol):
                series.append(instrument)
            else:
                stocks.append((path, instrument))
    return replace(
        config, equity=_stocks(config.equity, stocks, report), option_class=_classes(config.option_class, series)
    )


def _stocks(
    configured: tuple[EquityConfig, ...], rows: list[tuple[Path, Instrument]], report: Report
) -> tuple[EquityConfig, ...]:
    """The first to give a round lot or a spelling has its way: [[equity]], and then each file in turn."""
    stocks = {equity.symbol: equity for equity in configured}
    stocks |= {row.symbol: EquityConfig(symbol=row.symbol) for _, row in rows if row.symbol not in stocks}
    means = {symbol: symbol for symbol in stocks}
    for index, equity in enumerate(configured):
        for spelling in equity.spellings:
            if means.setdefault(spelling, equity.symbol) != equity.symbol:
                raise ValueError(f"equity[{index}].spellings: {spelling!r} already names the stock {means[spelling]}")
    for path, row in rows:
        known = stocks[row.symbol]
        if known.round_lot and row.round_lot not in (0, known.round_lot):
            report(Note(path, "a round lot not used, as another is given first", f"{row.symbol}: {row.round_lot}"))
        spellings = list(known.spellings)
        for spelling in row.spellings:
            if means.setdefault(spelling, row.symbol) == row.symbol:
                spellings.append(spelling)
            else:
                report(Note(path, "a spelling not used, as it names another stock", f"{spelling} for {row.symbol}"))
        if row.round_lot or row.spellings or row.auctions:
            round_lot, auctions = known.round_lot or row.round_lot, known.auctions or row.auctions
            stocks[row.symbol] = replace(known, round_lot=round_lot, spellings=tuple(spellings), auctions=auctions)
    return tuple(stocks.values())


def _classes(configured: tuple[OptionClassConfig, ...], rows: list[Instrument]) -> tuple[OptionClassConfig, ...]:
    """A class that only a file names has the default rules."""
    classes = {option_class.root: option_class for option_class in configured}
    by_root: dict[str, list[Instrument]] = defaultdict(list)
    for row in rows:
        by_root[osi.root_of(row.symbol)].append(row)
    for root, series in by_root.items():
        underlyings = {row.underlying for row in series if row.underlying}
        known = classes.get(root) or OptionClassConfig(root=root, underlying=min(underlyings, default=""))
        if underlyings - {known.underlying}:
            both = " and ".join(sorted(underlyings | {known.underlying}))
            raise ValueError(f"venue.instruments: class {root} is given the underlyings {both}")
        marked = {mark: (*getattr(known, mark), *(row.symbol for row in series if mark in row.marks)) for mark in MARKS}
        classes[root] = replace(known, series=(*known.series, *(row.symbol for row in series)), **marked)
    return tuple(classes.values())
