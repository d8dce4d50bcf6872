"""A stream that is wiped, replaced, put back, edited or written to by a stranger, on one real NATS server."""

import asyncio
import re
import shutil
import socket
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from nats.js.api import DiscardPolicy, StreamSource, SubjectTransform

from openbell.config.journal import JournalConfig
from openbell.config.load import load_config
from openbell.journal.jetstream import frames
from openbell.journal.jetstream.bookmark import Bookmark
from openbell.journal.jetstream.follower import Follower
from openbell.journal.jetstream.lease import Lease
from openbell.journal.jetstream.link import Link
from openbell.journal.jetstream.snapshots import SnapshotStore
from openbell.journal.jetstream.stream import Stream
from openbell.journal.jetstream.transfer import export_journal
from openbell.journal.jetstream.writer import Writer
from openbell.journal.recovery import recover
from openbell.journal.segments import JournalError
from tests.gateway.rig import buy
from tests.support.venue import wait_until
from tests.venue.standby.cluster import Cluster, Replica, last_sequence_of, patiently, roles

PATIENCE = {"patience_ms": 1500}


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def cluster(tmp_path, stack):
    return stack.enter_context(Cluster(tmp_path, 1))


@pytest.fixture
def connect(cluster, stack):
    def connect(bookmark=None, **keys):
        link = stack.enter_context(closing(Link(JournalConfig(url=cluster.nodes[0].url, **{"replicas": 1} | keys))))
        patiently(lambda: link.wait(link.connect()))
        return Stream(link, bookmark)

    return connect


@pytest.fixture
def replica(cluster, stack, tmp_path):
    def make(name, **keys):
        return stack.enter_context(closing(Replica(tmp_path / name, journal=cluster.journal | keys)))

    return make


def launched(*replicas):
    for one in replicas:
        one.launch()
    return roles(replicas)


def mark(stream, count):
    """Adds that many take-overs' markers."""
    for _ in range(count):
        stream.link.wait(Writer(stream, last_sequence_of(stream) + 1).put(frames.TAKE_OVER))


def publish(stream, data, **headers):
    stream.link.wait(stream.link.js.publish(stream.subject, data, headers=headers or None))


def restart(node, store=None):
    """With a copy of an older store, or with none."""
    node.kill()
    shutil.rmtree(node.folder / "jetstream")
    (node.folder / "log").unlink()
    if store:
        shutil.copytree(store, node.folder / "jetstream")
    node.start()
    wait_until(node.is_listening, "NATS to start")


def last_words(replica):
    assert replica.process.wait(60) == 1
    return replica.log_text().splitlines()[-1]


@pytest.mark.long
def test_both_stop_when_nats_comes_back_empty_and_go_on_once_it_is_restored(cluster, replica, tmp_path):
    node = cluster.nodes[0]
    pair = leader, standby = launched(replica("first", **PATIENCE), replica("second", **PATIENCE))
    leader.client().order(buy("KEPT"))
    position = leader.metric("openbell_replication_position")
    wait_until(lambda: standby.metric("openbell_replication_position") >= position, "the standby to catch up")
    node.kill()
    backup = shutil.copytree(node.folder / "jetstream", tmp_path / "backup")
    restart(node)
    for one in pair:
        assert re.search(r"OPENBELL is gone, and it had \d+ messages.*delete .*stream-OPENBELL.json", last_words(one))
    assert "OPENBELL is gone" in leader.refuses_to_start()
    assert not node.stream("OPENBELL")

    restart(node, backup)
    assert [order["cl_ord_id"] for order in launched(*pair)[0].book()["bids"]] == ["KEPT"]

    standby.kill()
    leader.kill()
    restart(node)
    (leader.data_dir / "stream-OPENBELL.json").unlink()
    client = leader.start().client()
    for number in range(20):  # so that the new history is the longer
        client.order(buy(number))
    assert "OPENBELL has been replaced" in standby.refuses_to_start()
    assert len(leader.book()["bids"]) == 20


