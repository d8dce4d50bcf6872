"""The stream, the lease and the snapshots, on one real NATS server whose messages are kept small."""

import asyncio
import os
import signal
import threading
from contextlib import ExitStack, closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openbell.config.journal import JournalConfig
from openbell.config.load import load_config
from openbell.config.tables import Config
from openbell.config.venue import VenueConfig
from openbell.engine.core import Engine
from openbell.journal.jetstream import frames
from openbell.journal.jetstream.follower import Follower
from openbell.journal.jetstream.journal import StreamJournal
from openbell.journal.jetstream.lease import Lease
from openbell.journal.jetstream.link import Link
from openbell.journal.jetstream.snapshots import SharedSnapshots, SnapshotStore, first_needed
from openbell.journal.jetstream.stream import Stream, StreamError
from openbell.journal.jetstream.transfer import export_journal, import_journal
from openbell.journal.jetstream.writer import Writer
from openbell.journal.recovery import recover
from openbell.journal.segments import JournalError, list_segments
from openbell.journal.sessions import RESET_ORDERED
from openbell.journal.state import VenueState
from tests.durability.test_retention import cut_past_everything
from tests.support.venue import openbell, wait_until
from tests.venue.standby.cluster import Cluster, last_sequence_of, patiently

MAX_PAYLOAD = 16_384
BUY = "55=AAPL|54=1|38=100|40=2|44=10.00"


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path, 1, settings=f"max_payload: {MAX_PAYLOAD}") as cluster:
        yield cluster


@pytest.fixture
def open_stream(cluster):
    """Each has a connection of its own, as another process would."""

    def connect(**keys):
        link = stack.enter_context(closing(Link(JournalConfig(url=cluster.nodes[0].url, replicas=1, **keys))))
        stream = Stream(link)
        patiently(lambda: link.wait(link.connect()))
        last_sequence_of(stream)
        return stream

    with ExitStack() as stack:
        yield connect


def lead(stream, end=1):
    link, lease = stream.link, Lease(stream.link)
    patiently(lambda: link.wait(lease.open()))
    wait_until(lambda: link.wait(lease.is_free()), "the lease")
    link.wait(lease.take())
    writer = Writer(stream, end, lease.check)
    link.wait(writer.put(frames.TAKE_OVER))
    return StreamJournal(stream, writer, lease)


@given(st.lists(st.tuples(st.binary(min_size=1, max_size=20), st.integers(1, 6)), max_size=6))
def test_a_batch_counts_only_once_its_last_part_is_there(attempts):
    kinds_and_bodies, whole = [], []
    for payload, parts_written in attempts:
        parts = list(frames.parts(payload, 4))
        if parts_written >= len(parts):
            whole.append((len(kinds_and_bodies) + 1, payload))
            kinds_and_bodies += parts
        else:
            kinds_and_bodies += [*parts[:parts_written], (frames.TAKE_OVER, b"")]
    assembler = frames.Assembler()
    batches = [assembler.add(sequence, *message) for sequence, message in enumerate(kinds_and_bodies, 1)]
    assert list(filter(None, batches)) == whole


def test_a_message_that_is_out_of_place_or_foreign_is_never_applied():
    message = frames.pack(frames.PART | frames.FIRST | frames.LAST, 7, b"writer", b"batch")
    assert frames.Assembler().add(7, *frames.unpack(7, message)) == (7, b"batch")
    assert frames.Assembler().add(8, *frames.unpack(8, message)) is None
    for stray in (b"", b"\x01\x07\x09", b"something else entirely"):
        assert frames.unpack(9, stray) == (0, b"")
    with pytest.raises(JournalError, match="message 7 of the stream is not in format 1: a later release"):
        frames.unpack(7, b"\x02" + message[1:])


def test_batches_larger_than_a_message_are_read_back_whole(open_stream):
    journal = lead(open_stream())
    payloads = [b"small", bytes(range(256)) * 9000, b"x" * MAX_PAYLOAD, b"last"]
    positions = [journal.append(payload) for payload in payloads]
    assert [journal.read(position) for position in reversed(positions)] == payloads[::-1]
    assert list(journal.payloads()) == payloads


