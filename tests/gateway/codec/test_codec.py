"""The codec against simplefix, and its numbers and times against Python's."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest
import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st
from librt.strings import BytesWriter

from openbell.gateway.codec import wire
from openbell.gateway.codec.dictionary import DATA_LENGTHS
from openbell.gateway.codec.framer import FRAMED, GARBLED, NEED_MORE, TOO_LONG, Framer
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.values import MALFORMED, TOO_FINE, read_decimal
from tests.gateway.rig import VERSIONS
from tests.support.client import frame

HEARTBEAT = frame("FIX.4.2", b"35=0\x0134=2\x01")
DATA_PAIRS = [(95, 96), (212, 213), (354, 355)]
PLAIN_TAGS = [tag for tag in (*range(11, 300), 9303) if tag != 35 and tag not in DATA_LENGTHS and not DATA_LENGTHS[tag]]

texts = st.binary(min_size=1, max_size=30).map(lambda value: value.replace(b"\x01", b"="))
data = st.lists(st.sampled_from([b"\x01", b"=", b"10=000\x01", b"8=FIX.4.2\x019=5\x01", b"\xff"]), min_size=1)
plain_field = st.tuples(st.sampled_from([*PLAIN_TAGS, 123456]), texts).map(lambda pair: [pair])
data_field = st.builds(
    lambda tags, value: [(tags[0], b"%d" % len(value)), (tags[1], value)],
    st.sampled_from(DATA_PAIRS),
    data.map(b"".join),
)
bodies = st.lists(plain_field | data_field, max_size=8).map(lambda parts: [pair for part in parts for pair in part])


def read_timestamp(text):
    message, data = Message(), b"52=%s\x01" % text
    message.parse(data, 0, len(data))
    return message.timestamp_ns(52)


def read(*pieces, limit=10_000):
    """Each message's fields, or the problem in its place."""
    framer, message, results = Framer(limit), Message(), []
    for piece in pieces:
        framer.feed(piece)
        while (result := framer.next(message)) != NEED_MORE:
            if result == TOO_LONG:
                return [*results, TOO_LONG]
            fields = [(message.tags[index], message.value_at(index)) for index in range(message.count)]
            results.append(fields if result == FRAMED else GARBLED)
    return results


def pairs_of(raw):
    parser = simplefix.FixParser()
    parser.append_buffer(raw)
    return [(int(tag), value) for tag, value in parser.get_message().pairs]


@given(st.lists(bodies, min_size=1, max_size=3), st.sampled_from(VERSIONS), st.lists(st.integers(0, 600)))
def test_we_read_what_simplefix_writes_however_it_is_cut(messages, version, cuts):
    stream = b""
    for body in messages:
        message = simplefix.FixMessage()
        for tag, value in [(8, version), (35, "D"), *body]:
            message.append_pair(tag, value)
        stream += message.encode()
    edges = [0, *sorted(cuts), len(stream) + 600]
    results = read(*(stream[edges[index] : edges[index + 1]] for index in range(len(cuts) + 1)))
    assert [fields[3:-1] for fields in results] == messages


@given(bodies, st.sampled_from(VERSIONS), st.integers(-(10**17), 10**17), st.integers(-(10**11), 10**11))
def test_simplefix_reads_what_we_write(body, version, number, price):
    out = BytesWriter()
    for tag, value in [(35, b"8"), *body]:
        wire.put(out, b"%d=" % tag, value)
    wire.put_int(out, b"14=", number)
    wire.put_price(out, b"31=", price)
    raw = wire.frame(version.encode(), out.getvalue())
    *fields, (_, number_text), (_, price_text), _ = pairs_of(raw)
    assert raw == frame(version, out.getvalue())
    assert (fields[3:], int(number_text), Decimal(price_text.decode()) * 10_000) == (body, number, price)


@pytest.mark.parametrize(("length_tag", "tag"), DATA_PAIRS)
def test_a_data_field_cut_at_every_offset(length_tag, tag):
    value = b"a=b\x0110=000\x01\xe9"
    raw = frame("FIX.4.4", b"35=D\x01%d=%d\x01%d=%s\x0111=A\x01" % (length_tag, len(value), tag, value))
    assert all(read(raw[:cut], raw[cut:]) == [pairs_of(raw)] for cut in range(len(raw)))


