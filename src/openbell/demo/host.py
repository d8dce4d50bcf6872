"""The venue's side of the demo: it starts the simulation, says where to connect, and keeps the log quiet."""

import asyncio
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import msgspec
import structlog
from aiohttp import web
from structlog.typing import EventDict

from openbell.client.addresses import address_text, http_url, reachable
from openbell.config.tables import Config
from openbell.demo.day import STEP_S, time_in_force_wanted, wind_clock
from openbell.demo.plan import MAKERS, TRADERS, Added, Plan, Stage
from openbell.demo.prices import MAX_SERIES, MAX_STOCKS
from openbell.demo.servers import listen_command
from openbell.demo.setup import class_plan
from openbell.engine.auctions.stocks.hours import StockHours
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.terms import Phase
from openbell.venue.wiring import Venue
from openbell.web.site import WebSite
from openbell.web.tokens import load_token

log = structlog.get_logger()

_SIMULATED = frozenset([*MAKERS, *TRADERS])

_WELCOME = """
Openbell is running, with a simulated market around it. Ctrl-C stops it.

  Console   {url}/#token={token}
  FIX       {fix}, FIX 4.2, 4.4 or 5.0, from {senders} to {target}{any_session}
  Listed    {listed}{any_symbol}
  Feeds     PITCH: equities {feed.equities}, options {feed.options}, complex {feed.complex}
            {listen}

QuickFIX settings (`openbell init DIR` writes them, with dictionaries):

  [SESSION]
  ConnectionType=initiator
  SocketConnectHost={host}
  SocketConnectPort={port}
  BeginString=FIX.4.2
  SenderCompID={sender}
  TargetCompID={target}
  HeartBtInt=30
  StartTime=00:00:00
  EndTime=00:00:00
  ResetOnLogon=Y
  FileStorePath=quickfix-store
  UseDataDictionary=N

Your logons, and the reason for anything refused, appear below.
"""
_ANY_SESSION = "\n            Any other CompIDs serve too, so in your own settings change only the host and the port"
_ANY_SYMBOL = "\n            Any other stock or series is listed when you name it, and quoted around your first price"


class _Site(WebSite):
    """This is where the demo is shown the venue."""

    def __init__(self, data_dir: Path, on_venue: Callable[[Venue], None]) -> None:
        super().__init__(data_dir)
        self._on_venue = on_venue

    def for_venue(self, venue: Venue) -> web.Application:
        self._on_venue(venue)
        return super().for_venue(venue)


