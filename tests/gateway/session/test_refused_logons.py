"""No refused Logon costs a client a report. QuickFIX counts any Logout, whatever its number, so it is the judge."""

import select
import socket
from contextlib import ExitStack, contextmanager
from itertools import count

import pytest
from structlog.testing import capture_logs

import openbell
from openbell.client.message import message_length
from openbell.engine.vocabulary.terms import SECOND_NS
from tests.gateway.rig import Gateway, Wire, buy, sell, stamp
from tests.support.client import Answer, frame
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix
from tests.support.venue import wait_until

LOGON = "98=0|108=30"
GUARDS = {"password_env": "SECRET", "allow_from": ["127.0.0.1"], "certificate_name": "test"}
# For each reason, what is wrong with the Logon's fields. The others lie in the connection or the venue.
SPOILT = {
    "begin_string": {8: "FIX.4.1"},
    "not_a_logon": {35: "0"},
    "appl_ver_id": {8: "FIXT.1.1"},
    "invalid": {98: "1"},
    "sending_time": {52: stamp(-3600)},
    "comp_id": {56: "ELSEWHERE"},
    "unknown_session": {49: "NOBODY"},
    "password": {554: "wrong"},
    "sequence_too_low": {34: "1"},
    "next_expected": {789: "9999"},
}
REASONS = [*SPOILT, "address", "certificate", "already_logged_on", "shutting_down", "too_many_failures"]


def changed(raw, changes):
    fields = dict(Answer(raw).pairs) | changes
    body = "".join(f"{tag}={value}\x01" for tag, value in fields.items() if tag not in (8, 9, 10))
    return frame(fields[8], body.encode("latin1"))


@pytest.fixture
def guarded(tmp_path, monkeypatch):
    monkeypatch.setenv("SECRET", "right")
    monkeypatch.setattr(Wire, "host", "127.0.0.1")
    venue = {"session": [{"comp_id": "CLIENT1", **GUARDS}, {"comp_id": "CLIENT2"}]}
    venue["fix"] = {"tls_cert": "unread.pem", "tls_client_ca": "unread.pem"}  # the rig has no sockets
    (tmp_path / "data").mkdir()
    gateway = Gateway(tmp_path / "data", **venue)
    yield gateway
    gateway.journal.close()


def refuse(gateway, logon, reason):
    """Has a good Logon refused for this reason, and returns what the venue sent."""
    wire, admission = Wire(gateway), gateway.acceptor._admission
    with pytest.MonkeyPatch.context() as patch, capture_logs() as logs:
        if reason == "address":
            wire.host = "127.0.0.2"
        elif reason == "certificate":
            wire.certificate_names = set
        elif reason == "shutting_down":
            patch.setattr(admission, "_closed", True)
        elif reason == "too_many_failures":
            patch.setattr(admission, "wait_ns", lambda *_: 3600 * SECOND_NS)
        wire.sendall(changed(logon, {554: "right"} | SPOILT.get(reason, {})))
    assert wire.hung_up and [(line["event"], line["reason"]) for line in logs] == [("logon refused", reason)]
    assert gateway.refusals.latest("" if reason == "unknown_session" else "CLIENT1")["logon"]["reason"] == reason
    return wire.output


@pytest.mark.parametrize("reason", REASONS)
def test_nothing_is_sent_while_a_fill_waits(guarded, reason):
    client = guarded.connect()
    client.log_on("554=right")
    client.order(buy("A"))
    if reason != "already_logged_on":
        client.close()
    guarded.client("CLIENT2").order(sell("S"))
    assert refuse(guarded, client.encode("A", LOGON), reason) == b""
    client.close()
    client = client.again()
    client.ask("A", LOGON + "|554=right", "35=A|34=4", "35=2")
    client.ask("2", "7=3|16=3", "34=3|150=2")


@pytest.mark.parametrize("reason", sorted(set(REASONS) - {"sequence_too_low", "next_expected"}))
def test_a_logon_that_resets_is_told_why(guarded, reason):
    client = guarded.connect()
    client.log_on("554=right")
    client.order(buy("A"))
    if reason != "already_logged_on":
        client.close()
    assert Answer(refuse(guarded, client.encode("A", LOGON + "|141=Y", seq=1), reason)).check("35=5|34=1")[58]


def test_a_low_number_is_told_only_if_the_client_has_every_report(gateway, client, other):
    def answer(fields=""):
        low = gateway.connect(version=client.version)
        low.send("A", LOGON + fields)
        return low.receive()

    client.order(buy("A"))
    client.log_out()
    assert "expecting 4 but received 1" in answer()[58]
    other.order(sell("S"))
    assert answer() is None and answer("|789=5") is None
    assert answer("|789=6")[35] == "5"


def test_a_drop_copy_that_has_never_logged_on_is_not_told(gateway):
    gateway.restart(session=[{"comp_id": "CLIENT1"}, {"comp_id": "COPY", "drop_copy_of": ["CLIENT1"]}])
    copy = gateway.connect("COPY")
    copy.send("A", "98=1|108=30")
    assert copy.receive() is None


def test_the_python_client_is_always_told_why(venue):
    def refusal(**given):
        client = openbell.Client(port=venue.fix_port, **given)
        with pytest.raises(openbell.FixError) as caught:
            client.log_on("")
        client.close()
        return caught.value.message[58]

    first = venue.client()
    first.order(buy("A"))
    assert "already logged on" in refusal(seq=3)
    first.close()
    wait_until(lambda: venue.logs("logged out"), "the disconnect")
    venue.client("CLIENT2").order(sell("S"))
    assert "expecting 3 but received 1" in refusal()
    assert "TargetCompID(56)" in refusal(seq=3, target="ELSEWHERE")
    venue.client().expect("11=A|150=2")


