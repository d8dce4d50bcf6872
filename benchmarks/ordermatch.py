"""QuickFIX's example venue in C++, as Debian ships it in libquickfix-doc."""

import gzip
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.result import expect
from benchmarks.venue import free_port, scratch_folder
from tests.support.venue import wait_until

PACKED = Path("/usr/share/doc/libquickfix-doc/examples/ordermatch/.libs/ordermatch.gz")
# Everything that can be turned off in its favour is. It has no setting for a store in memory.
SETTINGS = """\
[DEFAULT]
ScreenLogShowEvents=N
ScreenLogShowIncoming=N
ScreenLogShowOutgoing=N
[SESSION]
BeginString=FIX.4.2
SenderCompID=OPENBELL
TargetCompID=CLIENT1
ConnectionType=acceptor
SocketAcceptPort={port}
SocketNodelay=Y
UseDataDictionary=N
FileStorePath=store
StartTime=00:00:00
EndTime=00:00:00
"""


def why_absent() -> str:
    if not PACKED.exists():
        return "Debian's libquickfix-doc is not installed"
    libraries = subprocess.run(["/sbin/ldconfig", "-p"], capture_output=True, text=True).stdout
    return (
        "" if "libquickfix.so" in libraries else "Debian's libquickfix-dev, which brings its library, is not installed"
    )


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running_ordermatch() -> Iterator[int]:
    """Yields its port."""
    port = free_port(socket.SOCK_STREAM)
    with scratch_folder() as folder:
        (folder / "settings").write_text(SETTINGS.format(port=port))
        (folder / "ordermatch").write_bytes(gzip.decompress(PACKED.read_bytes()))
        (folder / "ordermatch").chmod(0o700)
        # It reads commands from its input, and spins if that is closed.
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL}
        with subprocess.Popen([folder / "ordermatch", "settings"], cwd=folder, **streams) as process:
            try:
                wait_until(lambda: process.poll() is not None or _is_listening(port), "ordermatch to start")
                expect("ordermatch's exit status", process.poll(), None)
                yield port
            finally:
                process.kill()
