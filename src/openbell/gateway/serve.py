"""The life of a venue's process: lock the data folder, recover, run until told to stop."""

import asyncio
import contextlib
import gc
import resource
import signal
import time
from importlib.metadata import version
from typing import Any

import structlog
from aiohttp import web

from openbell.engine import core
from openbell.gateway.access import check_exposure, tls_context
from openbell.gateway.config import Config, HttpConfig
from openbell.gateway.http.server import build_app, load_token
from openbell.gateway.journal.recovery import Recovery, locked, recover
from openbell.gateway.journal.snapshots import write_snapshot
from openbell.gateway.venue import Venue
from openbell.marketdata.net import explained, parse_address

log = structlog.get_logger()

COMPILED = not core.__file__.endswith(".py")


async def serve(config: Config, accept_changed_replay: bool = False) -> str:
    """Returns why the venue failed, if it did. Raises JournalError or OSError if it cannot start."""
    log.info("starting", version=version("openbell"), build="compiled" if COMPILED else "uncompiled (slow)")
    check_exposure(config)
    _raise_file_limit()
    with locked(config.data_dir):
        venue = Venue(config, _recover(config, accept_changed_replay))
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(_log_unexpected)
        for signal_number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(signal_number, venue.stopping.set)
        runner = web.AppRunner(build_app(venue, load_token(config.data_dir)), access_log=None, shutdown_timeout=1)
        try:
            http_address = await _start_http(runner, config.http)
            await venue.start()
            gc.freeze()  # what start-up built lives for ever, so no collection need look at it again
            log.info(
                "ready", fix=venue.fix_address, comp_id=config.venue.comp_id, http=http_address, **_summary(config)
            )
            await venue.stopping.wait()
        finally:
            await venue.stop()
            await runner.cleanup()
    log.info("stopped")
    return venue.failure


def _raise_file_limit() -> None:
    """The usual 1,024 is fewer than the connections that we allow."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 65_536 if hard < 0 else min(hard, 65_536)), hard))


def _recover(config: Config, accept_changed_replay: bool) -> Recovery:
    began_s = time.monotonic()
    gc.disable()
    recovery = recover(config.data_dir, accept_changed_replay=accept_changed_replay)
    gc.enable()
    for warning in recovery.warnings:
        log.warning(warning)
    if recovery.torn:
        path = config.data_dir / f"torn-{recovery.end:020}.bin"
        path.write_bytes(recovery.torn)
        log.warning("dropped a torn tail from the journal", bytes=len(recovery.torn), kept_in=str(path))
    if accept_changed_replay and recovery.replayed_commands:
        write_snapshot(config.data_dir, recovery.state, recovery.end)  # or the next start would object again
    if recovery.batches:
        log.info(
            "recovered",
            snapshot=recovery.snapshot and recovery.snapshot.name,
            replayed_commands=recovery.replayed_commands,
            live_orders=recovery.state.engine.context.live_orders,
            seconds=round(time.monotonic() - began_s, 3),
        )
    return recovery


async def _start_http(runner: web.AppRunner, config: HttpConfig) -> str:
    listen = config.listen
    host, port = parse_address(listen)
    await runner.setup()
    with explained("http.listen", f"listen on {listen}"):
        await web.TCPSite(runner, host, port, ssl_context=tls_context("http", config)).start()
    return f"{host}:{runner.addresses[0][1]}"


def _summary(config: Config) -> dict[str, str]:
    def some(names: list[str]) -> str:
        return " ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")

    return {
        "feed": config.feed.equities,
        "sessions": some([session.comp_id for session in config.session]),
        "symbols": some([equity.symbol for equity in config.equity]),
        "data_dir": str(config.data_dir.absolute()),
    }


def _log_unexpected(_loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    log.error("unexpected error", where=context["message"], exc_info=context.get("exception"))
