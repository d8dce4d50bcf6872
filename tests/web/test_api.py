import json
import shutil
import socket
import stat
import subprocess
import urllib.request

import pytest

from openbell.web.tokens import load_token
from tests.gateway.rig import buy, sell
from tests.support.venue import TOKEN, wait_until

TABLES = {"venue": {"clock": "manual", "start_time": "2027-01-04T09:30:00-05:00"}}
QUOTE = {"venue": "X", "symbol": "SPY"}


def test_health_is_open_and_the_api_is_not(shared_venue):
    assert [shared_venue.http("GET", path, token=None)[0] for path in ("/healthz", "/readyz", "/metrics")] == [200] * 3
    for token in (None, "wrong", TOKEN + "\xe9"):
        assert shared_venue.http("GET", "/api/books/AAPL", token=token)[0] == 401
        status, body = shared_venue.http("POST", "/api/symbols/AAPL/state", {"state": "halted"}, token)
        assert status == 401 and "OPENBELL_ADMIN_TOKEN" in body["error"]
    assert shared_venue.book()["state"] == "open"


def test_a_generated_token_is_private_and_lasts(tmp_path, monkeypatch):
    monkeypatch.delenv("OPENBELL_ADMIN_TOKEN", raising=False)
    token = load_token(tmp_path)
    assert len(token) >= 32 and load_token(tmp_path) == token
    assert stat.S_IMODE((tmp_path / "admin-token").stat().st_mode) == 0o600


def test_book_halt_and_resume(shared_venue):
    client = shared_venue.client()
    order_id = client.order(buy("A", price="10.5", symbol="MSFT"))[37]
    client.order(buy("B", price=11, symbol="MSFT"))
    book = shared_venue.book("MSFT")
    assert (book["nbbo"], book["asks"], book["bids"][0]["cl_ord_id"]) == ({"bid": None, "ask": None}, [], "B")
    wanted = {"order_id": order_id, "cl_ord_id": "A", "price": "10.50", "display_price": "10.50", "leaves": 100}
    assert book["bids"][1].items() >= wanted.items()
    assert len(shared_venue.book("MSFT?limit=1")["bids"]) == 1
    for _ in range(2):
        assert shared_venue.post("/api/symbols/MSFT/state", state="halted")["state"] == "halted"
    client.send("D", sell("C", symbol="MSFT"))
    client.expect("150=8|103=2")
    shared_venue.post("/api/symbols/MSFT/state", state="open")
    client.order(sell("D", symbol="MSFT"))


def test_the_clock_fires_timers_at_their_own_time(shared_venue):
    client = shared_venue.client("CLIENT2")
    client.order(buy("A", symbol="NVDA") + "|59=6|126=20270104-14:31:00").check("60=20270104-14:30:00.000")
    assert shared_venue.post("/api/clock", advance_ms=59_999)["time"] == "2027-01-04T14:30:59.999000+00:00"
    assert client.drain() == []
    shared_venue.post("/api/clock", set="2027-01-04T10:00:00-05:00")
    client.expect("150=C|60=20270104-14:31:00.000")


@pytest.mark.parametrize(
    ("path", "body", "status", "text"),
    [
        ("nothing", {}, 404, "Not Found"),
        ("books/AAPL", {}, 405, "Not Allowed"),
        ("symbols/NONE/state", {"state": "open"}, 404, "'NONE' is not listed"),
        ("symbols/%ff/state", {"state": "open"}, 404, "is not listed"),
        ("symbols/SPY/state", {"state": "paused"}, 400, "paused"),
        ("symbols/SPY/state", {"state": "open", "froce": True}, 400, "froce"),
        ("symbols/SPY/state", b"", 400, "body"),
        ("symbols/SPY/state", b'{"state": "\xff"}', 400, "body"),
        pytest.param("symbols/SPY/state", b" " * 70_000, 413, "65536", id="too large"),
        ("clock", {}, 400, "either"),
        ("clock", {"advance_ms": -1}, 400, "advance_ms"),
        ("clock", {"advance_ms": 10**30}, 400, "forward only"),
        ("clock", {"set": "2020-01-01T00:00:00Z"}, 400, "forward only"),
        ("clock", {"set": "2028-01-01T00:00:00"}, 400, "UTC offset"),
        ("clock", {"set": "0001-01-01T00:00:00+10:00"}, 400, "years"),
        ("away-quotes", QUOTE | {"bid": "10"}, 400, "bid_size"),
        *[("away-quotes", QUOTE | {"bid": bad, "bid_size": 1}, 400, "bid") for bad in ("10.001", "NaN", "sNaN", -1)],
        ("symbols/SPY/price-bands", b'{"lower": 1e99999999999999999999, "upper": null}', 400, ""),
        ("symbols/SPY/price-bands", {"lower": 11, "upper": 10}, 400, "lower"),
        ("venues/%0A/self-help", {"active": True}, 400, "venue"),
        ("venues/X/source", {"source": "sip"}, 404, "'X'"),
    ],
)
def test_a_bad_request_is_told_why_and_changes_nothing(shared_venue, path, body, status, text):
    commands = shared_venue.metric("openbell_commands_total")
    answer = shared_venue.http("POST", f"/api/{path}", body)
    assert answer[0] == status and text in answer[1]["error"]
    assert shared_venue.metric("openbell_commands_total") == commands


