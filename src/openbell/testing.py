"""A real venue in a process of its own, on free loopback ports, for tests."""

import json
import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Self
from urllib.parse import urlencode

from openbell.client.addresses import reachable
from openbell.client.api import Api, ApiError
from openbell.client.fix import Client

COMMAND = [sys.executable, "-m", "openbell"]
_PATIENCE_S = 30  # a start takes under a second, but test machines can be very busy
_TIMEOUT_S = 20


class VenueError(Exception):
    """The venue did not start, or did not stop cleanly. The text ends with its log."""


def to_toml(tables: Mapping[str, Any], prefix: str = "") -> str:
    """Dicts are tables, and lists of dicts are arrays of tables."""
    lines, nested = [], []
    for key, value in tables.items():
        if isinstance(value, Mapping):
            nested.append(f"[{prefix}{key}]\n{to_toml(value, f'{prefix}{key}.')}")
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            nested += [f"[[{prefix}{key}]]\n{to_toml(entry, f'{prefix}{key}.')}" for entry in value]
        else:
            lines.append(f"{key} = {json.dumps(value, default=str, ensure_ascii=False)}\n")
    return "".join(lines + nested)


class Venue(Api):
    """`tables` are those of a configuration file. Each feed goes to a socket in `feeds`.

    In a `with`, it starts at the start and is closed at the end.
    """

    defaults: ClassVar[dict[str, Any]] = {"venue": {"clock": "manual", "start_time": "2027-01-04T09:30:00-05:00"}}
    fix_port = http_port = 0  # until it has started

    def __init__(self, folder: str | Path, env: Mapping[str, str] | None = None, **tables: Any) -> None:
        # The user's own OPENBELL_DATA_DIR, say, must not lead a test into a real venue's folder.
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("OPENBELL_")}
        self.env = {**inherited, "OPENBELL_ADMIN_TOKEN": secrets.token_urlsafe(16), **(env or {})}
        super().__init__(token=self.env["OPENBELL_ADMIN_TOKEN"], timeout_s=_TIMEOUT_S)
        self.folder = Path(folder)
        self.data_dir, self.config_path = self.folder / "data", self.folder / "venue.toml"
        self.feeds = {name: _feed_socket() for name in ("equities", "options", "complex")}
        self.process: subprocess.Popen[bytes] | None = None
        self._clients: list[Client] = []
        self._command = ["serve"]
        self.tables: dict[str, Any] = self.defaults | {
            "journal": {"sync": "os"},
            "fix": {"listen": "127.0.0.1:0"},
            "http": {"listen": "127.0.0.1:0"},
            "feed": {name: f"127.0.0.1:{feed.getsockname()[1]}" for name, feed in self.feeds.items()},
        }
        self.configure(**tables)

    def __enter__(self) -> Self:
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.http_port}"

    @property
    def comp_id(self) -> str:
        return str(self.tables.get("venue", {}).get("comp_id", "OPENBELL"))

    def configure(self, **tables: Any) -> None:
        """Takes effect at the next start. A table's keys join those given before; a list replaces the old one."""
        for name, table in tables.items():
            self.tables[name] = self.tables.get(name, {}) | table if isinstance(table, dict) else table
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config_path.write_text(to_toml(self.tables), "utf-8")

    def _is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def launch(self, *args: str) -> None:
        if self._is_running():
            raise VenueError("the venue is already running")
        with (self.folder / "log").open("w") as log:
            command = [*COMMAND, *self._command, "--config", str(self.config_path), *args]
            self.process = subprocess.Popen(command, stderr=log, env=self.env)

    def start(self, *args: str) -> Self:
        """Returns once it takes logons. A restart comes back on the same ports, as clients expect."""
        self.launch(*args)
        deadline_s = time.monotonic() + _PATIENCE_S
        while not (ready := self.logs("ready")):
            if not self._is_running() or time.monotonic() > deadline_s:
                self.kill()
                raise VenueError(f"the venue did not start:\n{self.log_text()}")
            time.sleep(0.01)
        self.fix_port, self.http_port = (reachable(ready[0][name])[1] for name in ("fix", "http"))
        self.configure(fix={"listen": ready[0]["fix"]}, http={"listen": ready[0]["http"]})
        return self

    def stop(self) -> None:
        """Shut down cleanly."""
        if self.process is not None:
            self.process.terminate()
            if self.process.wait(_PATIENCE_S):
                raise VenueError(f"the venue did not stop cleanly:\n{self.log_text()}")

    def kill(self) -> None:
        """As a crash would."""
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def close(self) -> None:
        self.kill()
        for sock in (*(client.sock for client in self._clients), *self.feeds.values()):
            sock.close()

    def log_text(self) -> str:
        log = self.folder / "log"
        return log.read_text("utf-8", "replace") if log.exists() else ""

    def logs(self, event: str) -> list[dict[str, Any]]:
        """The log's entries for one event, such as "order refused"."""
        entries = [json.loads(line) for line in self.log_text().split("\n")[:-1] if line.startswith("{")]
        return [entry for entry in entries if entry["event"] == event]

    def connect(self, sender: str = "CLIENT1", version: str = "FIX.4.2", seq: int = 1) -> Client:
        """Connected, but not logged on."""
        self._clients.append(self._new_client(sender, version, seq))
        return self._clients[-1]

    def _new_client(self, sender: str, version: str, seq: int) -> Client:
        return Client(sender, port=self.fix_port, target=self.comp_id, version=version, seq=seq, timeout_s=_TIMEOUT_S)

    def client(
        self, sender: str = "CLIENT1", version: str = "FIX.4.2", sub_ids: tuple[str, str] | None = None
    ) -> Client:
        """Logged on, with its sequence numbers reset."""
        client = self.connect(sender, version)
        client.sub_ids = sub_ids
        client.log_on("141=Y")
        return client

    def advance(self, ms: int) -> None:
        """Move the manual clock on, firing the timers that fall due."""
        self.post("/api/clock", advance_ms=ms)

    def replay(self, file: str | Path, *options: str) -> Self:
        """Start as `openbell replay FILE`, paused and set to play flat out. Each later start goes on with it."""
        self._command = ["replay", str(file), "--paused", "--speed", "0", *options]
        return self.start()

    def play(self, until: str | None = None, speed: float | None = None, wait: bool = True) -> Any:
        """Play a replay up to a New York time of day, or to its end, and return how it stands."""
        facts = self.post("/api/replay", until=until, speed=speed, paused=False)
        while wait and facts["state"] == "running":
            time.sleep(0.01)
            facts = self.get("/api/replay")
        if facts["error"]:
            raise VenueError(f"the history is damaged: {facts['error']}\n{self.log_text()}")
        return facts

    def pause(self) -> Any:
        return self.post("/api/replay", paused=True)

    def script(self, script: Mapping[str, Any] | None = None, /, **keys: Any) -> Any:
        """Add a script, given as a dict or as keywords. A step with nothing but its name may be just that."""
        body = {**(script or {}), **keys}
        for key in ("then", "on_cancel", "on_replace"):
            if isinstance(body.get(key), list | tuple):
                body[key] = [{"do": step} if isinstance(step, str) else step for step in body[key]]
        return self.post("/api/scripts", **body)

    def scripted_order(self, cl_ord_id: str, session: str = "") -> Any:
        """By its own ClOrdID or a request's. It waits for the venue to have read the message with that ID."""
        path = "/api/scripts/orders?" + urlencode({"cl_ord_id": cl_ord_id} | ({"session": session} if session else {}))
        deadline_s = time.monotonic() + _TIMEOUT_S
        while not (found := self.get(path)["orders"]):
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"no script has taken an order or a request with the ClOrdID {cl_ord_id!r}")
            time.sleep(0.01)
        if len(found) > 1:
            raise ApiError(409, f"several sessions have used the ClOrdID {cl_ord_id!r}; give session=")
        return found[0]

    def step(self, cl_ord_id: str, do: str, /, session: str = "", **keys: Any) -> Any:
        """Take the next step of the order that `scripted_order` finds."""
        return self.post(f"/api/scripts/orders/{self.scripted_order(cl_ord_id, session)['order_id']}", do=do, **keys)


def _feed_socket() -> socket.socket:
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.bind(("127.0.0.1", 0))
    sock.settimeout(_TIMEOUT_S)
    return sock
