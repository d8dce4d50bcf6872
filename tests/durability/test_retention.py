"""A real venue whose journal is cut as it runs."""

import json
import os
import shutil
from contextlib import closing
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

from openbell.journal.carried import list_carried
from openbell.journal.files import JournalError
from openbell.journal.retention import Retention
from openbell.journal.segments import list_segments
from openbell.journal.snapshots import list_snapshots, position_of, write_snapshot
from tests.gateway.rig import Gateway, buy, sell
from tests.gateway.spoil import flip
from tests.support.venue import VenueProcess, wait_until

TABLES = {
    "journal": {"retain_mb": 1},
    "session": [{"comp_id": name} for name in ("CLIENT1", "CLIENT2", "CLIENT3")]
    + [{"comp_id": "CLIENT4", "appointments": ["XYZ"]}],
}
_IDS = count()


def churn(venue, until):
    """A session that resets often fills the journal cheaply, with the Heartbeats that answer long TestRequests."""

    def has_happened():
        client = venue.client("CLIENT3")
        for _ in range(40):
            client.send("1", f"112={next(_IDS)}{'x' * 3000}")
            client.expect("35=0")
        client.log_out()
        return until()

    wait_until(has_happened, "retention", 120)


def first_kept(venue):
    return list_segments(venue.data_dir)[0].base


def end(venue):
    return list_segments(venue.data_dir)[-1].base


def cut_past_everything(venue):
    position = end(venue)
    churn(venue, lambda: first_kept(venue) > position)


def resent(venue, client):
    client = venue.connect(client.sender, seq=client.seq)
    client.log_on()
    client.send("2", "7=1|16=0")
    reports = [(message[11], message[150]) for message in client.drain() if message[35] == "8"]
    client.log_out()
    return reports


def copy_of(cut, make_venue):
    venue = make_venue(**TABLES)
    shutil.copytree(cut.folder, venue.data_dir)
    return venue


@pytest.fixture(scope="module")
def cut(tmp_path_factory):
    """CLIENT1 left before its fill, and CLIENT2 never resets. Their first trade has been cut, and the second not."""
    with closing(VenueProcess(tmp_path_factory.mktemp("cut"), **TABLES)) as venue:
        absent = venue.start().client()
        absent.order(buy("GONE"))
        absent.log_out()
        steady = venue.client("CLIENT2")
        steady.order(sell("OLD"))
        steady.expect("150=2")
        cut_past_everything(venue)
        steady.order(buy("B"))
        steady.order(sell("NEW"))
        steady.drain()
        steady.log_out()
        venue.stop()
        return SimpleNamespace(folder=venue.data_dir, absent=absent, steady=steady)


def test_a_resend_has_everything_and_its_copy_goes_after_the_reset(cut, make_venue):
    venue = copy_of(cut, make_venue).start()
    assert resent(venue, cut.steady)[:3] == [("OLD", "0"), ("OLD", "2"), ("B", "0")]
    assert venue.client().expect("11=GONE|150=2")
    venue.client("CLIENT2")
    churn(venue, lambda: not list_carried(venue.data_dir))
    churn(venue, lambda: first_kept(venue) > 2_500_000)
    churn(venue, lambda: end(venue) - first_kept(venue) < 1_500_000)
    assert venue.metric("openbell_snapshot_failures_total") == 0


def test_the_oldest_snapshot_and_the_spares_are_enough(cut, make_venue):
    venue = copy_of(cut, make_venue)
    *newer, oldest = list_snapshots(venue.data_dir)
    assert 0 < first_kept(venue) <= position_of(oldest)
    for path in [*newer, *venue.data_dir.glob("history-*.bin")]:
        flip(path, 40 if path in newer else 0)
    assert venue.start().logs("recovered")[0]["snapshot"] == oldest.name
    assert "its spare is used" in venue.log_text()
    assert resent(venue, cut.absent) == [("GONE", "0"), ("GONE", "2")]


def test_reports_and_checks_work_and_say_that_the_history_is_cut(cut, run):
    commands = ("report trades --json", "report quoting --json", "journal dump", "journal verify")
    trades, quoting, dump, verify = results = [run(*command.split(), cut.folder) for command in commands]
    assert all("the history is cut" in result.stderr for result in results)
    assert [trade["seller_cl_ord_id"] for trade in json.loads(trades.stdout)] == ["NEW"]
    assert json.loads(quoting.stdout)[0]["eligible_seconds"] > 0
    assert '"cl_ord_id": "NEW"' in dump.stdout and "OLD" not in dump.stdout
    assert verify.stdout.startswith("ok")