def test_a_checksum_always_has_three_digits():
    checksums = {wire.frame(b"FIX.4.2", b"35=0\x0158=%c\x01" % byte)[-7:] for byte in range(256)}
    assert checksums == {b"10=%03d\x01" % total for total in range(256)}


@pytest.mark.parametrize("length", [b"10001", b"9" * 25, b"9" * 60])
def test_a_length_above_the_limit_is_refused_without_waiting_for_the_body(length):
    assert read(b"8=FIX.4.2\x019=" + length + b"\x01") == [TOO_LONG]


@pytest.mark.parametrize(
    "bad",
    [
        b"noise",
        HEARTBEAT.replace(b"34=2", b"34=3"),
        HEARTBEAT.replace(b"9=10", b"9=7"),
        HEARTBEAT.replace(b"9=10", b"9=x"),
        HEARTBEAT.replace(b"\x01", b"|"),
        frame("FIX.4.2", b"34=2\x0135=0\x01"),
    ],
)
def test_the_message_after_a_garbled_one_is_found_at_any_cut(bad):
    stream = bad + HEARTBEAT * 2
    for cut in range(len(stream)):
        results = read(stream[:cut], stream[cut:])
        assert results[0] == GARBLED
        assert [result for result in results if result != GARBLED] == [pairs_of(HEARTBEAT)] * 2


@settings(max_examples=200)
@given(st.sampled_from(["", "-"]), st.text("0019", max_size=7), st.none() | st.text("0005", max_size=9))
def test_decimals_are_exact(sign, whole, fraction):
    text = sign + whole + ("" if fraction is None else "." + fraction)
    value = read_decimal(text.encode(), 0, len(text), 4)
    if not (whole or fraction):
        assert value == MALFORMED
    else:
        exact = Decimal(text) * 10_000
        assert value == (exact if exact == int(exact) else TOO_FINE)


@given(st.datetimes(datetime(1970, 1, 1), datetime(2099, 12, 31), timezones=st.just(UTC)))
def test_timestamps_in_both_directions(moment):
    text = moment.strftime("%Y%m%d-%H:%M:%S.%f").encode()
    time_ns = int(moment.replace(microsecond=0).timestamp()) * 10**9 + moment.microsecond * 1000
    assert read_timestamp(text) == time_ns
    assert wire.Stamper(6).stamp(time_ns) == text


@pytest.mark.parametrize("text", [b"21000229-00:00:00", b"20270104-24:00:00", b"20270104-10:00:00.1", b"20270104"])
def test_what_is_no_timestamp(text):
    assert read_timestamp(text) == MALFORMED


def test_a_value_differs_if_any_one_byte_does():
    message = Message()
    for length in range(1, 14):
        value = b"ABCDEFGHIJKLM"[:length]
        data = b"49=" + value + b"\x01"
        message.parse(data, 0, len(data))
        assert not message.differs(49, value)
        assert all(message.differs(49, value[:at] + b"?" + value[at + 1 :]) for at in range(length))


def test_a_time_is_malformed_if_any_digit_is_another_byte():
    time = b"20270104-14:30:59"
    assert read_timestamp(time) == 1_799_073_059 * 10**9
    for at in (at for at in range(len(time)) if time[at : at + 1].isdigit()):
        for byte in set(range(256)) - set(b"0123456789"):
            assert read_timestamp(time[:at] + bytes([byte]) + time[at + 1 :]) == MALFORMED


def test_a_time_is_read_afresh_if_any_byte_differs_from_the_last():
    message, time = Message(), b"20270104-14:30:59"
    for at, byte in [(at, byte) for at in range(len(time)) for byte in (b"1", b"2", b"?")]:
        other = time[:at] + byte + time[at + 1 :]
        data = b"52=%s\x0160=%s\x01" % (time, other)
        message.parse(data, 0, len(data))
        assert message.timestamp_ns(52) == 1_799_073_059 * 10**9
        assert message.timestamp_ns(60) == read_timestamp(other)
