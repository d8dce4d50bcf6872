"""Heartbeats, gaps and resends."""

import pytest

from openbell.gateway.session.session import MAX_HELD_BYTES
from tests.gateway.rig import buy, sell, stamp


def possdup(fields):
    return f"43=Y|122={stamp(-1)}|{fields}"


def test_heartbeat_then_test_request_then_logout(gateway, client):
    for seconds, answers in ((29.9, []), (0.1, ["35=0|112="]), (5.9, []), (0.1, ["35=1"]), (35.9, [])):
        gateway.wait(seconds)
        client.expect_only(*answers)
    gateway.wait(0.1)
    client.expect_logout("even after a TestRequest")


def test_a_client_that_answers_stays_for_an_hour(gateway, client):
    for _ in range(100):
        gateway.wait(36)
        client.ask("0", f"112={client.expect('35=1')[112]}")
    client.log_out()


def test_reports_stand_in_for_heartbeats(gateway, client):
    for number in range(5):
        gateway.wait(29)
        client.ask("D", buy(number), "150=0")


def test_an_interval_of_zero_turns_heartbeats_off(gateway):
    client = gateway.connect()
    client.ask("A", "98=0|108=0", "35=A|108=0")
    gateway.wait(100_000)
    client.ask("1", "112=X", "35=0|34=2")


@pytest.mark.parametrize("end", [5, 0, 99])
def test_resend_repeats_reports_and_fills_the_rest(client, end):
    first = client.order(buy("A"))
    client.order(buy("B"))
    for number in (4, 5):
        client.ask("1", "112=X", f"35=0|34={number}")
    wanted = [f"34=2|11=A|43=Y|122={first[52]}", "34=3|11=B|43=Y", "35=4|34=4|43=Y|123=Y|36=6"]
    client.ask("2", f"7=2|16={end}", *wanted)
    client.ask("1", "112=X", "34=6")


def test_resend_of_part_of_a_batch(client):
    client.sock.sendall(b"".join(client.encode("D", buy(number)) for number in range(2, 8)))
    client.rest()
    client.ask("2", "7=4|16=5", "34=4|11=4", "34=5|11=5")
    client.ask("2", "7=1|16=2", "35=4|34=1|36=2", "34=2|11=2")


def test_a_resent_message_is_the_original_byte_for_byte(gateway, client):
    def lasting(answer):
        fields = answer.raw.split(b"\x01")
        return [field for field in fields if field.partition(b"=")[0] not in (b"9", b"10", b"43", b"52", b"122")]

    original = client.order("115=DESK|50=ME|1=ACCOUNT|" + buy("caf\xe9="))
    gateway.clock.set(gateway.clock.now_ns + 10**10, gateway.clock.monotonic_ns)
    [again] = client.ask("2", "7=2|16=2", f"43=Y|122={original[52]}|128=DESK|57=ME")
    assert lasting(again) == lasting(original)
    assert again[52] > original[52]


def test_a_resend_keeps_repeating_groups_and_data_as_they_were(gateway, client):
    body = b"382=2\x01375=B\x01437=1\x01375=A\x01437=2\x01354=8\x01355=\x0110=000\x01\x01"
    outbox = gateway.acceptor.sessions["CLIENT1"].outbox
    outbox.begin(b"8").write(body)
    outbox.end()
    client.send("2", "7=2|16=2")
    assert client.sock.output.count(b"\x01" + body + b"10=") == 2
    assert client.sock.output.count(b"\x0143=Y\x01") == 1


@pytest.mark.parametrize(("fields", "tag"), [("7=0|16=0", 7), ("7=9|16=0", 7), ("7=2|16=1", 16)])
def test_a_range_that_makes_no_sense_is_rejected(client, fields, tag):
    client.order(buy("A"))
    client.ask("2", fields, f"35=3|371={tag}|373=5")
    client.ask("1", "112=X", "35=0")


def test_messages_after_a_gap_wait_for_it_and_count_once(client):
    client.ask("D", buy("C"), "35=2|7=2|16=0", seq=4)
    client.ask("D", buy("D"), seq=5)
    client.ask("D", possdup(buy("A")), "11=A|150=0", seq=2)
    client.ask("4", possdup("123=Y|36=4"), "11=C|150=0", "11=D|150=0", seq=3)
    client.ask("D", possdup(buy("C")), seq=4)
    client.ask("1", "112=X", "35=0", seq=6)


