"""Loading a configuration: its file, its listings and its matching unit."""

from pathlib import Path

from openbell.config.file import ConfigError, read_config
from openbell.config.listings import with_instruments
from openbell.config.notes import Report, ignore
from openbell.config.split import for_unit
from openbell.config.tables import Config


def load_config(path: Path | None, unit: str = "", report: Report = ignore) -> Config:
    """Read a configuration file, or with None the default venue's, as `unit` runs it. Raises ConfigError.

    `report` hears of whatever in the instruments files is not listed as it stands.
    """
    config = read_config(path, Config)
    try:
        config = with_instruments(config, report)
        roots = {option_class.root for option_class in config.option_class}
        for index, session in enumerate(config.session):
            for root in set(session.appointments) - roots:
                raise ValueError(f"session[{index}].appointments: {root[:40]!r} is not an option class")
        return for_unit(config, unit or config.venue.unit)
    except ValueError as error:
        raise ConfigError(f"{path or 'the default configuration'}: {error}") from None
