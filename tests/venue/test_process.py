"""Starting, stopping and being killed."""

import resource
import signal
import socket

import pytest

from openbell.journal.segments import list_segments
from openbell.journal.snapshots import list_snapshots
from openbell.marketdata.pitch.reader import PitchBook
from tests.gateway.rig import buy, sell
from tests.gateway.spoil import append_batch_that_replays_differently, flip
from tests.support.venue import openbell, wait_until


def listen_until(venue, book, bids):
    """Returns the range of sequence numbers in each packet."""
    ranges = []
    while [row[1:] for row in book.orders("AAPL")[0]] != bids:
        book.apply_packet(packet := venue.feed.recv(2000))
        first = int.from_bytes(packet[4:8], "little")
        ranges.append(range(first, first + packet[2]))
    return ranges


def test_kill_9_loses_nothing(make_venue):
    venue = make_venue(journal={"sync": "disk"}).start()
    client, other = venue.client(version="FIX.4.4"), venue.client("CLIENT2")
    reports = [client.order(buy("A")), client.order(buy("B")), other.order(sell("S", 40)), client.expect("150=F")]
    venue.post("/api/symbols/MSFT/state", state="halted")
    before = listen_until(venue, PitchBook(), [(100_000, 60), (100_000, 100)])
    book = venue.book()
    venue.kill()
    with list_segments(venue.data_dir)[-1].path.open("ab") as journal:
        journal.write(b"half a record")

    venue.start()
    assert venue.logs("dropped a torn tail from the journal")[0]["bytes"] == 13
    assert (venue.book(), venue.book("MSFT")["state"]) == (book, "halted")
    after = listen_until(venue, latecomer := PitchBook(), [(100_000, 60), (100_000, 100)])
    assert min(numbers.start for numbers in after if numbers) >= before[-1].stop

    client = venue.connect(version="FIX.4.4", seq=client.seq)
    client.log_on().check("34=5|141=")
    client.send("2", "7=2|16=4")
    for original in (reports[0], reports[1], reports[3]):
        client.expect(f"43=Y|34={original[34]}|17={original[17]}|122={original[52]}")
    new = client.order(sell("C", 70))
    assert int(new[37]) > max(int(report[37]) for report in reports)
    reports += [new, *client.drain()]
    assert len({report[17] for report in reports}) == len(reports) == 9
    listen_until(venue, latecomer, [(100_000, 90)])


def test_sigterm_logs_out_and_snapshots_and_the_folder_is_locked_until_then(venue):
    client = venue.client()
    client.order(buy("A"))
    second = openbell("serve", "--config", venue.config_path)
    assert second.returncode == 1 and f"another Openbell, process {venue.process.pid}" in second.stderr

    venue.process.send_signal(signal.SIGTERM)
    client.expect("35=5|58=the venue is shutting down")
    assert venue.http("GET", "/readyz")[0] == 503
    client.send("5")
    assert client.receive() is None
    assert venue.process.wait(30) == 0

    venue.configure(equity=[{"symbol": "AAPL"}, {"symbol": "IBM"}])
    venue.start()
    assert venue.logs("recovered")[0].items() >= {"replayed_commands": 0, "live_orders": 1}.items()
    client = venue.connect(seq=client.seq)
    client.log_on().check("34=4")
    client.order(buy("B", symbol="IBM"))
    assert venue.http("GET", "/api/books/MSFT")[0] == 404


def test_background_snapshots_and_what_a_start_makes_of_damage(make_venue):
    venue = make_venue(journal={"snapshot_every": 20}).start()
    client = venue.client()
    for number in range(20):
        client.order(buy(number))
    wait_until(lambda: venue.metric("openbell_snapshots_total"), "a snapshot")
    venue.kill()
    [snapshot], [segment] = list_snapshots(venue.data_dir), list_segments(venue.data_dir)

    flip(segment.path, 40)
    assert f"{segment.path} is damaged at byte 20" in venue.refuses_to_start()
    flip(segment.path, 40)

    flip(snapshot, -1)
    append_batch_that_replays_differently(venue.data_dir)
    assert "--accept-changed-replay" in venue.refuses_to_start()
    venue.configure(journal={"snapshot_every": 1000})
    venue.start("--accept-changed-replay")
    assert f"{snapshot} is damaged" in venue.log_text()
    venue.kill()
    assert len(venue.start().book()["bids"]) == 20


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can limit another process's files")
def test_a_journal_that_cannot_be_written_stops_the_venue_with_nothing_acknowledged(venue):
    client = venue.client()
    for number in range(30):  # so that the log is the smaller file
        client.order(buy(number))
    size = list_segments(venue.data_dir)[0].path.stat().st_size + 50
    resource.prlimit(venue.process.pid, resource.RLIMIT_FSIZE, (size, size))
    client.send("D", buy("LOST"))
    assert client.receive() is None
    assert venue.process.wait(30) == 1
    assert "the journal could not be written" in venue.log_text().splitlines()[-1]
    assert len(venue.start().book()["bids"]) == 30
    venue.connect(seq=client.seq).log_on().check("34=32")


def test_leaving_a_manual_clock_that_ran_ahead_is_warned_of(make_venue):
    venue = make_venue(venue={"clock": "manual", "start_time": "2098-01-01T00:00:00Z"}).start()
    venue.stop()
    venue.configure(venue={"clock": "system"})
    [line] = venue.start().logs("the journal is ahead of the system clock, so venue time stands still")
    assert line["until"] == venue.get("/api/clock")["time"] == "2098-01-01T00:00:00.000000+00:00"
    assert venue.http("POST", "/api/clock", {"advance_ms": 1})[0] == 409


def test_a_port_in_use_is_named_with_its_key(make_venue):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        venue = make_venue(fix={"listen": f"127.0.0.1:{taken.getsockname()[1]}"})
        assert "fix.listen: cannot listen" in venue.refuses_to_start()
