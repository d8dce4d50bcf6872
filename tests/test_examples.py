"""What a newcomer runs first: the example script and the example configurations."""

import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.venue import openbell

ROOT = Path(__file__).parent.parent


def first_trade(port, *args):
    command = [sys.executable, ROOT / "examples/first_trade.py", "--port", str(port), *args]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_the_first_trade_prints_what_the_readme_shows_and_can_be_repeated(venue):
    for trades in (1, 2):
        run = first_trade(venue.fix_port)
        assert (run.returncode, run.stderr) == (0, "")
        assert run.stdout.count("filled") == 2
        assert run.stdout in (ROOT / "README.md").read_text("utf-8")
        assert venue.metric("openbell_trades_total") == trades


def test_the_first_trade_passes_on_the_reason_for_a_reject(venue):
    run = first_trade(venue.fix_port, "--symbol", "NOSUCH")
    assert run.returncode == 1
    assert "is not listed" in run.stderr


def test_the_first_trade_says_when_no_venue_is_running():
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        run = first_trade(not_listening.getsockname()[1])
    assert run.returncode == 1
    assert "Is the venue running?" in run.stderr


@pytest.mark.parametrize("path", sorted((ROOT / "config").rglob("*.toml")), ids=lambda path: path.name)
def test_an_example_configuration_is_valid(path):
    run = openbell("check", "--config", path)
    assert run.returncode == 0, run.stderr
