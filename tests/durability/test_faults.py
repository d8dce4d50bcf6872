"""Real processes on their worst day."""

import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from openbell.journal import quarantine
from openbell.journal.snapshots import list_snapshots
from tests.durability.kills import besiege
from tests.gateway.rig import buy, sell
from tests.gateway.spoil import flip
from tests.support.client import now
from tests.support.venue import openbell

STOPPING = "stopping; nothing more will be acknowledged"
MANUAL = {"clock": "manual", "start_time": "2027-01-04T15:00:00Z"}
CALL = "XYZ351221C00100000"


@pytest.fixture
def faulty(make_venue, monkeypatch, tmp_path):
    """Makes venues whose faults are files in `tmp_path`."""
    monkeypatch.setattr("openbell.testing.COMMAND", [sys.executable, "-P", Path(__file__).with_name("faulty.py")])
    return lambda **tables: make_venue(env={"FAULTS": str(tmp_path)}, **tables).start()


@pytest.fixture
def small_disk(tmp_path):
    """A tmpfs in another process's mount namespace, reached through /proc."""
    (mount := tmp_path / "disk").mkdir()
    if not shutil.which("unshare"):
        pytest.skip("unshare is not installed")
    script = 'mount -t tmpfs -o size=256k tmpfs "$0" && echo mounted && read _'
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["unshare", "-rm", "sh", "-c", script, mount], **pipes) as holder:
        if not holder.stdout.readline():
            pytest.skip("this user cannot make a mount namespace")
        yield Path(f"/proc/{holder.pid}/root{mount}")


def why_it_stopped(venue):
    assert venue.process.wait(30) == 1
    return venue.logs(STOPPING)[0]["why"]


def resume(venue, client, *unanswered):
    """Log on again and, when the venue asks, resend the last orders, which it has no record of."""
    again, first = venue.connect(client.sender, seq=client.seq), client.seq - len(unanswered)
    again.log_on()
    again.expect(f"35=2|7={first}")
    for seq, fields in enumerate(unanswered, first):
        again.send("D", f"43=Y|122={now()}|{fields}", seq)
    return again


def bids(venue, symbol="AAPL"):
    return [order["cl_ord_id"] for order in venue.book(symbol)["bids"]]


def test_kills_under_load(tmp_path):
    counts = besiege(tmp_path, 5)
    assert counts["routed fills"] and counts["requests in flight at a kill"]


def test_a_full_disk(make_venue, small_disk):
    venue = make_venue(venue={"data_dir": str(small_disk / "data")}, journal={"sync": "disk"}).start()
    client, acknowledged = venue.client(), []
    with suppress(OSError):
        (small_disk / "ballast").write_bytes(bytes(1 << 20))
    for number in range(1000):
        client.send("D", buy(number))
        if (answer := client.receive()) is None:
            break
        acknowledged.append(answer.check("150=0")[11])
    assert "No space left on device" in why_it_stopped(venue)

    (small_disk / "ballast").unlink()
    assert bids(venue.start()) == acknowledged != []
    resume(venue, client, buy(number)).expect(f"150=0|11={number}")


def test_a_failed_sync(faulty, tmp_path):
    venue = faulty(journal={"sync": "disk"})
    client = venue.client()
    client.order(buy("SAFE"))
    (tmp_path / "bad-sync").touch()
    client.send("D", sell("UNSAFE"))
    assert client.receive() is None
    assert "the journal could not be written: [Errno 5] Input/output error" in why_it_stopped(venue)

    (tmp_path / "bad-sync").unlink()
    assert bids(venue.start()) == ["SAFE"]
    assert [report[150] for report in resume(venue, client, sell("UNSAFE")).drain()] == ["0", "2", "2"]


def test_a_corrupt_snapshot_gives_way_to_the_one_before(venue):
    for name in ("A", "B"):
        client = venue.client()
        report = client.order(buy(name))
        client.log_out()
        venue.stop()
        if name == "B":
            newest, earlier = list_snapshots(venue.data_dir)
            flip(newest, 100)
        venue.start()
    assert venue.logs("recovered")[0]["snapshot"] == earlier.name
    assert bids(venue) == ["A", "B"]
    client = venue.connect(seq=client.seq)
    client.log_on()
    client.send("2", "7=2|16=2")
    client.expect(f"43=Y|11=B|17={report[17]}")


def test_the_system_clock_stepping_back(faulty, tmp_path):
    venue = faulty()
    client = venue.client()
    reports = [client.order(buy("BEFORE"))]
    (tmp_path / "clock-back").touch()
    reports.append(client.order(buy("AFTER")))
    assert reports[1][52] < reports[0][52]
    venue.kill()

    assert venue.start().logs("the journal is ahead of the system clock, so venue time stands still")
    client = venue.connect(seq=client.seq)
    client.log_on()
    client.send("2", "7=2|16=2")
    resent = client.expect("43=Y|11=BEFORE")
    assert resent[122] <= resent[52]
    reports += [client.order(sell("SELL")), *client.drain()]
    assert [report[60] for report in reports] == sorted(report[60] for report in reports)
    assert bids(venue) == ["AFTER"]