@pytest.mark.parametrize("trimmed", [False, True])
def test_a_follower_never_joins_two_histories(connect, trimmed):
    stream, other = connect(), connect()
    mark(stream, 2)
    follower = Follower(stream)
    patiently(lambda: asyncio.run(follower.step()))
    other.link.wait(other.link.js.delete_stream(other.name))
    mark(other, 5)
    if trimmed:
        other.link.wait(other.trim(3))
    with pytest.raises(JournalError, match="the stream OPENBELL has been replaced"):
        patiently(lambda: asyncio.run(follower.step()))
    assert follower.recovery.end == 3


def test_a_store_put_back_from_an_older_copy_is_noticed(cluster, connect, tmp_path):
    def verdict():
        with closing(Bookmark(tmp_path / "bookmark")) as bookmark:
            stream = connect(bookmark, lease_ms=500, patience_ms=500)
        return last_sequence_of(stream)

    node = cluster.nodes[0]
    mark(connect(), 2)
    backup = shutil.copytree(node.folder / "jetstream", tmp_path / "backup")
    with closing(Bookmark(tmp_path / "bookmark")) as bookmark:
        mark(connect(bookmark), 2)
    assert verdict() == 4
    restart(node, backup)
    with pytest.raises(JournalError, match="has gone back from message 4 to 2"):
        verdict()
    mark(connect(), 3)
    with pytest.raises(JournalError, match="message 4 has changed"):
        verdict()
    (tmp_path / "bookmark").write_bytes(b"\xff half")
    with pytest.raises(JournalError, match="bookmark is damaged; delete it"):
        verdict()


def test_a_purged_stream_is_refused_and_not_waited_on(connect):
    stream = connect()
    mark(stream, 3)
    stream.link.wait(stream.link.js.purge_stream(stream.name))
    follower = Follower(connect())
    assert not patiently(lambda: asyncio.run(follower.step()))
    with pytest.raises(JournalError, match="has nothing before message 4"):
        patiently(lambda: asyncio.run(follower.check_stream()))


def test_a_batch_is_written_whole_after_a_stray_lands_among_its_parts(connect):
    stream, stranger = connect(), connect()
    mark(stream, 1)
    puts, payload = [], bytes(3 * stream.link.part_bytes())

    def interrupt():
        puts.append(None)
        if len(puts) == 2:
            publish(stranger, b"")

    writer = Writer(stream, 2, interrupt)
    assert stream.link.wait(writer.append(payload)) == 5
    assert (list(stream.batches(writer.end)), stream.strays) == ([(5, payload)], 1)


@pytest.mark.long
def test_stray_messages_and_a_taken_port(connect, replica, tmp_path):
    """One pair of processes serves for both."""
    leader, standby = replica("first").start(), replica("second")
    with socket.create_server(("127.0.0.1", standby.fix_port)):
        assert f"fix.listen: cannot listen on 127.0.0.1:{standby.fix_port}" in standby.refuses_to_start()
    standby.configure(fix=leader.tables["fix"])  # which it can have once the leader has gone
    standby.launch()
    roles((leader, standby))
    rules = (Path(__file__).parents[3] / "deploy/prometheus/alerts.yml").read_text()
    for one in (leader, standby):
        assert set(re.findall(r"openbell_replication_\w+", rules)) <= set(re.findall(r"\w+", one.get("/metrics")))

    stranger, client = connect(), leader.client()
    client.order(buy("BEFORE"))
    publish(stranger, b"hello")
    publish(stranger, b"a copy from elsewhere", **{"Status": "204", "Nats-Sequence": "1"})
    client.order(buy("AFTER")).check("150=0")
    publish(stranger, b"the last message")
    assert leader.metric("openbell_replication_strays_total") == 2
    export_journal(load_config(leader.config_path), tmp_path / "export")
    assert recover(tmp_path / "export", use_snapshots=False).state.engine.context.live_orders == 2
    leader.kill()
    wait_until(standby.is_ready, "the standby to take over", 60)
    assert [order["cl_ord_id"] for order in standby.book()["bids"]] == ["BEFORE", "AFTER"]
    assert standby.metric("openbell_replication_strays_total") == 3


