# mypyc: compile
"""Each client's session as order entry sees it: its dialect, where its reports go, and its limits."""

from typing import final

from openbell.config.sessions import SessionConfig
from openbell.config.tables import Config
from openbell.gateway.acceptor.rate_limit import RateLimit
from openbell.gateway.codec.wire import Stamper
from openbell.gateway.dialects.common.reports import ReportStamps
from openbell.gateway.dialects.dialect import Dialect
from openbell.gateway.dialects.registry import dialect_for
from openbell.gateway.sequencing import Sequencing
from openbell.gateway.session.outbox import Outbox


@final
class Client:
    def __init__(self, config: SessionConfig, dialect: Dialect, outbox: Outbox, copied_to: list[str]) -> None:
        self.name = outbox.state.key
        self.dialect = dialect
        self.outbox = outbox
        self.copied_to = copied_to  # the drop-copy sessions that get its execution reports too
        self.is_drop_copy = bool(config.drop_copy_of)
        self.is_strict: bool = config.strict
        self.throttle = RateLimit(config.max_messages_per_s) if config.max_messages_per_s else None


def make_clients(config: Config, sequencer: Sequencing, stamper: Stamper) -> dict[str, Client]:
    """A session that has left the configuration cannot log on, but its orders' last reports are still journaled."""
    stamps = ReportStamps(sequencer.state, config.fix.timestamp_digits)
    configured, defaults = {session.comp_id: session for session in config.session}, SessionConfig(comp_id="DEFAULTS")
    copied_to: dict[str, list[str]] = {}
    for session in config.session:
        for name in set(session.drop_copy_of):
            copied_to.setdefault(name, []).append(session.comp_id)
    clients: dict[str, Client] = {}
    for name in dict.fromkeys([*configured, *sequencer.engine.orders.owners]):
        session = configured.get(name, defaults)
        dialect = dialect_for(session, stamps)
        own_id, dictionaries = config.venue.comp_id.encode(), dialect.dictionaries
        outbox = Outbox(name, own_id, name.encode(), sequencer, stamper, dictionaries, custom_tags=session.custom_tags)
        clients[name] = Client(session, dialect, outbox, copied_to.get(name, []))
    return clients
