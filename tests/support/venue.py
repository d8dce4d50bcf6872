"""A real venue process on loopback, for tests."""

import http.client
import json
import os
import signal
import socket
import subprocess
import sys
import time

from tests.support.client import Client

TOKEN = "test-token"
OPENBELL = [sys.executable, "-m", "openbell"]


def wait_until(condition, what, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return result


def openbell(*args, **options):
    return subprocess.run([*OPENBELL, *map(str, args)], capture_output=True, text=True, timeout=60, **options)


def toml(tables, prefix=""):
    """Dicts are tables, and lists of dicts are arrays of tables."""
    lines, nested = [], []
    for key, value in tables.items():
        if isinstance(value, dict):
            nested.append(f"[{prefix}{key}]\n{toml(value, f'{prefix}{key}.')}")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            nested += [f"[[{prefix}{key}]]\n{toml(entry, f'{prefix}{key}.')}" for entry in value]
        else:
            lines.append(f"{key} = {json.dumps(value)}\n")
    return "".join(lines + nested)


class VenueProcess:
    """`tables` are laid over a configuration with free ports. Each feed goes to a socket in `feeds`."""

    def __init__(self, folder, env=None, **tables):
        self.folder, self.data_dir, self.config_path = folder, folder / "data", folder / "venue.toml"
        self.env = {**os.environ, "OPENBELL_ADMIN_TOKEN": TOKEN, **(env or {})}
        self.feeds = {
            name: socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for name in ("equities", "options", "complex")
        }
        for feed in self.feeds.values():
            feed.bind(("127.0.0.1", 0))
            feed.settimeout(20)
        self.feed = self.feeds["equities"]
        self.tables = {
            "journal": {"sync": "os"},
            "fix": {"listen": "127.0.0.1:0"},
            "http": {"listen": "127.0.0.1:0"},
            "feed": {name: f"127.0.0.1:{feed.getsockname()[1]}" for name, feed in self.feeds.items()},
        }
        self.configure(**tables)
        self.process = None
        self._clients = []

    def configure(self, **tables):
        for name, table in tables.items():
            self.tables[name] = self.tables.get(name, {}) | table if isinstance(table, dict) else table
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config_path.write_text(toml(self.tables))

    def launch(self, *args):
        with (self.folder / "log").open("w") as log:
            command = [*OPENBELL, "serve", "--config", self.config_path, *args]
            self.process = subprocess.Popen(command, stderr=log, env=self.env)

    def start(self, *args):
        self.launch(*args)
        wait_until(lambda: self.logs("ready") or self.process.poll() is not None, "the venue to start")
        assert self.process.poll() is None, self.log_text()
        ready = self.logs("ready")[0]
        self.fix_port, self.http_port = (int(ready[name].rpartition(":")[2]) for name in ("fix", "http"))
        # A restart comes back on the same ports, as clients expect.
        self.configure(fix={"listen": ready["fix"]}, http={"listen": ready["http"]})
        return self

    def refuses_to_start(self):
        """Returns the last thing that it said."""
        self.launch()
        assert self.process.wait(30) != 0
        return self.log_text().splitlines()[-1]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(30) == 0, self.log_text()

    def close(self):
        for client in self._clients:
            client.close()
        for feed in self.feeds.values():
            feed.close()
        if self.process is not None:
            self.kill()
            assert not self.logs("unexpected error"), self.log_text()

    def log_text(self):
        return (self.folder / "log").read_text()

    def logs(self, event):
        lines = [json.loads(line) for line in self.log_text().split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if line["event"] == event]

    def connect(self, sender="CLIENT1", version="FIX.4.2", seq=1):
        target = self.tables.get("venue", {}).get("comp_id", "OPENBELL")
        self._clients.append(Client(self.fix_port, sender, target, version, seq))
        return self._clients[-1]

    def client(self, sender="CLIENT1", version="FIX.4.2"):
        """Logged on, with its sequence numbers reset."""
        client = self.connect(sender, version)
        client.log_on("141=Y")
        return client

    def http(self, method, path, body=None, token=TOKEN):
        """The status, and the body: decoded if it is JSON."""
        connection = http.client.HTTPConnection("127.0.0.1", self.http_port, timeout=20)
        try:
            data = body if body is None or isinstance(body, bytes) else json.dumps(body)
            connection.request(method, path, data, {"Authorization": f"Bearer {token}"} if token else {})
            response = connection.getresponse()
            text = response.read().decode()
            return response.status, json.loads(text) if "json" in response.getheader("Content-Type", "") else text
        finally:
            connection.close()

    def get(self, path):
        status, body = self.http("GET", path)
        assert status == 200, body
        return body

    def post(self, path, **body):
        status, answer = self.http("POST", path, body)
        assert status == 200, answer
        return answer

    def book(self, symbol="AAPL"):
        return self.get(f"/api/books/{symbol}")

    def metric(self, series):
        """The value of one line, such as 'openbell_trades_total' or 'openbell_route_up{venue="X"}'."""
        lines = [line.rpartition(" ") for line in self.get("/metrics").splitlines()]
        return next((float(value) for name, _, value in lines if name == series), None)
