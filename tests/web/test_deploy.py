"""The files in deploy/, against the demo and a real Prometheus."""

import json
import re
import shutil
import socket
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

import pytest

from tests.support.venue import VenueProcess, wait_until

DEPLOY = Path(__file__).parents[2] / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/openbell.json").read_text())
QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
RULES = (DEPLOY / "prometheus/alerts.yml").read_text()
ALERTS = re.findall(r"^ *expr: (.+?)^ *(?:for|labels):", RULES, re.MULTILINE | re.DOTALL)

pytestmark = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")), reason="Prometheus is not installed"
)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def fetch(address):
    """None until the server is up."""
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address, timeout=5) as response:
            return response.read().decode()
    except OSError:
        return None


def promtool(*args, text=None):
    result = subprocess.run(["promtool", *args], input=text, capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stdout + result.stderr


class DemoProcess(VenueProcess):
    """It chooses its own ports, so that no other test can take one first. A failed start shows its log."""

    def __init__(self, folder):
        super().__init__(folder)
        self._command = ["demo", "--rate", "50"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with DemoProcess(tmp_path_factory.mktemp("demo")) as venue:
        wait_until(lambda: fetch(f"{venue.url}/readyz"), "the demo to be ready")
        yield venue


@pytest.fixture
def ask(demo, tmp_path):
    """Prometheus's API, run on the shipped configuration with the demo's address and a quicker pace."""
    config = shutil.copytree(DEPLOY / "prometheus", tmp_path / "etc") / "prometheus.yml"
    config.write_text(config.read_text().replace("venue:8080", f"127.0.0.1:{demo.http_port}").replace("5s", "500ms"))
    address = f"127.0.0.1:{free_port()}"

    def ask(route, **params):
        assert server.poll() is None, (tmp_path / "log").read_text()
        answer = fetch(f"http://{address}/api/v1/{route}?{urllib.parse.urlencode(params)}")
        return answer and json.loads(answer)["data"]

    command = ["prometheus", f"--config.file={config}", "--storage.tsdb.path=db", f"--web.listen-address={address}"]
    with (tmp_path / "log").open("w") as log, subprocess.Popen(command, cwd=tmp_path, stderr=log) as server:
        try:
            yield ask
        finally:
            server.kill()


def test_promtool_accepts_the_configuration():
    promtool("check", "config", DEPLOY / "prometheus/prometheus.yml")


def test_every_query_names_metrics_that_the_demo_has(demo):
    text = demo.get("/metrics")
    promtool("check", "metrics", text=text)
    kinds = re.findall(r"^# TYPE (\S+) (\S+)", text, re.MULTILINE)
    known = {name + "_bucket" * (kind == "histogram") for name, kind in kinds}
    # A standby's tests look for the rest.
    assert ALERTS and set(re.findall(r"openbell_(?!replication_)\w+", " ".join(QUERIES + ALERTS))) <= known
    for histogram in ("loop_lag", "journal_write_duration"):
        assert f'openbell_{histogram}_seconds_bucket{{le="0.05"}}' in text


def test_prometheus_scrapes_the_demo_and_fills_every_panel(demo, ask):
    def results(query):
        return (ask("query", query=query.replace("$__rate_interval", "1m")) or {}).get("result")

    demo.connect("NOBODY").send("A", "98=0|108=30")  # for the panel of refusals
    wait_until(lambda: results("rate(openbell_trades_total[1m]) > 0"), "trades to be scraped")
    for query in QUERIES:
        wait_until(lambda query=query: results(query), f"data for {query}")

    def healths():
        return [rule["health"] for group in ask("rules")["groups"] for rule in group["rules"]]

    wait_until(lambda: healths() == ["ok"] * len(ALERTS), "every rule to be evaluated")