def test_the_fence_stops_a_leader_that_still_holds_its_lease(open_stream):
    old, other = lead(open_stream()), open_stream()
    old.append(b"acknowledged")
    other.link.wait(Writer(other, old.end).put(frames.TAKE_OVER))
    for _ in range(2):
        with pytest.raises(StreamError, match="another process has written message 3"):
            old.append(b"too late")
    assert list(other.batches(last_sequence_of(other) + 1)) == [(2, b"acknowledged")]


def test_an_unanswered_append_is_looked_for_and_lands_once(open_stream, cluster):
    stream, server = open_stream(), cluster.nodes[0].process
    journal = lead(stream)

    def thaw():
        try:
            wait_until(lambda: stream.unanswered, "the append to time out")
        finally:
            server.send_signal(signal.SIGCONT)

    server.send_signal(signal.SIGSTOP)
    os.waitpid(server.pid, os.WUNTRACED)  # or one of its threads could still answer
    threading.Thread(target=thaw).start()
    assert [journal.append(b"in doubt"), journal.append(b"next")] == [2, 3]
    assert (last_sequence_of(stream), list(journal.payloads())) == (3, [b"in doubt", b"next"])


def test_a_released_lease_is_free_at_once_and_a_held_one_is_not(open_stream):
    journal, link = lead(open_stream()), open_stream().link
    lease = Lease(link)
    patiently(lambda: link.wait(lease.open()))
    assert not link.wait(lease.is_free())
    journal.close()
    assert link.wait(lease.is_free())


def test_a_stream_that_would_drop_messages_is_refused(open_stream):
    stream = open_stream()
    config = stream.link.wait(stream.link.js.stream_info(stream.name)).config
    stream.link.wait(stream.link.js.update_stream(config, max_age=3600))
    with pytest.raises(JournalError, match="OPENBELL cannot hold a journal: it discards old messages"):
        last_sequence_of(stream)


@pytest.mark.parametrize(
    ("day", "waiting_from", "resets_daily", "position"),
    [(5, 0, True, 10), (4, 0, False, 10), (4, 0, True, 99), (4, 6, True, 20), (RESET_ORDERED, 9, False, 30)],
)
def test_trimming_keeps_what_a_session_can_still_ask_for(day, waiting_from, resets_daily, position):
    state = VenueState(Engine())
    state.engine.context.day = 5
    state.session("IDLE")
    session = state.session("CLIENT1")
    session.day, session.waiting_from = day, waiting_from
    for first_seq, at in ((1, 10), (5, 20), (9, 30)):
        session.history.add(first_seq, at)
    assert first_needed(state, 99, resets_daily) == position


def test_stopping_in_the_middle_of_an_upload_signals_no_process(open_stream, tmp_path, monkeypatch):
    uploading, signalled = threading.Event(), []

    async def upload(*_):
        uploading.set()
        await asyncio.sleep(60)

    monkeypatch.setattr(SnapshotStore, "upload", upload)
    snapshots = SharedSnapshots(Config(venue=VenueConfig(data_dir=str(tmp_path))), open_stream(), lambda: None)
    snapshots.start(VenueState(Engine()), 2)
    wait_until(lambda: snapshots.is_running() and uploading.is_set(), "the upload to start")
    with monkeypatch.context() as patch:
        patch.setattr(os, "kill", lambda pid, _: signalled.append(pid))
        patch.setattr(os, "waitpid", lambda pid, _: (pid, 0))
        snapshots.abandon()
    assert (signalled, snapshots.is_running()) == ([], False)


def come_back(venue, client, from_seq):
    """Log on with the old numbers, and ask for everything again. Returns the new client and its ClOrdIDs."""
    client = venue.connect(seq=client.seq)
    client.log_on()
    client.send("2", f"7={from_seq}|16=0")
    return client, [message[11] for message in client.drain() if message[35] == "8"]


