# mypyc: compile
"""Each client's session as order entry sees it: its dialect, where its reports go, and its limits."""

from typing import final

from openbell.config.sessions import SessionConfig
from openbell.config.tables import Config
from openbell.gateway.acceptor.data_requests import MARKET_DATA_TYPES
from openbell.gateway.acceptor.rate_limit import RateLimit
from openbell.gateway.acceptor.roster import DEFAULTS, Entry, Roster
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
        self.inquiry_types = MARKET_DATA_TYPES if dialect.takes_inquiries() else frozenset[bytes]()
        self.copied_to = copied_to  # the drop-copy sessions that get its execution reports too
        self.is_drop_copy = bool(config.drop_copy_of)
        self.is_strict: bool = config.strict
        self.is_bystander: bool = config.bystander
        self.throttle = RateLimit(config.max_messages_per_s) if config.max_messages_per_s else None


@final
class Clients:
    """A session that has been removed cannot log on, but its orders' last reports are still journaled."""

    def __init__(self, config: Config, roster: Roster, sequencer: Sequencing, stamper: Stamper) -> None:
        self.by_name: dict[str, Client] = {}
        self._config = config
        self._comp_id = config.venue.comp_id
        self._sequencer = sequencer
        self._stamper = stamper
        self._stamps = ReportStamps(sequencer.state, config.fix.timestamp_digits)
        self._copied_to: dict[str, list[str]] = {}
        for entry in roster.entries.values():
            self.add(entry)
        for name in sequencer.engine.orders.owners:
            if name not in self.by_name:
                self._make(name, name, self._comp_id, DEFAULTS)

    def add(self, entry: Entry) -> Client:
        """If it replaces a removed session's, that must have nothing waiting for the journal."""
        for name in set(entry.settings.drop_copy_of):
            self._copied_to.setdefault(name, []).append(entry.name)
        return self._make(entry.name, entry.sender, entry.target or self._comp_id, entry.settings)

    def _make(self, name: str, peer_id: str, own_id: str, settings: SessionConfig) -> Client:
        dialect = dialect_for(settings, self._stamps, self._config, self._sequencer)
        outbox = Outbox(
            name,
            own_id.encode(),
            peer_id.encode(),
            self._sequencer,
            self._stamper,
            dialect.dictionaries,
            custom_tags=settings.custom_tags,
        )
        client = self.by_name[name] = Client(settings, dialect, outbox, self._copied_to.setdefault(name, []))
        return client
