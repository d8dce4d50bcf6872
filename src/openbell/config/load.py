"""Loading a configuration: its file, its listings and its matching unit."""

from collections import defaultdict
from pathlib import Path

from msgspec.structs import replace

from openbell.config.equities import EquityConfig
from openbell.config.file import ConfigError, read_config
from openbell.config.instruments import MARKS, Instrument, read_instruments
from openbell.config.options import OptionClassConfig
from openbell.config.split import for_unit
from openbell.config.tables import Config
from openbell.engine.vocabulary import osi


def load_config(path: Path | None, unit: str = "") -> Config:
    """Read a configuration file, or with None the default venue's, as `unit` runs it. Raises ConfigError."""
    config = read_config(path, Config)
    try:
        if config.venue.instruments:
            config = _with_instruments(config, read_instruments(Path(config.venue.instruments)))
        roots = {option_class.root for option_class in config.option_class}
        for index, session in enumerate(config.session):
            for root in set(session.appointments) - roots:
                raise ValueError(f"session[{index}].appointments: {root[:40]!r} is not an option class")
        return for_unit(config, unit or config.venue.unit)
    except ValueError as error:
        raise ConfigError(f"{path or 'the default configuration'}: {error}") from None


def _with_instruments(config: Config, instruments: list[Instrument]) -> Config:
    """The file's listings join the configuration's. A class that only the file names has the default rules."""
    stocks = {equity.symbol: equity for equity in config.equity}
    classes = {option_class.root: option_class for option_class in config.option_class}
    by_root: dict[str, list[Instrument]] = defaultdict(list)
    for instrument in instruments:
        if osi.is_series(instrument.symbol):
            by_root[osi.root_of(instrument.symbol)].append(instrument)
        else:
            stocks.setdefault(instrument.symbol, EquityConfig(symbol=instrument.symbol))
    for root, series in by_root.items():
        underlyings = {row.underlying for row in series if row.underlying}
        known = classes.get(root) or OptionClassConfig(root=root, underlying=min(underlyings, default=""))
        if underlyings - {known.underlying}:
            both = " and ".join(sorted(underlyings | {known.underlying}))
            raise ValueError(f"venue.instruments: class {root} is given the underlyings {both}")
        marked = {mark: (*getattr(known, mark), *(row.symbol for row in series if mark in row.marks)) for mark in MARKS}
        classes[root] = replace(known, series=(*known.series, *(row.symbol for row in series)), **marked)
    return replace(config, equity=tuple(stocks.values()), option_class=tuple(classes.values()))