@pytest.mark.long
def test_a_journal_moves_into_a_stream_is_trimmed_and_moves_back(make_venue, cluster, open_stream, tmp_path):
    venue = make_venue().start()
    client = venue.client()
    client.order(f"11=FILE|{BUY}")
    venue.kill()
    venue.configure(journal=cluster.journal | {"snapshot_every": 1, "trim": True})
    assert "Run `openbell journal import`" in venue.refuses_to_start()

    config, stream = load_config(venue.config_path), open_stream()
    stream.link.wait(Writer(stream, 1).put(frames.IMPORT))  # as an import that was cut short leaves it
    with pytest.raises(JournalError, match="the import into OPENBELL has not finished"):
        patiently(lambda: asyncio.run(Follower(stream).step()))
    assert "batches copied" in openbell("journal", "import", venue.data_dir, "--config", venue.config_path).stdout
    with pytest.raises(JournalError, match="already holds a venue"):
        import_journal(config, venue.data_dir)
    client, resent = come_back(venue.start(), client, 1)
    assert resent == ["FILE"]
    export_journal(config, tmp_path / "whole")
    assert recover(tmp_path / "whole", use_snapshots=False).state.engine.context.live_orders == 1

    client.log_out()
    client = venue.client()  # this reset leaves nothing that needs the first order's batch
    reset_at, names = venue.metric("openbell_replication_position"), []
    while not any(line["trimmed_to"] >= reset_at - 2 for line in venue.logs("snapshot stored")):
        stored = len(venue.logs("snapshot stored"))
        names.append(f"S{len(names)}")
        client.order(f"11={names[-1]}|{BUY}")
        wait_until(lambda stored=stored: len(venue.logs("snapshot stored")) > stored, "a snapshot")
        assert len(names) < 20
    assert not any(b"11=FILE" in payload for _, payload in stream.batches(int(reset_at)))
    venue.client("CLIENT2").order("11=SELL|55=AAPL|54=2|38=40|40=2|44=10.00")
    venue.post(f"/api/trades/{client.expect('11=FILE|32=40')[17]}/bust")
    client.drain()
    client.log_out()
    book = venue.book()
    venue.kill()

    assert "batches copied" in openbell("journal", "export", tmp_path / "back", "--config", venue.config_path).stdout
    assert list_segments(tmp_path / "back")[0].base > 0
    with pytest.raises(JournalError, match="already holds a journal"):
        export_journal(config, tmp_path / "back")
    venue.configure(journal={"url": ""}, venue={"data_dir": str(tmp_path / "back")})
    assert come_back(venue.start(), client, 1)[1] == [*names, "FILE", "FILE"]
    assert venue.book() == book


@pytest.mark.long
def test_a_cut_journal_moves_into_a_stream_and_back_with_its_resends_and_its_past(make_venue, cluster, tmp_path):
    venue = make_venue(journal={"retain_mb": 1}).start()
    client = venue.client()
    client.send("D", f"11=OLD|{BUY}|59=3")
    client.drain()
    client.log_out()
    cut_past_everything(venue)
    trader = venue.client("CLIENT2")
    trader.order(f"11=B|{BUY}")
    trader.order("11=S|55=AAPL|54=2|38=40|40=2|44=10.00")
    venue.stop()

    venue.configure(journal=cluster.journal | {"retain_mb": 0})
    import_journal(config := load_config(venue.config_path), venue.data_dir)
    for bust_status in (200, 409):
        client, resent = come_back(venue.start(), client, 1)
        assert resent[:2] == ["OLD", "OLD"]
        client.send("D", f"11=OLD|{BUY}")
        client.expect("150=8|103=6")
        assert venue.http("POST", "/api/trades/1/bust")[0] == bust_status
        venue.kill()
        if bust_status == 200:
            export_journal(config, tmp_path / "back")
            venue.configure(journal={"url": ""}, venue={"data_dir": str(tmp_path / "back")})
