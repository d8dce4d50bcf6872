"""Setting, listing and clearing faults on a running venue, and those that need a real socket."""

import json

import pytest

from tests.gateway.rig import buy
from tests.support.venue import TOKEN

TABLES = {"session": [{"comp_id": name} for name in ["LIST", "BAD", "CUT", "HALF", "SLOW", "HELD", "CLI", "FULL"]]}


def path(name):
    return f"/api/sessions/{name}/faults"


def test_faults_wait_for_a_session_that_is_away_and_are_listed_and_cleared(shared_venue):
    when = {"direction": "in", "tags": {"35": "D", "38": "100"}}
    listed = [{"session": "LIST", "fault": "skip", "count": 3, "when": when, "times": 2}]
    given = {"direction": "in", "tags": {35: "D", 38: 100}}
    assert shared_venue.post(path("LIST"), fault="skip", count=3, when=given, times=2)["faults"] == listed
    assert shared_venue.get("/api/faults")["faults"] == listed
    client = shared_venue.client("LIST")
    client.send("D", buy("A", price=1))
    client.expect("35=0|34=5")
    client.expect("11=A")
    assert shared_venue.get(path("LIST"))["faults"] == [listed[0] | {"times": 1}]
    assert shared_venue.http("DELETE", path("LIST")) == (200, {"faults": []})
    client.order(buy("B", price=1)).check("34=7")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"fault": "melt"}, "wrong_checksum"),
        ({"fault": "lose", "when": {"direction": "up"}}, "when.direction"),
        ({"fault": "lose", "when": {"tag": {}}}, "$.when"),
        ({"fault": "lose", "when": {"tags": {"MsgType": "D"}}}, "'MsgType' is not a tag's number"),
        ({"fault": "lose", "when": {"tags": {"35": ""}}}, "is empty"),
        ({"fault": "lose", "when": {"tags": {"35": "D\x0155=A"}}}, "separator"),
        ({"fault": "lose", "when": {"tags": {"554": "guess"}}}, "secret"),
        ({"fault": "lose", "when": {"tags": {"10": "001"}}}, "not a tag that can be waited for"),
        ({"fault": "skip", "count": 1001, "when": {}}, "1000 at most"),
        ({"fault": "skip", "times": 2}, "give `when` too"),
        ({"fault": "no_logon", "when": {}}, "waits for the next Logon"),
        ({"fault": "clear", "when": {}}, "at once"),
    ],
)
def test_a_bad_fault_is_refused_with_the_cause(shared_venue, body, cause):
    status, answer = shared_venue.http("POST", path("BAD"), body)
    assert status == 400 and cause in answer["error"]
    assert shared_venue.get(path("BAD"))["faults"] == []


def test_only_so_many_can_wait(shared_venue):
    statuses = [shared_venue.http("POST", path("FULL"), {"fault": "no_logon"})[0] for _ in range(101)]
    assert statuses == [200] * 100 + [400]
    shared_venue.post(path("FULL"), fault="clear")


def test_a_cut_as_an_order_arrives_leaves_it_live_and_unanswered(shared_venue):
    client = shared_venue.client("CUT")
    shared_venue.post(path("CUT"), fault="disconnect", when={"direction": "in", "tags": {35: "D"}})
    client.send("D", buy("A", price=1))
    assert client.receive() is None
    shared_venue.client("CUT").expect("11=A|150=0")


def test_half_a_message_and_then_the_end(shared_venue):
    client = shared_venue.client("HALF")
    shared_venue.post(path("HALF"), fault="cut_off")
    data = b"".join(iter(lambda: client.sock.recv(1000), b""))
    assert data.startswith(b"8=FIX.4.2\x019=") and b"\x0135=1\x01" in data and b"\x0110=" not in data


def test_a_message_goes_a_byte_at_a_time_and_is_listed_whole(shared_venue):
    client = shared_venue.client("SLOW")
    shared_venue.post(path("SLOW"), fault="bytewise", when={"tags": {11: "A"}})
    client.sock.sendall(client.encode("D", buy("A", price=1)) + client.encode("1", "112=NEXT"))
    pieces = []
    while b"112=NEXT" not in b"".join(pieces):
        pieces.append(client.sock.recv(1000))
    assert len(pieces) > 2 and b"\x0111=A\x01" in b"".join(pieces)
    listed = shared_venue.get("/api/sessions/SLOW/messages")["messages"]
    assert [message["msg_type"] for message in listed] == list("AAD180")


def test_clearing_sends_what_was_held(shared_venue):
    client = shared_venue.client("HELD")
    for fault in ("delay", "silence", "test_request", "lose", "clear"):
        shared_venue.post(path("HELD"), fault=fault, ms=3_600_000)
    client.expect("35=1|34=2")
    client.order(buy("A", price=1))


def test_the_command(shared_venue, run, monkeypatch):
    monkeypatch.setenv("OPENBELL_ADMIN_TOKEN", TOKEN)

    def admin(*args, status=0):
        return run("admin", *args, "--url", shared_venue.url, status=status)

    admin("fault", "CLI", "lose", "--count", 2, "--when-out", "35=8|39=2", "--times", 3)
    admin("fault", "CLI", "logout", "--when-in", "35=F")
    rows = [line.split() for line in admin("faults").stdout.splitlines() if line.startswith("CLI")]
    assert rows == [["CLI", "lose", "count", "2", "out", "35=8|39=2", "3"], ["CLI", "logout", "in", "35=F", "1"]]
    assert "not both" in admin("fault", "CLI", "lose", "--when-in", "35=D", "--when-out", "35=8", status=2).stderr
    assert "not a tag's number" in admin("fault", "CLI", "lose", "--when-in", "D", status=1).stderr
    admin("fault", "CLI", "clear")
    assert "CLI" not in [one["session"] for one in json.loads(admin("faults", "--json").stdout)["faults"]]
