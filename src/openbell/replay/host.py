"""A replay around a venue's run: the configuration that it needs, its data folder, and what it tells the user."""

import json
import sys
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any
from urllib.parse import quote

import structlog
from aiohttp import web
from msgspec.structs import replace
from structlog.typing import EventDict

from openbell.client.addresses import http_url
from openbell.config.equities import EquityConfig
from openbell.config.file import ConfigError
from openbell.config.tables import Config
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.replay import routes
from openbell.replay.cursor import Cursor
from openbell.replay.folder import MARK
from openbell.replay.player import Player, Start
from openbell.replay.progress import Progress
from openbell.replay.summary import in_words, view
from openbell.venue.wiring import Venue
from openbell.web.site import WebSite
from openbell.web.tokens import load_token

log = structlog.get_logger()

_LOGGED = ("file", "time", "played", "skipped", "clients", "error")


def configured(config: Config, cursor: Cursor, start: Start, is_default: bool, has_folder: bool) -> Config:
    """On the history's clock. The default venue lists only the history's stocks, and keeps each replay apart."""
    if config.journal.urls() or config.unit:
        raise ConfigError("a replay runs as one venue with its journal in files, so it takes no standby and no units")
    history, first_ns = cursor.history, cursor.time_ns()
    if start.from_ns is not None:
        first_ns = min(first_ns, history.sink.midnight_ns + start.from_ns)
    venue = replace(config.venue, clock="manual", start_time=datetime.fromtimestamp(first_ns // SECOND_NS, UTC))
    if not has_folder:
        name = f"replay-{history.day}-{sha256(history.identity().encode()).hexdigest()[:8]}"
        venue = replace(venue, data_dir=str(config.data_dir / name))
    if is_default:
        config = replace(config, equity=(), option_class=())
    listed = {equity.symbol for equity in config.equity}
    stocks = [EquityConfig(symbol=symbol) for symbol in history.sink.symbols if symbol not in listed]
    return replace(config, venue=venue, equity=(*config.equity, *stocks))


class Host(WebSite):
    """This is where a replay is shown the venue."""

    def __init__(self, config: Config, cursor: Cursor, start: Start) -> None:
        super().__init__(config.data_dir)
        self._config, self._cursor, self._start = config, cursor, start
        self._running: tuple[Player, Progress] | None = None
        self._is_ready = False
        self._summary = ""

    def for_venue(self, venue: Venue) -> web.Application:
        player = Player(venue, self._cursor, self._start, self.sum_up)
        (self._config.data_dir / MARK).write_text(json.dumps({"file": self._cursor.history.name}) + "\n")
        venue.drive_with(player)
        structlog.configure([self._on_log, *structlog.get_config()["processors"]])
        self._running = player, Progress(player)
        app = super().for_venue(venue)
        routes.add_to(app, player)
        return app

    def _on_log(self, _logger: Any, _level: str, event: EventDict) -> EventDict:
        if event["event"] == "ready":
            self._is_ready = True
            if sys.stdout.isatty():  # a log that is kept is no place for the token
                url, token = (
                    http_url(event["http"], bool(self._config.http.tls_cert)),
                    load_token(self._config.data_dir),
                )
                print(f"\nConsole: {url}/#token={quote(token, safe='')}&view=replay\n", flush=True)
        return event

    def sum_up(self) -> None:
        """At the end of the file, and again at the end of the run if there is more to say."""
        if self._running is None or not self._is_ready:
            return
        player, progress = self._running
        progress.end()
        if (summary := in_words(player)) != self._summary:
            self._summary, facts = summary, view(player)
            event = "replay damaged" if facts["error"] else "replay finished" if player.finished else "replay stopped"
            shown = {key: facts[key] for key in _LOGGED if facts[key] is not None}
            (log.error if facts["error"] else log.info)(event, **shown)
            print(summary, flush=True)
            if player.finished and sys.stdout.isatty():
                print("The venue stays open until Ctrl-C. --again plays the file from its start.", flush=True)

    def damage(self) -> str:
        return self._cursor.history.damage if self._running and self._running[0].finished else ""
