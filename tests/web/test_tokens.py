"""The read-only token, and the brake on wrong ones."""

import asyncio
from types import SimpleNamespace

import pytest

from openbell import Api
from openbell.config.file import ConfigError
from openbell.web import tokens
from openbell.web.calls import ApiError
from openbell.web.routes import markets
from tests.gateway.rig import buy


def test_the_read_only_token_reads_and_changes_nothing(venue):
    path = venue.data_dir / "read-token"
    dashboard = Api(venue.url, path.read_text().strip())
    assert path.stat().st_mode & 0o077 == 0
    assert (dashboard.get("/api/token"), venue.get("/api/token")) == ({"read_only": True}, {"read_only": False})
    status, body = dashboard.request("POST", "/api/symbols/AAPL/state", {"state": "halted"})
    assert (status, "read-only" in body["error"]) == (403, True)
    assert dashboard.get("/api/books/AAPL")["state"] == "open"

    client = venue.client()
    for number in range(markets.MAX_WATCHED_ORDERS + 1):
        client.send("D", buy(number))
    client.drain()
    assert dashboard.request("GET", "/api/books/AAPL")[0] == 400
    assert len(dashboard.get("/api/books/AAPL?limit=10")["bids"]) == 10
    assert len(venue.book()["bids"]) == markets.MAX_WATCHED_ORDERS + 1


def test_a_burst_of_wrong_tokens_is_turned_away(venue):
    async def guess(number):
        reader, writer = await asyncio.open_connection("127.0.0.1", venue.http_port)
        writer.write(b"GET /api/status HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %d\r\n\r\n" % number)
        head = await reader.readuntil(b"\r\n\r\n")
        writer.close()
        return head

    async def burst():
        for answer in asyncio.as_completed([guess(number) for number in range(60)]):
            if b" 429 " in (head := await answer):
                return head
        return b""

    assert b"Retry-After: 5" in asyncio.run(burst())
    assert venue.metric("openbell_tokens_refused_total") >= 3
    assert venue.logs("token refused")[0]["peer"] == "127.0.0.1"


@pytest.fixture
def ask(tmp_path, monkeypatch):
    """Gives the status and how long the caller waited, on a clock that only waiting moves."""
    monkeypatch.setenv("OPENBELL_ADMIN_TOKEN", "admin")
    monkeypatch.setenv("OPENBELL_READ_TOKEN", "read")
    guard, clock = tokens.Tokens(tmp_path), SimpleNamespace(now_ns=10**12)

    async def sleep(seconds):
        clock.now_ns += round(seconds * 1e9)

    monkeypatch.setattr(tokens, "time", SimpleNamespace(monotonic_ns=lambda: clock.now_ns))
    monkeypatch.setattr(tokens, "asyncio", SimpleNamespace(sleep=sleep))

    async def ask(token, host="a"):
        request = SimpleNamespace(headers={"Authorization": f"Bearer {token}"}, remote=host, method="GET")
        began_ns, status = clock.now_ns, 200
        try:
            await guard.authorise(request)
        except ApiError as error:
            status = error.status
        return status, (clock.now_ns - began_ns) / 1e9

    return ask


async def test_wrong_tokens_wait_as_wrong_passwords_do(ask):
    assert [await ask("") for _ in range(9)] == [(401, 0)] * 9  # no token is no guess
    assert [await ask("wrong") for _ in range(9)] == [(401, s) for s in (0, 0, 0, 0.25, 0.5, 1, 2, 4, 4)]
    assert await ask("admin", host="b") == (200, 0)
    assert [await ask("admin"), await ask("admin"), await ask("wrong")] == [(200, 4), (200, 0), (401, 0)]


async def test_the_read_only_token_does_not_lift_the_brake_on_the_other(ask):
    waits = []
    for _ in range(6):
        waits.append((await ask("wrong"))[1])
        assert await ask("read") == (200, 0)
    assert waits == [0, 0, 0, 0.25, 0.5, 1]


def test_the_two_tokens_must_differ(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBELL_ADMIN_TOKEN", "same")
    monkeypatch.setenv("OPENBELL_READ_TOKEN", "same")
    with pytest.raises(ConfigError, match="give OPENBELL_READ_TOKEN another"):
        tokens.Tokens(tmp_path)
