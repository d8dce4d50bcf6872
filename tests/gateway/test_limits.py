"""Stated limits, and floods. test_sockets.py has those of size, time and slow readers."""

import threading
from contextlib import suppress

import pytest

from openbell.gateway.acceptor.acceptor import MAX_GARBLED_PER_S, MAX_RESETS_PER_S
from openbell.gateway.codec.validate import MAX_GROUP_ENTRIES
from openbell.gateway.session.session import MAX_HELD_BYTES
from tests.gateway.rig import buy
from tests.support.venue import wait_until

FLOODS = {
    "orders": ("D", buy("{}", price=1) + "|59=3"),
    "refused": ("D", buy("{}", symbol="NONE")),
    "invalid": ("D", "11={}|54=Z"),
    "lists": ("x", "320={}|559=4"),
}
TABLES = {
    "fix": {"max_connections": 4},
    "session": [{"comp_id": name} for name in [*FLOODS, "QUIET", "BIG", "A", "B", "C", "D"]],
}


@pytest.mark.parametrize(
    ("fields", "wanted"),
    [
        (f"78={MAX_GROUP_ENTRIES + 1}|79=A", "371=78|373=5"),
        (f"78={'9' * 18}|79=A", "371=78|373=5"),
        (f"78={'9' * 19}|79=A", "371=78|373=6"),
        (f"99={'0' * 40}1", "371=99|373=6"),
        (f"111={'9' * 100_000}", "371=111|373=6"),
    ],
    ids=range(5),
)
def test_counts_and_digits(client, fields, wanted):
    assert len(client.ask("D", f"{buy('A')}|{fields}", f"35=3|{wanted}")[0].raw) < 400


def test_the_largest_group_and_the_longest_number_are_taken(client):
    client.order(buy("A", price="10".zfill(40)) + f"|78={MAX_GROUP_ENTRIES}" + "|79=A" * MAX_GROUP_ENTRIES)


def test_what_is_held_behind_a_gap_has_a_limit(client):
    client.seq += 1
    for _ in range(MAX_HELD_BYTES // 250_000 + 1):
        client.send("0", "112=" + "x" * 250_000)
    client.expect("35=2|7=2")
    client.expect_logout("2 is still missing")


def test_a_flood_of_garbage_is_cut_off(gateway, client):
    client.sock.sendall(b"8=FIX" * 50_000)
    client.expect_logout("garbled")
    assert gateway.refusals.counts["message", "garbled"] == MAX_GARBLED_PER_S + 1


def test_a_flood_of_resets_is_cut_off(client):
    client.sock.sendall(client.encode("A", "98=0|108=30|141=Y", seq=1) * 100)
    client.expect_only(*["35=A"] * MAX_RESETS_PER_S, "35=5")


def test_a_stranger_may_send_only_a_short_message(shared_venue):
    client = shared_venue.connect("BIG")
    client.send("A", "98=0|108=30|553=" + "x" * 9000)
    assert client.receive() is None and "limit of 8192" in shared_venue.logs("logon refused")[-1]["why"]
    client.close()


def test_idle_connections_make_way_but_sessions_do_not(shared_venue):
    wait_until(lambda: not shared_venue.metric("openbell_fix_connections"), "no connections")
    idle = [shared_venue.connect() for _ in range(4)]
    clients = [shared_venue.client(name) for name in "ABCD"]
    assert [one.receive() for one in [*idle, shared_venue.connect()]] == [None] * 5
    assert "fix.max_connections" in shared_venue.logs("logon refused")[-1]["why"]
    for client in clients:
        client.log_out()


@pytest.mark.parametrize("name", FLOODS)
def test_another_session_is_served_in_the_middle_of_a_flood(shared_venue, name):
    """Counted in messages and not in time: the quiet session's order must not wait for the flood to end."""

    def pour():
        with suppress(OSError):
            flooder.sock.sendall(flood)

    def next_in():
        return next(one["next_in"] for one in shared_venue.get("/api/sessions")["sessions"] if one["comp_id"] == name)

    flooder, quiet, (msg_type, fields) = shared_venue.client(name), shared_venue.client("QUIET"), FLOODS[name]
    flood = b"".join(flooder.encode(msg_type, fields.format(number) + "|58=" + "x" * 400) for number in range(12_000))
    (pourer := threading.Thread(target=pour)).start()
    flooder.receive()
    quiet.order(buy(name, price=1))
    reached = next_in()
    shared_venue.post(f"/api/sessions/{name}/faults", fault="disconnect")
    pourer.join()
    quiet.log_out()
    assert 2 < reached < 9000
