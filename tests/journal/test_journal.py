import shutil

import pytest

from openbell.journal.batch import decode_batch
from openbell.journal.recovery import locked, recover
from openbell.journal.segments import FileJournal, JournalError, Scan, list_segments
from openbell.journal.snapshots import KEPT, list_snapshots
from tests.gateway.rig import Gateway, buy, sell
from tests.gateway.spoil import append_batch_that_replays_differently, flip


def payloads(folder):
    return [payload for _, payload in Scan(folder).records()]


@pytest.fixture
def three_records(tmp_path):
    journal = FileJournal(tmp_path, 0, True)
    positions = [journal.append(payload) for payload in (b"first", b"second", b"third")]
    journal.close()
    return list_segments(tmp_path)[0].path, positions


def test_a_tail_torn_anywhere_is_dropped_and_written_over(tmp_path, three_records):
    path, positions = three_records
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        scan = Scan(tmp_path)
        kept = [payload for _, payload in scan.records()]
        assert kept == [b"first", b"second"][: sum(size >= end for end in positions[1:])]
        assert scan.torn == whole[scan.end : size]
        journal = FileJournal(tmp_path, scan.end, False)
        journal.append(b"next")
        journal.close()
        assert payloads(tmp_path) == [*kept, b"next"]


def test_damage_anywhere_before_the_last_record_says_where(tmp_path, three_records):
    path, positions = three_records
    for offset in range(positions[2]):
        flip(path, offset)
        start = max(start for start in (0, 16, *positions) if start <= offset)
        with pytest.raises(JournalError, match=f"{path.name}.* at byte {start}\\b"):
            payloads(tmp_path)
        flip(path, offset)


def test_a_record_inside_a_clients_text_does_not_make_a_torn_tail_look_like_damage(tmp_path, three_records):
    path, positions = three_records
    journal = FileJournal(tmp_path, path.stat().st_size, False)
    journal.append(path.read_bytes()[positions[0] :] + b"padding")
    journal.close()
    path.write_bytes(path.read_bytes()[:-3])
    assert len(payloads(tmp_path)) == 3


@pytest.fixture
def rolled(tmp_path):
    """A client that has twenty orders, in a journal of many segments."""
    gateway = Gateway(tmp_path, segment_bytes=1000)
    client = gateway.client()
    for number in range(20):
        client.order(buy(number))
    assert len(list_segments(tmp_path)) > 3
    yield gateway, client
    gateway.journal.close()


def test_resend_reaches_across_segments_after_a_restart(rolled):
    gateway, client = rolled
    gateway.restart()
    client = client.again()
    client.log_on()
    client.ask("2", "7=2|16=21", *[f"11={number}" for number in range(20)])


def test_a_missing_or_short_segment_stops_the_start(tmp_path, rolled):
    first, second, third = (segment.path for segment in list_segments(tmp_path)[:3])
    second.write_bytes(second.read_bytes()[:-1])
    with pytest.raises(JournalError, match=f"{second.name} is damaged"):
        recover(tmp_path)
    second.unlink()
    with pytest.raises(JournalError, match=f"{third.name} .* a segment is missing"):
        recover(tmp_path)
    first.unlink()
    with pytest.raises(JournalError, match="no journal before position"):
        recover(tmp_path)


def test_archiving_old_segments_does_not_lock_a_client_out(tmp_path, rolled):
    gateway, client = rolled
    client.close()
    other = gateway.client("CLIENT2")
    for number in range(10):
        other.ask("D", sell(number), "150=0", "150=2")
    gateway.snapshot()
    for segment in list_segments(tmp_path)[:-2]:
        segment.path.unlink()
    gateway.restart()
    client = gateway.client()
    still_there = [int(report[11]) for report in client.rest()]
    assert 0 < len(still_there) < 10 and still_there == list(range(10 - len(still_there), 10))
    client.ask("H", "11=19", "39=0")


