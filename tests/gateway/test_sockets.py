"""What only a real connection shows."""

import socket
import struct
import threading
from contextlib import suppress

from tests.gateway.rig import buy, sell
from tests.support.venue import wait_until

LIMIT = 256 << 10
TICKS = "openbell_loop_lag_seconds_count"
TABLES = {
    "fix": {"max_unsent_bytes": LIMIT, "logon_timeout_s": 1},
    "session": [{"comp_id": f"C{number}"} for number in range(10)]
    + [{"comp_id": "FLOOD"}, {"comp_id": "BURST"}, {"comp_id": "COD", "cancel_on_disconnect": True}],
}


def refusals(venue, reason):
    return [line for kind in ("logon", "message") for line in venue.logs(f"{kind} refused") if line["reason"] == reason]


def reset(client):
    client.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    client.close()


def test_an_order_that_arrives_a_byte_at_a_time(shared_venue):
    client = shared_venue.client("C0", "FIX.4.4")
    for byte in client.encode("D", buy("caf\xc3\xa9", price=1) + "|354=7|355=|10=000"):
        client.sock.sendall(bytes([byte]))
    client.expect("150=0|11=caf\xc3\xa9")


def test_a_client_that_has_finished_writing_still_gets_its_answers(shared_venue):
    client = shared_venue.connect("C1")
    client.sock.sendall(client.encode("A", "98=0|108=30") + client.encode("D", buy("A", price=1)))
    client.sock.shutdown(socket.SHUT_WR)
    client.expect("35=A")
    client.expect("150=0")
    assert client.receive() is None


def test_a_half_closed_client_still_gets_the_resend_that_it_asked_for(shared_venue):
    client = shared_venue.client("C9")
    client.order(buy("A", price=1))
    client.sock.sendall(client.encode("2", "7=2|16=2") + client.encode("5"))
    client.sock.shutdown(socket.SHUT_WR)
    client.expect("11=A|43=Y")
    client.expect("35=5")
    assert client.receive() is None


def test_a_burst_that_takes_many_turns_is_answered_in_order_before_the_close(shared_venue):
    client, names = shared_venue.client("BURST"), [str(number) for number in range(1000)]
    client.sock.sendall(b"".join(client.encode("D", buy(name, symbol="NONE")) for name in names))
    client.sock.shutdown(socket.SHUT_WR)
    assert [answer[11] for answer in iter(client.receive, None)] == names


def test_a_flood_of_resend_requests_is_cut_off(shared_venue):
    client = shared_venue.client("FLOOD")
    client.sock.sendall(b"".join(client.encode("2", "7=1|16=0") for _ in range(100)))
    wait_until(lambda: refusals(shared_venue, "too_many_resends"), "the cut")


def test_a_quiet_feed_tells_its_next_number(shared_venue):
    shared_venue.feed.setblocking(False)
    with suppress(BlockingIOError):
        while True:
            shared_venue.feed.recv(2000)
    shared_venue.feed.settimeout(20)
    while (packet := shared_venue.feed.recv(2000))[2]:
        pass
    assert int.from_bytes(packet[4:8], "little") == shared_venue.metric('openbell_feed_next_sequence{feed="equities"}')


def test_a_length_above_the_limit_disconnects_at_once(shared_venue):
    client = shared_venue.client("C2")
    client.sock.sendall(b"8=FIX.4.2\x019=99999999\x01")
    assert "longer than the limit of 262144" in client.expect("35=5")[58]
    assert client.receive() is None


def test_a_connection_that_does_not_log_on_is_closed_and_the_log_says_why(shared_venue):
    silent, browser, stranger = (shared_venue.connect("WHO\nEVER") for _ in range(3))
    browser.sock.sendall(b"GET / HTTP/1.1\r\n\r\n")
    stranger.send("A", "98=0|108=30")
    stranger.expect("35=5")
    assert [client.receive() for client in (silent, browser, stranger)] == [None] * 3
    assert all(refusals(shared_venue, reason) for reason in ("timeout", "garbled", "unknown_session"))


def test_heartbeats_come_in_real_time(shared_venue):
    client = shared_venue.connect("C3")
    client.send("A", "98=0|108=1")
    client.expect("35=A")
    assert client.expect("34=2")[35] in "01"


def test_rapid_cycles_of_resetting_logon_and_drop(shared_venue):
    for cycle in range(1, 21):
        client = shared_venue.connect("C4")
        client.log_on("141=Y").check("34=1")
        reset(client)
        wait_until(lambda n=cycle: sum(x["session"] == "C4" for x in shared_venue.logs("logged out")) == n, "the drop")


def test_a_client_that_vanishes_as_its_order_fills_costs_the_other_side_nothing(shared_venue):
    gone, other = shared_venue.client("C5"), shared_venue.client("C6")
    gone.order(buy("A", symbol="MSFT"))
    reset(gone)
    other.order(sell("S", symbol="MSFT"))
    other.expect("150=2")
    other.log_out()


def test_cancel_on_disconnect(shared_venue):
    client = shared_venue.client("COD")
    client.order(buy("A", symbol="NVDA"))
    reset(client)
    wait_until(lambda: not shared_venue.book("NVDA")["bids"], "the cancel")


def test_a_client_that_stops_reading_is_cut_off_and_the_others_go_on(shared_venue):
    slow, other = shared_venue.client("C7"), shared_venue.client("C6")
    slow.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    with suppress(ConnectionError):
        for _ in range(30):  # more than the kernel's buffers hold
            slow.send("1", "112=" + "x" * 200_000)
    other.order(buy("B", price=1))
    [line] = wait_until(lambda: refusals(shared_venue, "slow_reader"), "the cut")
    assert line["session"] == "C7" and str(LIMIT) in line["why"]
    other.log_out()


def test_a_days_resend_is_far_above_the_slow_reader_limit_and_arrives_whole(shared_venue):
    def count_until(marker):
        data = bytearray()
        while marker not in data[-200:]:
            data += (chunk := client.sock.recv(1 << 20))
            assert chunk
        return data.count(b"\x0135=8\x01"), len(data)

    client, orders = shared_venue.client("C8"), 1500
    long = "1=" + "a" * 64 + "|55=" + "N" * 250
    flood = b"".join(client.encode("D", f"11={number}|{long}|54=1|40=1") for number in range(orders))
    sender = threading.Thread(target=client.sock.sendall, args=[flood + client.encode("1", "112=SENT")])
    sender.start()
    assert count_until(b"112=SENT")[0] == orders
    sender.join()
    requests = [client.encode("2", "7=1|16=0") for _ in range(8)]  # more than the kernel's buffers hold
    client.sock.sendall(b"".join(requests) + client.encode("1", "112=RESENT"))
    other = shared_venue.client("C6")
    other.order(buy("DURING THE RESEND", price=1))
    other.log_out()
    # Stay away for longer than a slow reader may, counted in the venue's own ticks.
    ticks = shared_venue.metric(TICKS)
    wait_until(lambda: shared_venue.metric(TICKS) > ticks + 22, "two checks on slow readers")
    reports, size = count_until(b"112=RESENT")
    assert reports == 8 * orders and size > 24 * LIMIT
    client.log_out()