def test_a_second_gap_is_asked_for_once_the_first_is_filled(client):
    client.ask("0", "", "35=2|7=2", seq=3)
    client.ask("0", "", seq=6)
    client.ask("0", possdup("112=X"), "35=2|7=4", seq=2)


def test_both_sides_asking_at_once(client):
    client.order(buy("A"))
    client.ask("0", "", "35=2|7=3", seq=5)
    client.ask("2", "7=2|16=2", "35=8|34=2|43=Y", seq=6)
    client.ask("4", possdup("123=Y|36=5"), seq=3)
    client.ask("1", "112=X", "35=0", seq=7)


def test_an_unanswered_request_is_repeated(gateway, client):
    client.ask("0", "", "35=2|7=2", seq=3)
    gateway.wait(31)
    client.expect_only("35=2|7=2")


def test_a_gap_that_is_never_filled_has_a_cap(gateway):
    client = gateway.client()
    client.ask("0", "", "35=2", seq=3)
    client.seq = 4
    big = client.encode("0", f"112={'x' * 20_000}")
    for _ in range(MAX_HELD_BYTES // len(big) + 1):
        client.send("0", f"112={'x' * 20_000}")
    client.expect_logout("2 is still missing")


def test_a_number_too_low(client):
    client.order(buy("A"))
    client.ask("D", possdup(buy("A")), seq=2)
    client.ask("D", "43=Y|" + buy("A"), "35=3|371=122|373=1", seq=2)
    client.send("D", buy("B"), seq=2)
    client.expect_logout("expecting 3 but received 2")


def test_a_duplicate_from_the_future(client):
    client.ask("D", f"43=Y|122={stamp(60)}|{buy('A')}", "35=3|373=10", "35=5")


def test_sequence_reset_goes_forward_only(client):
    client.ask("4", "36=50", seq=0)
    client.ask("4", "36=49", "35=3|371=36|373=5", seq=50)
    client.ask("1", "112=X", "35=0", seq=50)


def test_poss_resend_of_anything_seen_is_dropped(gateway, client):
    requests = [("D", buy("A")), ("D", buy("B", symbol="NONE")), ("D", buy("C", "1.5")), ("F", "11=D|41=A")]
    for msg_type, fields in requests:
        client.ask(msg_type, "97=Y|" + fields, "35=8")
    client.close()
    gateway.restart()
    client = client.again()
    client.log_on()
    for msg_type, fields in requests:
        client.ask(msg_type, "97=Y|" + fields)


def test_a_reset_frees_every_cl_ord_id_but_a_live_orders(gateway, client):
    client.order(buy("LIVE"))
    client.ask("D", sell("DONE", price=11) + "|59=3", "150=0", "150=4")
    client.log_out()
    client = gateway.client(version=client.version)
    client.ask("D", buy("LIVE"), "150=8|103=6")
    client.ask("D", "97=Y|" + buy("DONE"), "150=0")


def test_a_garbled_message_is_skipped_and_asked_for_again(client):
    client.sock.sendall(client.encode("D", buy("A")).replace(b"AAPL", b"AAPM"))
    client.ask("D", buy("B"), "35=2|7=2")
    client.ask("D", possdup(buy("A")), "11=A|55=AAPL", "11=B", seq=2)


def test_a_changed_comp_id_or_version_ends_the_session(gateway, client):
    client.sender = "CLIENT2"
    client.ask("0", "", "35=3|371=49|373=9", "35=5")
    client = gateway.client(version="FIX.4.2")
    client.version = "FIX.4.4"
    client.send("0")
    client.expect_logout("must stay FIX.4.2")


def test_nothing_leaves_before_the_journal_has_it(gateway, client):
    end = gateway.journal.end
    client.sock.sendall(client.encode("D", buy("A")), commit=False)
    assert (client.rest(), gateway.shown(), gateway.journal.end) == ([], ([], []), end)
    gateway.sequencer.commit()
    assert client.expect("150=0").raw in gateway.journal.read(end)


def test_custom_tags_can_be_kept_off_the_wire_but_stay_in_the_journal(gateway):
    gateway.restart(session=[{"comp_id": "CLIENT1", "custom_tags": False}])
    client = gateway.client()
    client.order(buy("9690=A")).check("11=9690=A|9690=|9691=")
    client.ask("2", "7=2|16=2", "11=9690=A|9690=|9691=")
    gateway.restart(session=[{"comp_id": "CLIENT1"}])
    client.again().ask("A", "98=0|108=30|789=2", "35=A", "9690=10.00", "35=4")