class Demo:
    """Use it in a `with`, around the venue's run."""

    def __init__(self, config: Config, plan: Plan, day_s: float = 0) -> None:
        """With `day_s`, the demo winds the venue's clock through a trading day in that time."""
        self._config, self._plan, self._day_s = config, plan, day_s
        self._stage = Stage()
        self._steps_skipped = 0
        self._markets = {market.name for market in plan.away}
        self._started = self._stopping = False
        self._venue: Venue | None = None
        self._room = {False: MAX_STOCKS, True: MAX_SERIES}  # so few that the pipe holds them, and never blocks

    def site(self, data_dir: Path) -> WebSite:
        return _Site(data_dir, self._follow)

    def _follow(self, venue: Venue) -> None:
        self._venue = venue
        venue.gateway.new_symbols.watch(self._on_listed)

    def _on_listed(self, symbol: str, first_price: int) -> None:
        assert self._venue is not None
        if self._started and self._room[is_series := osi.is_series(symbol)]:
            self._room[is_series] -= 1
            classes = self._venue.engine.listings.classes
            self._tell(
                Added(symbol, first_price, class_plan(classes[osi.root_of(symbol)].rules) if is_series else None)
            )

    def _tell(self, news: Plan | Added | Stage) -> None:
        assert self._child.stdin is not None
        with suppress(BrokenPipeError):  # which _watch reports
            self._child.stdin.write(msgspec.json.encode(news) + b"\n")
            self._child.stdin.flush()

    def __enter__(self) -> Self:
        listeners = [market.listener for market in self._plan.away]
        # The child ends when this pipe closes, as it does however we end. Ctrl-C is for us alone.
        self._child = subprocess.Popen(
            [sys.executable, "-m", "openbell.demo"], stdin=subprocess.PIPE, pass_fds=listeners, start_new_session=True
        )
        for listener in listeners:
            os.close(listener)
        structlog.configure([self._sift, *structlog.get_config()["processors"]])
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self._child.kill()
        self._child.wait()

    def _watch(self) -> None:
        status = self._child.wait()
        if not self._stopping:
            log.error("the simulation has stopped, and the venue goes on without it", status=status)

    def _sift(self, _logger: Any, level: str, event: EventDict) -> EventDict:
        """Only what concerns the user is logged. The rest is still in the console and the metrics."""
        if event["event"] == "ready":
            asyncio.get_running_loop().call_soon(self._start, event["fix"], event["http"])
        elif level not in ("error", "critical") and (
            event.get("session") in _SIMULATED
            or (event.get("venue") in self._markets and "self-help" not in event["event"])
            or (level == "info" and (not self._started or event["event"] in ("publishing", "feed recovery listening")))
        ):
            raise structlog.DropEvent
        return event

    def _start(self, fix: str, http: str) -> None:
        plan = self._plan
        plan.host, plan.port = reachable(fix)
        self._tell(plan)
        print(self._welcome(fix, http), flush=True)
        if self._day_s:
            print(
                f"A trading day takes {self._day_s / 60:g} minutes. Its data is in {self._config.data_dir}.\n",
                flush=True,
            )
        elif self._config.venue.schedule != "always-open":
            print(f'The schedule is "{self._config.venue.schedule}": nothing trades until the open.\n', flush=True)
        self._started = True
        assert self._venue is not None
        for symbol, first_price in self._venue.engine.additions.symbols.items():
            self._on_listed(symbol, first_price)
        if self._config.hours.extended or any(equity.auctions for equity in self._config.equity):
            self._step(self._venue)

    def _step(self, venue: Venue) -> None:
        """Tells the simulation where the day has got to, and with `--day` moves it on."""
        if not venue.ready:
            return
        asyncio.get_running_loop().call_later(STEP_S, self._step, venue)
        # A step is minutes of venue time, and an away market has one second of that to answer a routed order.
        self._steps_skipped = self._steps_skipped + 1 if venue.engine.context.routes else 0
        if self._day_s and not 0 < self._steps_skipped <= 1 / STEP_S:
            wind_clock(venue, self._day_s)
        stocks = (venue.engine.markets.get(equity.symbol) for equity in self._config.equity[:MAX_STOCKS])
        wanted = {
            stock.listing.symbol: time_in_force_wanted(stock) for stock in stocks if isinstance(stock, StockHours)
        }
        is_extended = venue.engine.listings.stock_phase in (Phase.PRE_MARKET, Phase.AFTER_HOURS)
        stage = Stage(is_extended, {symbol: code for symbol, code in wanted.items() if code is not None})
        if stage != self._stage:
            self._stage = stage
            self._tell(stage)

    def _welcome(self, fix: str, http: str) -> str:
        config = self._config
        senders = [session.comp_id for session in config.session if session.comp_id not in _SIMULATED]
        stocks = _some([equity.symbol for equity in config.equity])
        roots = _some([option_class.root for option_class in config.option_class])
        return _WELCOME.format(
            url=http_url(http, bool(config.http.tls_cert)),
            token=quote(load_token(config.data_dir), safe=""),
            fix=address_text(*reachable(fix)) + " over TLS" * self._plan.tls,
            host=self._plan.host,
            port=self._plan.port,
            senders=_some(senders),
            sender=next(iter(senders), ""),
            target=config.venue.comp_id,
            listed="; ".join(filter(None, [stocks, roots and f"options on {roots}"])),
            any_session=_ANY_SESSION * bool(config.venue.any_session),
            any_symbol=_ANY_SYMBOL * bool(config.venue.any_symbol),
            feed=config.feed,
            listen=listen_command(config.feed),
        )


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
