"""Matching units: one configuration, split by underlying into venues that each run as a process of their own."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from msgspec.structs import replace

from openbell.config.away import AwayConfig
from openbell.config.file import ConfigError
from openbell.config.tables import Config
from openbell.config.units import UnitConfig
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import FeedConfig, key_of
from openbell.marketdata.net import parse_address

PORT_STEP = 10  # from one unit's ports to the next unit's


def for_unit(config: Config, name: str) -> Config:
    """What one unit runs, or with no name the whole, once its units are checked. Raises ValueError."""
    names = [unit.name for unit in config.unit]
    if name and name not in names:
        known = f"the units are {', '.join(names)}" if names else "there is no [[unit]] table"
        raise ValueError(f"venue.unit: no unit is named {name[:40]!r}; {known}")
    if not names:
        return config
    units = _settled(config)
    narrowed = {
        unit.name: _narrowed(config, units, index) for index, unit in enumerate(units) if name in ("", unit.name)
    }
    return narrowed.get(name, config)


def require_one_unit(config: Config) -> None:
    if config.unit and not config.venue.unit:
        names = " or ".join(unit.name for unit in config.unit)
        raise ConfigError(f"each unit has a process and a journal of its own: give --unit {names}")


def elsewhere(config: Config) -> dict[str, str]:
    """For each stock and class root of another unit, that unit in words for a client."""
    others = [unit for unit in config.unit if unit.name != config.venue.unit]
    return {symbol: _describe(unit) for unit in others for symbol in unit.symbols}


def other_unit_of(config: Config) -> Callable[[str], str]:
    """For any ticker or root, listed or not: the other unit that it falls to, in words for a client, or nothing."""
    if not config.venue.unit:
        return lambda name: ""
    owner_of = _owners(config.unit)
    others = {unit.name: _describe(unit) for unit in config.unit if unit.name != config.venue.unit}

    def other_unit(name: str) -> str:
        try:
            return others.get(owner_of(name), "")
        except ValueError:  # no unit has a range, so the first takes what none names
            return others.get(config.unit[0].name, "")

    return other_unit


def _describe(unit: UnitConfig) -> str:
    port = parse_address(unit.fix_listen)[1]
    return f"unit {unit.name}" + (f" (FIX port {port})" if port else "")


def _settled(config: Config) -> list[UnitConfig]:
    """The units with their defaults filled in, and with `symbols` holding every stock and class root that each has."""
    owner_of = _owners(config.unit)
    listed: dict[str, list[str]] = {unit.name: [] for unit in config.unit}
    for equity in config.equity:
        listed[owner_of(equity.symbol)].append(equity.symbol)
    for option_class in config.option_class:
        root, underlying = option_class.root, option_class.underlying
        if any(root in unit.symbols and unit.name != owner_of(underlying) for unit in config.unit):
            raise ValueError(
                f"unit.symbols: {root} is a class on {underlying} and goes where that does; name {underlying}"
            )
        listed[owner_of(option_class.underlying)].append(option_class.root)
    _check_once("symbols", [symbol for symbols in listed.values() for symbol in set(symbols)])
    units = []
    for index, unit in enumerate(config.unit):
        try:
            units.append(
                replace(
                    unit,
                    symbols=tuple(dict.fromkeys([*listed[unit.name], *unit.symbols])),
                    fix_listen=unit.fix_listen or _shifted(config.fix.listen, index),
                    http_listen=unit.http_listen or _shifted(config.http.listen, index),
                    feed_unit=unit.feed_unit or config.feed.unit + index * len(Feed),
                )
            )
        except ValueError as error:
            raise ValueError(f"unit[{index}].{error}") from None
    _check_once("feed_unit", [f"PITCH unit {unit.feed_unit + feed}" for unit in units for feed in Feed])
    return units


def _owners(units: Sequence[UnitConfig]) -> Callable[[str], str]:
    _check_once("name", [unit.name.upper() for unit in units])
    _check_once("from", [unit.start for unit in units if unit.start])
    _check_once("symbols", [symbol for unit in units for symbol in set(unit.symbols)])
    named = {symbol: unit.name for unit in units for symbol in unit.symbols}
    ranges = sorted((unit.start, unit.name) for unit in units if unit.start)

    def owner_of(underlying: str) -> str:
        if underlying in named:
            return named[underlying]
        if not ranges:
            raise ValueError(
                f"unit.symbols: {underlying} is in no unit; add it to one, or give a unit a range with from"
            )
        return ranges[max(bisect_right(ranges, underlying, key=lambda start: start[0]) - 1, 0)][1]

    return owner_of


def _check_once(key: str, values: list[str]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"unit.{key}: {value} falls to {count} units")


def _shifted(address: str, index: int) -> str:
    host, _, port = address.strip().rpartition(":")
    return f"{host}:{int(port) and int(port) + index * PORT_STEP}"


def _narrowed(config: Config, units: list[UnitConfig], index: int) -> Config:
    unit, mine = units[index], set(units[index].symbols)
    try:
        return replace(
            config,
            venue=replace(config.venue, unit=unit.name, data_dir=str(Path(config.venue.data_dir) / unit.name)),
            journal=replace(config.journal, stream=f"{config.journal.stream}-{unit.name}"),
            fix=replace(config.fix, listen=unit.fix_listen),
            http=replace(config.http, listen=unit.http_listen),
            feed=_feed(config.feed, unit, index),
            session=tuple(
                replace(session, appointments=tuple(root for root in session.appointments if root in mine))
                for session in config.session
            ),
            equity=tuple(equity for equity in config.equity if equity.symbol in mine),
            option_class=tuple(option_class for option_class in config.option_class if option_class.root in mine),
            away=tuple(_away(away, config.venue.comp_id, unit) for away in config.away),
            unit=tuple(units),
        )
    except ValueError as error:
        raise ValueError(f"unit[{index}]: as unit {unit.name} would run it, {error}") from None


def _feed(config: FeedConfig, unit: UnitConfig, index: int) -> FeedConfig:
    keys = [key_of(feed, key) for feed in Feed for key in ("gap_listen", "spin_listen")]
    servers = {key: _shifted(getattr(config, key), index) for key in keys if getattr(config, key)}
    return replace(config, unit=unit.feed_unit, **unit.feed_addresses(), **servers)


def _away(away: AwayConfig, comp_id: str, unit: UnitConfig) -> AwayConfig:
    """Each unit has a session of its own at an away venue."""
    if away.route is None:
        return away
    sender = f"{away.route.sender_comp_id or comp_id}-{unit.name}"
    return replace(away, route=replace(away.route, sender_comp_id=sender))
