"""Sessions' pasts in the history files."""

import os
import random
import shutil

import pytest

from openbell.engine.saved import snapshot
from openbell.journal.recovery import recover
from openbell.journal.segments import JournalError
from openbell.journal.snapshots import KEPT, list_snapshots
from tests.gateway.rig import buy, sell
from tests.gateway.spoil import flip


def history_files(folder):
    return sorted(folder.glob("history-*.bin"))


def finish(client, names):
    for name in names:
        client.ask("D", f"{buy(name)}|59=3", "150=0", "150=4")


def rot(path, offset):
    """Damage that leaves the file's time as it was."""
    status = path.stat()
    flip(path, offset)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def come_back(gateway, client):
    gateway.restart()
    client = client.again()
    client.log_on()
    return client


def test_a_snapshot_writes_only_what_is_new_and_a_start_reads_none_of_it(gateway):
    client = gateway.client()
    finish(client, range(1000, 1200))
    gateway.snapshot()
    [first] = history_files(gateway.folder)
    written = first.stat()
    finish(client, range(1200, 1210))
    assert gateway.snapshot().stat().st_size < written.st_size / 5
    assert (first.stat().st_mtime_ns, first.stat().st_ino) == (written.st_mtime_ns, written.st_ino)
    assert history_files(gateway.folder)[1].stat().st_size < written.st_size / 10

    client = come_back(gateway, client)
    finish(client, range(1210, 1220))
    assert gateway.sequencer.state.files.read.cache_info().misses == 0
    client.ask("D", buy(1100), "150=8|103=6")
    client.ask("H", "11=1205", "39=4|38=100")
    client.ask("2", "7=2|16=2", "43=Y|11=1000")


@pytest.mark.parametrize("seed", range(3))
def test_any_run_of_snapshots_restarts_and_resets_keeps_the_past_that_a_whole_replay_gives(gateway, seed):
    draw, client, used = random.Random(seed), gateway.client(), {}
    for _ in range(120):
        step, name = draw.random(), f"{draw.randrange(40):x}é" * draw.randint(1, 2)
        if step < 0.15:
            gateway.snapshot()
        elif step < 0.22:
            client = come_back(gateway, client)
        elif step < 0.23:
            client.close()
            client, used = gateway.client(), {}
        elif name in used:
            client.ask("D", buy(name), "150=8|103=6")
            client.ask("H", f"11={name}", f"39=4|38={used[name]}")
        else:
            used[name] = draw.randint(1, 999)
            client.ask("D", f"{buy(name, used[name])}|59=3", "150=0", "150=4")
    stored, replayed = recover(gateway.folder), recover(gateway.folder, use_snapshots=False)
    assert stored.snapshot and not stored.warnings
    assert snapshot.save(stored.state.engine) == snapshot.save(replayed.state.engine)
    assert stored.state.session("CLIENT1").history.positions == replayed.state.session("CLIENT1").history.positions


def test_a_past_of_many_blocks(gateway):
    ids, names = (
        gateway.sequencer.engine.orders.owner("CLIENT1").used_ids,
        [f"N{n * 7919 % 10007}" for n in range(9000)],
    )
    for number, name in enumerate(names):
        ids.claim(name)
        ids.bind_latest(number)
    gateway.snapshot()
    ids = recover(gateway.folder).state.engine.orders.owner("CLIENT1").used_ids
    assert [ids.order_id(names[number]) for number in (0, 4095, 4096, 8191, 8192, 8999)] == [
        0,
        4095,
        4096,
        8191,
        8192,
        8999,
    ]
    assert all(ids.claim(f"N{n * 7919 % 10007}") for n in range(9000, 9200))


def test_a_quiet_session_does_not_keep_the_others_past_on_the_disk(gateway):
    quiet, busy = gateway.client(), gateway.client("CLIENT2")
    finish(quiet, ["MINE"])
    finish(busy, range(100))
    gateway.snapshot()
    [shared] = history_files(gateway.folder)
    quiet = come_back(gateway, quiet)
    for _ in range(KEPT):
        gateway.client("CLIENT2").close()
        gateway.snapshot()
    assert not shared.exists()
    quiet.ask("H", "11=MINE", "39=4")
    come_back(gateway, quiet).ask("H", "11=MINE", "39=4")


@pytest.mark.parametrize("spoil", [lambda path: flip(path, 5), os.unlink, lambda path: os.truncate(path, 9)])
def test_a_damaged_history_file_is_done_without(gateway, spoil):
    client = gateway.client()
    for name in "AB":
        finish(client, [name])
        gateway.snapshot()
    for path, fallback in zip(
        history_files(gateway.folder)[::-1], [list_snapshots(gateway.folder)[1], None], strict=True
    ):
        spoil(path)
        recovery = recover(gateway.folder)
        assert recovery.snapshot == fallback and f"{path} is missing or damaged" in "".join(recovery.warnings)
        assert recovery.state.engine.has_seen("CLIENT1", "A") and recovery.state.engine.has_seen("CLIENT1", "B")


def test_a_copy_of_the_folder_starts_from_its_snapshot(gateway, tmp_path_factory):
    finish(gateway.client(), "A")
    path, copy = gateway.snapshot(), tmp_path_factory.mktemp("copy")
    shutil.copytree(gateway.folder, copy, copy_function=shutil.copy, dirs_exist_ok=True)
    assert recover(copy).snapshot.name == path.name


def test_damage_that_only_the_replay_meets_is_done_without_too(gateway):
    client = gateway.client()
    finish(client, "B")
    gateway.snapshot()
    client.ask("D", buy("B"), "150=8")
    [path] = history_files(gateway.folder)
    rot(path, path.read_bytes().index(b"\x01\x00\x00\x00B") + 4)
    recovery = recover(gateway.folder)
    assert recovery.snapshot is None and "damaged" in recovery.warnings[0]


@pytest.mark.long
def test_unseen_damage_stops_the_venue_and_blames_no_request(venue, run):
    client = venue.client()
    client.order(buy("OLD"))
    client.order(sell("S"))
    client.drain()
    client.log_out()
    venue.stop()
    [path] = history_files(venue.data_dir)
    rot(path, path.read_bytes().index(b"OLD\xff"))
    assert path.name in run("journal", "verify", venue.data_dir, status=1).stderr

    client = venue.start().connect(seq=client.seq)
    client.log_on()
    client.send("H", "11=OLD")
    assert venue.process.wait(30) == 1
    assert "fails its checksum" in venue.log_text() and not (venue.data_dir / "quarantine.jsonl").exists()
    client = venue.start().connect(seq=client.seq - 1)
    client.log_on()
    client.send("H", "11=OLD")
    client.expect("39=2|14=100")


def test_a_folder_with_nothing_to_fall_back_on_says_which_file_is_at_fault(gateway):
    finish(gateway.client(), "A")
    gateway.journal.roll()
    gateway.snapshot()
    min(gateway.folder.glob("journal-*")).unlink()
    history_files(gateway.folder)[0].unlink()
    with pytest.raises(JournalError, match=r"no sound snapshot.*history-\d+.bin is missing"):
        recover(gateway.folder)