def test_a_changed_rule_applies_from_the_restart_and_rewrites_no_trade(make_venue):
    def trade(name):
        client = venue.client()
        client.order(sell(name, 10, 1, CALL) + "|47=F")
        client.drain()
        return [order["leaves"] for order in venue.book(CALL)["bids"]]

    option_class = {"root": "XYZ", "series": [CALL]}
    venue = make_venue(option_class=[option_class | {"allocation": "price-time"}]).start()
    maker = venue.client("CLIENT2")
    maker.order(buy("FIRST", 30, 1, CALL) + "|47=F")
    maker.order(buy("SECOND", 20, 1, CALL) + "|47=F")
    assert trade("OLD") == [20, 20]
    venue.kill()
    venue.configure(option_class=[option_class | {"allocation": "customer-pro-rata"}])
    venue.start()
    assert trade("NEW") == [15, 15]
    verified = openbell("journal", "verify", venue.data_dir)
    assert verified.returncode == 0, verified.stderr


def test_an_order_that_breaks_the_engine_stops_it_only_once(faulty, tmp_path):
    (tmp_path / "bugs").touch()
    venue, orders = faulty(), [buy("BYSTANDER"), buy("POISON", symbol="BAD")]
    client = venue.client()
    client.sock.sendall(b"".join(client.encode("D", fields) for fields in orders))
    assert client.receive() is None
    assert "a NewOrder command could not be applied" in why_it_stopped(venue)

    client = resume(venue.start(), client, *orders)
    client.expect("11=BYSTANDER|150=0")
    assert "made the venue fail" in client.expect("11=POISON|150=8")[58]
    client.order(buy("NEXT"))


def test_an_instrument_whose_orders_break_the_venue_twice_is_halted(faulty, tmp_path):
    (tmp_path / "bugs").touch()
    venue = faulty()
    venue.client().order(buy("RESTING", symbol="MSFT"))
    for name in ("POISON1", "POISON2"):
        assert venue.book("MSFT")["state"] == "open"
        venue.client("CLIENT2").send("D", buy(name, symbol="MSFT"))
        assert "a planted bug" in why_it_stopped(venue)
        venue.start()
    [halt] = venue.logs("halted, since its requests keep making the venue fail")
    assert (halt["symbol"], venue.book("MSFT")["state"]) == ("MSFT", "halted") and "a planted bug" in halt["why"]
    client, reason = venue.client(), "MSFT is halted, since requests in it made the venue fail twice"
    client.send("D", buy("POISON3", symbol="MSFT"))
    assert reason in client.expect("150=8")[58]
    client.send("G", "41=RESTING|" + buy("POISON4", symbol="MSFT"))
    assert reason in client.expect("35=9")[58]
    assert venue.http("POST", "/api/symbols/MSFT/state", {"state": "open"})[0] == 409
    client.send("F", "11=OUT|41=RESTING")
    client.expect("150=4")
    client.order(buy("ELSEWHERE"))

    venue.kill()
    (venue.data_dir / quarantine.FILE).unlink()
    venue.start().post("/api/symbols/MSFT/state", state="open")
    venue.client().order(buy("MENDED", symbol="MSFT"))


@pytest.mark.long
def test_an_order_that_breaks_the_engine_before_any_check_stops_it_only_twice(faulty, tmp_path):
    (tmp_path / "bugs").touch()
    venue = faulty()
    for name in ("FIRST", "SECOND"):
        venue.client().send("D", buy(name, symbol="BAD"))
        why_it_stopped(venue)
        venue.start()
    client = venue.client()
    client.send("D", buy("THIRD", symbol="BAD"))
    assert "BAD is halted" in client.expect("150=8")[58]
    client.order(buy("NEXT"))


@pytest.mark.parametrize("name", ["BAD-TIMER", "BAD-REPORT"])
def test_a_timer_that_breaks_the_engine_or_its_reports_stops_it_only_once(faulty, tmp_path, name):
    (tmp_path / "bugs").touch()
    venue = faulty(venue=MANUAL)
    client = venue.client()
    for second, cl_ord_id in enumerate(["EARLIER", name, "LATER"], 1):
        client.order(buy(cl_ord_id) + f"|59=6|126=20270104-15:00:0{second}")
    with suppress(OSError):
        venue.http("POST", "/api/clock", {"advance_ms": 5000})
    assert "could not be applied" in why_it_stopped(venue)

    venue.start().post("/api/clock", advance_ms=5000)
    assert bids(venue) == [name]


def test_a_torn_or_edited_quarantine_file_loses_no_other_entry(tmp_path):
    quarantine.note(tmp_path, quarantine.Failure("first"), b"\x01", None)
    with (tmp_path / quarantine.FILE).open("ab") as file:
        file.write(b'[]\n{"timer": [[]]}\n\xff\n{"why": "half {a}')
    quarantine.note(tmp_path, quarantine.Failure("second"), b"\x02", (1, 2, 3, "AAPL"))
    assert quarantine.load(tmp_path) == ({b"\x01"}, {(1, 2, 3, "AAPL")})