@contextmanager
def next_logon(server):
    for _ in range(5):  # QuickFIX may give up on a connection before it has written anything
        with server.accept()[0] as sock:
            sock.settimeout(30)
            data = b""
            while not message_length(data) and (more := sock.recv(1 << 16)):
                data += more
            if message_length(data):
                yield sock, data
                return
    raise AssertionError("QuickFIX sent no Logon")


def relay(sock, wire, client, wanted):
    """Carry bytes both ways until QuickFIX passes a message on."""

    def step():
        sock.sendall(wire.output)
        wire.output = b""
        if select.select([sock], [], [], 0.02)[0]:
            wire.sendall(sock.recv(1 << 16))
        return not client.received.empty()

    wait_until(step, wanted)
    client.expect(wanted)


@needs_quickfix
@pytest.mark.long
def test_quickfix_gets_its_fill_after_each_kind_of_refusal(guarded, tmp_path):
    other, fills = guarded.client("CLIENT2"), count(1)

    def log_on(first_request, wanted):
        with next_logon(server) as (sock, logon):
            wire = Wire(guarded)
            wire.sendall(changed(logon, {554: "right"}))
            sock.sendall(wire.output)
            wire.output = b""
            if first_request:
                assert client.logged_on.wait(30)
                client.request("D", first_request)
            relay(sock, wire, client, wanted)
            client.request("H", "11=A|55=AAPL|54=1")  # so that the next fill is the very message that it expects
            relay(sock, wire, client, "150=I")
        return wire

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        client = Initiator(tmp_path, server.getsockname()[1], version="FIX.4.4").start(wait=False)
        try:
            wire = log_on(buy("A"), "150=0")
            for reason, filled in zip(REASONS, fills, strict=False):
                if reason != "already_logged_on":
                    wire.close()
                other.ask("D", sell(reason, 1), "150=0", "150=2")
                with next_logon(server) as (sock, logon):
                    if answer := refuse(guarded, logon, reason):  # addressed so that QuickFIX takes it as its own
                        sock.sendall(changed(answer, {8: "FIX.4.4", 49: "OPENBELL", 56: "CLIENT1"}))
                wire.close()
                wire = log_on("", f"150=F|43=Y|14={filled}")
        finally:
            client.kill()


def carry(sock, upstream, is_done):
    """Carry bytes both ways until the venue hangs up, or until `is_done`."""

    def step():
        for source in select.select([sock, upstream], [], [], 0.02)[0]:
            try:
                data = source.recv(1 << 16)
            except ConnectionResetError:
                data = b""
            if not data:
                return True
            (upstream if source is sock else sock).sendall(data)
        return is_done()

    wait_until(step, "the end of the exchange")


@needs_quickfix
@pytest.mark.long
def test_quickfix_gets_its_fill_after_a_logon_that_never_arrives_whole(make_venue, tmp_path):
    venue = make_venue(fix={"logon_timeout_s": 2, "max_connections": 2}).start()
    other, address = venue.client("CLIENT2"), ("127.0.0.1", venue.fix_port)

    def spoil(reason, sock, logon):
        with ExitStack() as stack:
            if reason == "too_many_connections":
                stack.callback(venue.client("CLIENT3").close)
            upstream = stack.enter_context(socket.create_connection(address))
            spoilt = {"garbled": logon.replace(b"108=30", b"108=31"), "too_many_connections": logon}
            upstream.sendall(spoilt.get(reason, logon[:-1]))
            if reason == "cut_short":
                upstream.shutdown(socket.SHUT_WR)
            carry(sock, upstream, lambda: False)
        wait_until(lambda: [line["reason"] for line in venue.logs("logon refused")][-1:] == [reason], reason)

    def log_on(first_request, wanted):
        before = len(venue.logs("logged out"))
        with next_logon(server) as (sock, logon), socket.create_connection(address) as upstream:
            upstream.sendall(logon)
            if first_request:
                carry(sock, upstream, client.logged_on.is_set)
                client.request("D", first_request)
            carry(sock, upstream, lambda: not client.received.empty())
            client.expect(wanted)
            client.request("H", "11=A|55=AAPL|54=1")  # so that the next fill is the very message that it expects
            carry(sock, upstream, lambda: not client.received.empty())
            client.expect("150=I")
        wait_until(lambda: any(line["session"] == "CLIENT1" for line in venue.logs("logged out")[before:]), "its end")

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        client = Initiator(tmp_path, server.getsockname()[1], version="FIX.4.4").start(wait=False)
        try:
            log_on(buy("A"), "150=0")
            for filled, reason in enumerate(["timeout", "garbled", "cut_short", "too_many_connections"], 1):
                other.order(sell(reason, 1))
                other.expect("150=2")
                with next_logon(server) as (sock, logon):
                    spoil(reason, sock, logon)
                log_on("", f"150=F|43=Y|14={filled}")
        finally:
            client.kill()


@needs_quickfix
def test_a_second_copy_of_a_hung_quickfix_gets_the_fill(venue, tmp_path, run, monkeypatch):
    monkeypatch.setenv("OPENBELL_ADMIN_TOKEN", venue.token)
    with Initiator(tmp_path, venue.fix_port) as hung:
        hung.request("D", buy("A"))
        hung.expect("150=0")
        hung.settle()
        hung.hang()
        venue.client("CLIENT2").order(sell("S"))
        second = Initiator(tmp_path, venue.fix_port).start(wait=False)
        try:
            wait_until(lambda: venue.logs("logon refused"), "the refusal")
            assert "already logged on" in run("admin", "sessions", "--url", venue.url).stdout
            hung.kill()
            second.expect("11=A|150=2|43=Y")
        finally:
            second.kill()
