"""Every dialect, by name."""

from collections.abc import Callable, Mapping
from typing import Final

from openbell.config.sessions import SessionConfig
from openbell.gateway.dialects.common.reports import ReportStamps
from openbell.gateway.dialects.dialect import Dialect
from openbell.gateway.dialects.openbell.dialect import OpenbellDialect

DEFAULT: Final = "openbell"
DIALECTS: Final[Mapping[str, Callable[[SessionConfig, ReportStamps], Dialect]]] = {"openbell": OpenbellDialect}


def dialect_for(config: SessionConfig, stamps: ReportStamps) -> Dialect:
    return DIALECTS[DEFAULT](config, stamps)
