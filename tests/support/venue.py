"""The public test venue, as our own tests use it: on the system clock, with a known token, and failing on any bug."""

import subprocess
import time
from typing import ClassVar

from openbell import Api, Venue
from openbell.testing import COMMAND as OPENBELL
from openbell.testing import to_toml as toml
from tests.support.client import Client

__all__ = ["OPENBELL", "TOKEN", "VenueProcess", "openbell", "toml", "wait_until"]

TOKEN = "test-token"


def wait_until(condition, what, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return result


def openbell(*args, **options):
    return subprocess.run([*OPENBELL, *map(str, args)], capture_output=True, text=True, timeout=60, **options)


class VenueProcess(Venue):
    defaults: ClassVar = {}

    def __init__(self, folder, env=None, **tables):
        super().__init__(folder, {"OPENBELL_ADMIN_TOKEN": TOKEN, **(env or {})}, **tables)
        self.feed = self.feeds["equities"]
        self.token = TOKEN

    def refuses_to_start(self):
        """Returns the last thing that it said."""
        self.launch()
        assert self.process.wait(30) != 0
        return self.log_text().splitlines()[-1]

    def close(self):
        super().close()
        assert not self.logs("unexpected error"), self.log_text()

    def _new_client(self, sender, version, seq):
        return Client(self.fix_port, sender, self.comp_id, version, seq)

    def http(self, method, path, body=None, token=TOKEN):
        return Api(self.url, token).request(method, path, body)

    def book(self, symbol="AAPL"):
        return self.get(f"/api/books/{symbol}")
