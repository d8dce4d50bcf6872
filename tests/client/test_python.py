"""The public Python names."""

import re
import socket
import subprocess
import sys
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import pytest

import openbell
from openbell import ApiError, Client, FixError, Venue, VenueError
from openbell.client.message import encode_fields, frame

HEARTBEAT = frame("FIX.4.2", b"35=0\x0134=1\x01")


@pytest.fixture
def wire():
    """A client, and the other end of its socket."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        client = Client(port=server.getsockname()[1], timeout_s=0.2)
        with client.sock, server.accept()[0] as peer:
            yield client, peer


def modules_after(code):
    listing = subprocess.run([sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"], capture_output=True)
    assert listing.returncode == 0, listing.stderr
    return set(listing.stdout.decode().split())


def test_the_public_names_do_not_load_the_venue_and_the_plugin_loads_nothing():
    assert not modules_after("from openbell import *") & {"openbell.gateway", "openbell.engine", "aiohttp", "pytest"}
    ours = {name for name in modules_after("import openbell.pytest_plugin") if name.startswith("openbell")}
    assert ours == {"openbell", "openbell.pytest_plugin"}


def test_the_docs_list_exactly_the_public_names():
    opening = (Path(__file__).parents[2] / "docs/python.md").read_text().split("\n\n")[1]
    assert re.findall(r"`([A-Z]\w+)`", opening) == openbell.__all__


def test_a_message_is_read_however_it_is_cut(wire):
    client, peer = wire
    for at in range(1, len(HEARTBEAT)):
        peer.sendall(HEARTBEAT[:at])
        assert client.poll() == []
        peer.sendall(HEARTBEAT[at:])
        assert client.expect("35=0|58=").raw == HEARTBEAT
    with pytest.raises(TimeoutError, match="waiting for 35=8"):
        client.expect("35=8")
    peer.close()
    assert client.receive() is None


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (HEARTBEAT.replace(b"34=1", b"34=2"), "CheckSum"),
        (HEARTBEAT.replace(b"9=10", b"9=09"), "BodyLength"),
        (HEARTBEAT.replace(b"9=10", b"9=11") + HEARTBEAT, "BodyLength"),
        (HEARTBEAT.replace(b"9=10", b"9=999999999"), "above the limit"),
        (b"HTTP/1.1 400", "not FIX"),
    ],
)
def test_a_garbled_message_is_an_error(wire, data, cause):
    client, peer = wire
    peer.sendall(data)
    with pytest.raises(FixError, match=cause):
        client.receive()


def test_values_are_written_as_fix_wants_them():
    noon = datetime(2027, 1, 4, 12, tzinfo=timezone(timedelta(hours=-5)))
    fields = {44: 1e-05, 99: Decimal("1E+2"), 43: True, 58: "a|b", 1: None, 126: noon}
    assert encode_fields(fields) == b"44=0.00001\x0199=100\x0143=Y\x0158=a|b\x01126=20270104-17:00:00.000\x01"


def test_a_test_venue_keeps_out_of_the_users_own_data_and_passes_on_refusals(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBELL_DATA_DIR", str(tmp_path / "real"))
    with Venue(tmp_path / "test") as venue:
        assert venue.get("/api/clock") == {"time": "2027-01-04T14:30:00.000000+00:00", "clock": "manual"}
        with pytest.raises(ApiError, match="not listed") as refusal:
            venue.book("NOPE")
        with pytest.raises(FixError, match=r"logon refused: .*not one of this venue's sessions"):
            venue.client("WHO")
    assert refusal.value.status == 404 and venue.process.poll() is not None
    assert not (tmp_path / "real").exists()


def test_a_venue_that_cannot_start_says_why(tmp_path):
    with pytest.raises(VenueError, match="did you mean clock"), Venue(tmp_path, venue={"clok": "manual"}):
        pytest.fail("it started")