def test_a_snapshot_spares_the_replay_and_a_damaged_one_is_passed_over(gateway):
    client = gateway.client()
    for number in range(KEPT + 2):
        client.order(buy(number))
        gateway.snapshot()
    paths = list_snapshots(gateway.folder)
    assert len(paths) == KEPT
    for damaged, path in enumerate([*paths, None]):
        recovery = recover(gateway.folder)
        assert (recovery.snapshot, len(recovery.warnings)) == (path, damaged)
        assert recovery.state.engine.context.live_orders == KEPT + 2
        if path:
            assert recovery.replayed_commands == damaged
            flip(path, (-1, 20, 0)[damaged])


def test_a_snapshot_holds_the_largest_trade(gateway):
    client = gateway.client()
    client.order(buy("A", 999_999_999, 10_000_000))
    client.ask("D", sell("B", 999_999_998, 10_000_000), "150=0", "", "")
    gateway.snapshot()
    gateway.restart()
    gateway.client().ask("H", "11=A", "151=1|6=10000000.00")


def test_damage_to_the_last_record_is_no_torn_tail_if_a_snapshot_covers_it(gateway):
    gateway.client().order(buy("A"))
    gateway.snapshot()
    flip(list_segments(gateway.folder)[0].path, -1)
    with pytest.raises(JournalError, match="is sound only to byte"):
        recover(gateway.folder)


def test_a_replay_that_differs_is_noticed(gateway):
    gateway.client().order(buy("A"))
    position = append_batch_that_replays_differently(gateway.folder)
    with pytest.raises(JournalError, match=f"position {position} .*--accept-changed-replay"):
        recover(gateway.folder)
    assert len(recover(gateway.folder, accept_changed_replay=True).warnings) == 1


def test_a_command_from_a_later_release_is_named(gateway):
    position = gateway.journal.append(b"\x95\x92\x01\x91\xcd\x03\xe7\x00\x00\x93\x01\x01\x01\x90")  # of kind 999
    with pytest.raises(JournalError, match=f"position {position} .*later release"):
        recover(gateway.folder)


def test_a_crash_after_any_batch_leaves_numbers_and_history_that_agree(gateway, tmp_path_factory):
    client, other = gateway.client(), gateway.client("CLIENT2")
    client.order(buy("A"))
    client.close()
    other.order(sell("S", 40))
    gateway.client().send("F", "11=B|41=A")
    path, folder = list_segments(gateway.folder)[0].path, tmp_path_factory.mktemp("crashed")
    for position, payload in list(Scan(gateway.folder).records())[1:]:
        shutil.copy(path, folder)
        FileJournal(folder, position, False).close()
        crashed = Gateway(folder)
        state = crashed.sequencer.state.session("CLIENT1")
        for entry in decode_batch(payload).sessions:
            assert entry.key != "CLIENT1" or entry.first_seq == state.next_out or entry.resets > state.resets
        client = crashed.connect(seq=state.next_in)
        last = int(client.log_on()[34])
        client.send("2", "7=1|16=0")
        answers = client.rest()
        following = [int(answer.get(36, int(answer[34]) + 1)) for answer in answers]
        assert [*(int(answer[34]) for answer in answers), last + 1] == [1, *following]
        crashed.journal.close()


def test_an_edited_configuration_enters_as_commands(gateway):
    client, other = gateway.client(), gateway.client("CLIENT2")
    client.order(buy("A", symbol="MSFT"))
    client.order(buy("B"))
    other.order(buy("C", price=9))
    edited = {"session": [{"comp_id": "CLIENT1"}], "equity": [{"symbol": "AAPL"}, {"symbol": "IBM"}]}
    gateway.restart(**edited)
    gateway.restart()
    assert (gateway.shown(), gateway.shown("MSFT")) == (([(100_000, 100)], []), ([], []))
    client = gateway.client()
    client.expect_only("11=A|150=4|58=MSFT is no longer listed")
    client.ask("D", buy("D", symbol="MSFT"), "150=8|103=1")
    client.order(buy("E", symbol="IBM"))
    gateway.connect("CLIENT2").ask("A", "98=0|108=30|141=Y", "35=5")


def test_the_lock_names_its_holder_and_is_let_go(tmp_path):
    for _ in range(2):
        with locked(tmp_path), pytest.raises(JournalError, match=r"is locked.* process \d+"), locked(tmp_path):
            pass
