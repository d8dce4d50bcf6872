"""Every dialect, by name."""

from collections.abc import Callable, Mapping
from typing import Final

from openbell.config.sessions import SessionConfig
from openbell.config.tables import Config
from openbell.gateway.dialects.cboe.dialect import CboeDialect
from openbell.gateway.dialects.common.reports import ReportStamps
from openbell.gateway.dialects.dialect import Dialect
from openbell.gateway.dialects.openbell.dialect import OpenbellDialect
from openbell.gateway.sequencing import Sequencing

DIALECTS: Final[Mapping[str, Callable[[SessionConfig, ReportStamps, Config, Sequencing], Dialect]]] = {
    "openbell": lambda settings, stamps, config, sequencer: OpenbellDialect(settings, stamps),
    "cboe": CboeDialect,
}


def dialect_for(settings: SessionConfig, stamps: ReportStamps, config: Config, sequencer: Sequencing) -> Dialect:
    return DIALECTS[settings.dialect](settings, stamps, config, sequencer)