def test_a_damaged_resend_file_is_found(cut, make_venue, run):
    venue = copy_of(cut, make_venue)
    flip(path := list_carried(venue.data_dir)[0].path, -1)
    assert f"{path} is damaged" in run("journal", "verify", venue.data_dir, status=1).stderr


def test_a_missing_resend_file_is_found(cut, make_venue, run):
    venue = copy_of(cut, make_venue)
    assert "cannot be resent" not in run("journal", "verify", venue.data_dir).stderr
    list_carried(venue.data_dir)[0].path.unlink()
    assert "CLIENT1 cannot be resent everything" in run("journal", "verify", venue.data_dir).stderr


@pytest.mark.parametrize("byte", [0, -1])
def test_a_damaged_resend_file_is_named_and_does_not_stop_the_cutting(tmp_path, byte):
    gateway = Gateway(tmp_path, segment_bytes=1500)
    client = gateway.client()

    def trade_and_cut():
        for _ in range(6):
            client.order(buy(next(_IDS)))
        write_snapshot(tmp_path, gateway.sequencer.state, gateway.journal.end, Retention(1))

    for _ in range(4):
        trade_and_cut()
    damaged, first = list_carried(tmp_path)[-1], list_segments(tmp_path)[0].base
    flip(damaged.path, byte)
    with pytest.raises(JournalError, match=f"{damaged.path.name} is damaged"):
        trade_and_cut()
    gateway.journal.close()
    assert damaged.path.exists() and list_carried(tmp_path)[-1].end == list_segments(tmp_path)[0].base > first


def test_busts(cut, make_venue):
    venue = copy_of(cut, make_venue).start()
    status, answer = venue.http("POST", "/api/trades/1/bust")
    assert status == 404 and "history is cut" in str(answer)
    assert venue.post("/api/trades/2/bust")["quantity"] == 100
    venue.kill()
    assert venue.start().http("POST", "/api/trades/2/bust")[0] == 409
    client = venue.connect("CLIENT2", seq=cut.steady.seq)
    client.log_on()
    client.log_out()
    venue.stop()  # the corrected order is now in a later history file than the original
    client = venue.start().connect("CLIENT2", seq=client.seq)
    client.log_on()
    client.send("H", "11=NEW")
    client.expect("39=4|14=0")


@pytest.mark.long
def test_by_age(make_venue):
    venue = make_venue(journal={"retain_days": 1, "snapshot_every": 1}).start()
    client = venue.client()

    def take_snapshots(number):
        for _ in range(number):
            written = venue.metric("openbell_snapshots_total")
            client.order(buy(next(_IDS)))
            wait_until(lambda written=written: venue.metric("openbell_snapshots_total") > written, "a snapshot")

    take_snapshots(5)
    first, second = list_segments(venue.data_dir)[:2]
    assert first.base == 0
    os.utime(first.path, (0, first.path.stat().st_mtime - 86_401))
    take_snapshots(2)
    assert first_kept(venue) == second.base


def test_a_crash_at_any_step_of_a_snapshot_and_a_cut_loses_nothing(tmp_path, monkeypatch):
    """Each rename and each removal leaves a folder that a kill could leave."""
    (folder := tmp_path / "data").mkdir()
    gateway, copies = Gateway(folder, segment_bytes=1500), []
    client, names = gateway.client(), []

    def copying(step):
        def copy_first(*args, **options):
            copies.append((shutil.copytree(folder, tmp_path / str(len(copies))), list(names), client.seq))
            return step(*args, **options)

        return copy_first

    for _ in range(6):
        other = gateway.client("CLIENT2")
        for _ in range(2):
            names.append(client.order(buy(next(_IDS)))[11])
            other.ask("D", f"{buy(next(_IDS))}|59=3", "150=0", "150=4")
        other.close()
        with monkeypatch.context() as patch:
            patch.setattr(Path, "rename", copying(Path.rename))
            patch.setattr(Path, "unlink", copying(Path.unlink))
            write_snapshot(folder, gateway.sequencer.state, gateway.journal.end, Retention(1))
    gateway.journal.close()
    assert list_segments(folder)[0].base and list_carried(folder)
    for copy, names, seq in copies:
        crashed = Gateway(copy)
        assert not crashed.recovery.warnings
        again = crashed.connect(seq=seq)
        again.log_on()
        again.send("2", "7=1|16=0")
        assert [message[11] for message in again.rest() if message[35] == "8"] == names
        crashed.journal.close()