@pytest.mark.parametrize("rest", ["Content-Length: 99", "Content-Length: 2\r\nContent-Encoding: gzip"])
def test_a_body_that_cannot_be_read_is_not_the_venues_error(shared_venue, rest):
    with socket.create_connection(("127.0.0.1", shared_venue.http_port), timeout=20) as sock:
        head = f"POST /api/clock HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\nExpect: 100-continue\r\n"
        sock.sendall(f"{head}{rest}\r\n\r\n".encode())
        assert b" 100 " in sock.recv(1000)
        sock.sendall(b"{}")
        sock.shutdown(socket.SHUT_WR)
        assert b" 500 " not in sock.recv(1000)
    shared_venue.get("/healthz")
    assert shared_venue.logs("unexpected error") == []


def test_metrics_count_what_happened(shared_venue):
    changes = {
        "fix_sessions_logged_on": 1,
        "orders_total": 2,
        "trades_total": 1,
        "traded_shares_total": 40,
        "book_orders": 1,
        'fix_messages_total{direction="in"}': 4,
        'fix_messages_total{direction="out"}': 6,
        'rejects_total{kind="order",reason="unknown_symbol"}': 1,
    }
    before = {name: shared_venue.metric(f"openbell_{name}") or 0 for name in changes}
    client = shared_venue.client("CLIENT3")
    client.order(buy("A", symbol="AMZN"))
    client.order(sell("B", 40, symbol="AMZN"))
    client.send("D", buy("C", symbol="WHATEVER"))
    assert [client.receive()[39] for _ in range(3)][-1] == "8"
    assert {name: shared_venue.metric(f"openbell_{name}") - before[name] for name in changes} == changes
    for name in ("batch_duration", "journal_write_duration", "loop_lag"):
        wait_until(lambda name=name: shared_venue.metric(f"openbell_{name}_seconds_count"), name)
    text = shared_venue.get("/metrics")
    assert 'openbell_feed_packets_total{feed="equities"}' in text
    assert all(line.startswith(("# ", "openbell_")) for line in text.splitlines())
    assert not any(word in text for word in ("AMZN", "WHATEVER", "CLIENT3"))


def test_thousands_of_symbols_add_nothing_to_a_scrape(shared_venue, make_venue):
    def series(venue):
        return {line.rpartition(" ")[0] for line in venue.get("/metrics").splitlines()}

    large = make_venue(equity=[{"symbol": f"S{number}"} for number in range(3000)]).start()
    assert large.metric("openbell_instruments") == 3000
    assert series(large) <= series(shared_venue)


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_promtool_finds_no_fault(shared_venue):
    text = shared_venue.get("/metrics")
    result = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.skipif(not shutil.which("prometheus"), reason="prometheus is not installed")
def test_prometheus_scrapes_the_venue(shared_venue, tmp_path):
    def scraped():
        try:
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(f"http://{address}/api/v1/query?query=openbell_instruments", timeout=5) as response:
                return json.load(response)["data"]["result"]
        except OSError:
            assert server.poll() is None, (tmp_path / "log").read_text()

    job = {"job_name": "openbell", "static_configs": [{"targets": [f"127.0.0.1:{shared_venue.http_port}"]}]}
    (tmp_path / "config.yml").write_text(json.dumps({"global": {"scrape_interval": "200ms"}, "scrape_configs": [job]}))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    command = ["prometheus", "--config.file=config.yml", "--storage.tsdb.path=db", f"--web.listen-address={address}"]
    with (tmp_path / "log").open("w") as log, subprocess.Popen(command, cwd=tmp_path, stderr=log) as server:
        try:
            assert wait_until(scraped, "a scrape")[0]["value"][1] == "26"  # 6 stocks and 20 series
        finally:
            server.kill()
