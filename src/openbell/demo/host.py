"""The venue's side of the demo: it starts the simulation, says where to connect, and keeps the log quiet."""

import asyncio
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any
from urllib.parse import quote

import msgspec
import structlog
from structlog.typing import EventDict

from openbell.client.addresses import address_text, http_url, reachable
from openbell.config.tables import Config
from openbell.demo.plan import MAKERS, TRADERS, Plan
from openbell.demo.servers import listen_command
from openbell.web.tokens import load_token

log = structlog.get_logger()

_SIMULATED = frozenset([*MAKERS, *TRADERS])

_WELCOME = """
Openbell is running, with a simulated market around it. Ctrl-C stops it.

  Console   {url}/#token={token}
  FIX       {fix}, FIX 4.2, 4.4 or 5.0, from {senders} to {target}
  Listed    {listed}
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


class Demo:
    """Use it in a `with`, around the venue's run."""

    def __init__(self, config: Config, plan: Plan) -> None:
        self._config, self._plan = config, plan
        self._markets = {market.name for market in plan.away}
        self._started = self._stopping = False

    def __enter__(self) -> None:
        listeners = [market.listener for market in self._plan.away]
        # The child ends when this pipe closes, as it does however we end. Ctrl-C is for us alone.
        self._child = subprocess.Popen(
            [sys.executable, "-m", "openbell.demo"], stdin=subprocess.PIPE, pass_fds=listeners, start_new_session=True
        )
        for listener in listeners:
            os.close(listener)
        structlog.configure([self._sift, *structlog.get_config()["processors"]])
        threading.Thread(target=self._watch, daemon=True).start()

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
        assert self._child.stdin is not None
        with suppress(BrokenPipeError):  # which _watch reports
            self._child.stdin.write(msgspec.json.encode(plan) + b"\n")
            self._child.stdin.flush()
        print(self._welcome(fix, http), flush=True)
        if self._config.venue.schedule != "always-open":
            print(f'The schedule is "{self._config.venue.schedule}": nothing trades until the open.\n', flush=True)
        self._started = True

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
            feed=config.feed,
            listen=listen_command(config.feed),
        )


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
