"""The life of a venue's process: lock the data folder, recover, run until told to stop."""

import contextlib
import gc
import resource
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import structlog

from openbell.config.split import require_one_unit
from openbell.config.tables import Config
from openbell.engine import core
from openbell.gateway.acceptor.access import check_exposure
from openbell.journal.jetstream import require_nats
from openbell.journal.recovery import Recovery, locked, recover
from openbell.journal.snapshots import write_snapshot
from openbell.venue.process import Process, Site
from openbell.venue.wiring import Venue

log = structlog.get_logger()

COMPILED = not core.__file__.endswith(".py")


async def serve(config: Config, make_site: Callable[[Path], Site], accept_changed_replay: bool = False) -> str:
    """Returns why the venue failed, if it did. Raises JournalError or OSError if it cannot start."""
    log.info("starting", version=version("openbell"), build="compiled" if COMPILED else "uncompiled (slow)")
    require_one_unit(config)
    check_exposure(config)
    _raise_file_limit()
    with locked(config.data_dir):
        failure = await (_serve_from_stream if config.journal.urls() else _serve_from_files)(
            config, make_site(config.data_dir), accept_changed_replay
        )
    log.info("stopped")
    return failure


async def _serve_from_files(config: Config, site: Site, accept_changed_replay: bool) -> str:
    venue = Venue(config, _recover(config, accept_changed_replay))
    async with Process(config, site) as process:
        await process.run(venue, site.for_venue(venue))
    return process.failure


async def _serve_from_stream(config: Config, site: Site, accept_changed_replay: bool) -> str:
    require_nats()
    from openbell.venue.standby import run_replica

    async with Process(config, site) as process:
        return await run_replica(config, process, accept_changed_replay)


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