@pytest.mark.long
def test_what_goes_wrong_later_is_noticed(connect, replica):
    leader, standby = launched(replica("first"), replica("second"))
    with socket.create_server(("127.0.0.1", standby.fix_port)):
        wait_until(lambda: standby.metric("openbell_replication_port_taken"), "the port to be missed")
    wait_until(lambda: not standby.metric("openbell_replication_port_taken"), "the port to be free")
    link = connect().link
    link.wait(link.js.update_stream(link.wait(link.js.stream_info("OPENBELL")).config, max_age=3600))
    assert all("it discards old messages" in last_words(one) for one in (leader, standby))

    link.wait(link.js.delete_stream("OPENBELL"))
    link.wait(link.js.add_stream(name="OPENBELL", subjects=["openbell.OPENBELL.journal"], storage="memory"))
    assert "its storage is memory" in replica("third").refuses_to_start()


def test_each_setting_that_would_break_a_promise_is_refused(connect):
    cases = [
        ({"storage": "memory"}, "its storage is memory"),
        ({"persist_mode": "async"}, "persist mode is async"),
        ({"retention": "workqueue"}, "retention must be by limits"),
        ({"max_age": 3600}, "discards old messages"),
        ({"max_bytes": 1 << 30, "discard": DiscardPolicy.OLD}, "discards old messages"),
        ({"max_msgs_per_subject": 1000}, "discards old messages"),
        ({"max_msg_size": 1000}, "must take messages of"),
        ({"no_ack": True}, "does not acknowledge"),
        ({"sources": [StreamSource("OTHER")]}, "copies from another stream"),
        ({"subject_transform": SubjectTransform("openbell.>", "elsewhere.>")}, "transforms subjects"),
        ({"subjects": ["openbell.>"]}, "its one subject must be"),
        ({"allow_direct": False}, "must allow direct gets"),
        ({"allow_rollup_hdrs": True}, "allows roll-ups"),
        ({"allow_msg_ttl": True}, "messages that expire"),
        ({"allow_msg_counter": True, "discard": DiscardPolicy.OLD}, "it is a counter"),
        ({"deny_purge": True}, "denies the purges"),
    ]
    stream = connect(trim=True)
    js, wait = stream.link.js, stream.link.wait
    sound = {"name": stream.name, "subjects": [stream.subject], "discard": DiscardPolicy.NEW, "allow_direct": True}
    for changes, cause in cases:
        wait(js.add_stream(**sound | changes))
        with pytest.raises(JournalError, match=f"OPENBELL cannot hold a journal: .*{cause}"):
            last_sequence_of(stream)
        wait(js.delete_stream(stream.name))

    config = wait(js.add_stream(**sound, max_bytes=1 << 30)).config
    mark(stream, 3)
    three = connect(replicas=3)
    with pytest.raises(JournalError, match="fewer replicas"):
        last_sequence_of(three)
    wait(js.delete_msg(stream.name, 2))
    with pytest.raises(JournalError, match="deleted from the middle"):
        last_sequence_of(stream)
    wait(js.update_stream(config, sealed=True))
    with pytest.raises(JournalError, match="it is sealed"):
        last_sequence_of(stream)

    wait(js.create_key_value(bucket="OPENBELL_lease", storage="memory"))
    with pytest.raises(JournalError, match="cannot hold the lease: its storage is memory"):
        wait(Lease(stream.link).open())
    wait(js.create_object_store("OPENBELL_snapshots", ttl=3600))
    with pytest.raises(JournalError, match="cannot hold snapshots: it discards old messages"):
        wait(SnapshotStore(stream).inspect())
