"""Starting what is measured: a real `openbell serve` on loopback, with an empty journal and its feed on."""

import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from openbell.config.file import ENVIRONMENT
from tests.support.venue import VenueProcess


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Not under /tmp, which is often in memory, where a sync costs nothing."""
    with tempfile.TemporaryDirectory(prefix="openbell-bench-", dir=os.environ.get("TMPDIR", "/var/tmp")) as folder:
        yield Path(folder)


def cpu_ms(venue: VenueProcess) -> float:
    """What the process has used, with the copies of it that have written snapshots. It needs Linux."""
    ticks = Path(f"/proc/{venue.process.pid}/stat").read_text().rpartition(")")[2].split()[11:15]
    return sum(map(int, ticks)) * 1000 / os.sysconf("SC_CLK_TCK")


def free_port(kind: socket.SocketKind) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running_venue(**tables: object) -> Iterator[VenueProcess]:
    """`tables` are those of the configuration file. The journal's sync is "os" unless they say otherwise."""
    no_overrides = dict.fromkeys(ENVIRONMENT, "")  # they could point at a real venue's data folder or feed
    with scratch_folder() as folder, closing(VenueProcess(folder, no_overrides, **tables)) as venue:
        yield venue.start()
