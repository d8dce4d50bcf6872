# mypyc: compile
"""Writing FIX. Each `put` takes its tag with the equals sign, and adds the separator."""

import time
from typing import Final, final

from librt.strings import BytesWriter, read_i64_le, read_u32_le, write_u32_le
from librt.vecs import vec
from mypy_extensions import i64

from openbell.gateway.codec.message import SOH, Message

_LOW_BYTES: Final = 0x00FF00FF00FF00FF
_FOUR_DIGITS: Final = b"".join([b"%04d" % number for number in range(10_000)]) + bytes(4)
# Who a message is from and for, beyond the two CompIDs. An answer swaps each pair.
_REVERSED_ROUTE: Final = [
    (115, b"128="),
    (116, b"129="),
    (144, b"145="),
    (128, b"115="),
    (129, b"116="),
    (145, b"144="),
    (50, b"57="),
    (57, b"50="),
    (142, b"143="),
    (143, b"142="),
]
_ROUTE_TAGS: Final = vec[i64]([tag for tag, _ in _REVERSED_ROUTE])


def byte_sum(data: bytes, start: i64, end: i64) -> i64:
    """Modulo 256. Adds eight bytes at a time, in four lanes."""
    lanes: i64 = 0
    while start + 16 <= end:
        word, other = read_i64_le(data, start), read_i64_le(data, start + 8)
        lanes += (word & _LOW_BYTES) + (word >> 8 & _LOW_BYTES) + (other & _LOW_BYTES) + (other >> 8 & _LOW_BYTES)
        lanes &= _LOW_BYTES
        start += 16
    if start + 8 <= end:
        word = read_i64_le(data, start)
        lanes = (lanes + (word & _LOW_BYTES) + (word >> 8 & _LOW_BYTES)) & _LOW_BYTES
        start += 8
    total = lanes + (lanes >> 16) + (lanes >> 32) + (lanes >> 48)
    while start < end:
        total += data[start]
        start += 1
    return total & 255


def write_digits(out: BytesWriter, value: i64, width: i64) -> None:
    """A number that is not negative and fits, with zeros in front to make up the width."""
    if width > 4:
        rest = value // 10_000
        write_digits(out, rest, width - 4)
        value, width = value - rest * 10_000, 4
    write_u32_le(out, read_u32_le(_FOUR_DIGITS, value * 4 + 4 - width))
    if width < 4:
        out.truncate(len(out) - 4 + width)


def write_int(out: BytesWriter, value: i64) -> None:
    if value < 0:
        out.append(ord("-"))
        value = -value
    if value >= 10_000:
        rest = value // 10_000
        write_int(out, rest)
        write_digits(out, value - rest * 10_000, 4)
    else:
        write_digits(out, value, 1 if value < 10 else 2 if value < 100 else 3 if value < 1000 else 4)


def put(out: BytesWriter, tag: bytes, value: bytes) -> None:
    out.write(tag)
    out.write(value)
    out.append(SOH)


def put_text(out: BytesWriter, tag: bytes, value: str) -> None:
    """For a value that came from a FIX field, and so is Latin-1 with no separator in it."""
    put(out, tag, value.encode("latin1"))


def put_explanation(out: BytesWriter, text: str) -> None:
    if text:
        put(out, b"58=", text.replace("\x01", " ").encode("latin1", "replace"))


def put_int(out: BytesWriter, tag: bytes, value: i64) -> None:
    out.write(tag)
    write_int(out, value)
    out.append(SOH)


def put_price(out: BytesWriter, tag: bytes, price: i64) -> None:
    put_millionths(out, tag, price * 100)


def put_millionths(out: BytesWriter, tag: bytes, value: i64) -> None:
    """With two decimal places, or as many more as it needs."""
    out.write(tag)
    if value < 0:
        out.append(ord("-"))
        value = -value
    write_int(out, value // 1_000_000)
    out.append(ord("."))
    fraction = value % 1_000_000
    places: i64 = 6
    if fraction % 10_000 == 0:
        fraction, places = fraction // 10_000, 2
    while places > 2 and fraction % 10 == 0:
        fraction //= 10
        places -= 1
    write_digits(out, fraction, places)
    out.append(SOH)


def write_frame(out: BytesWriter, opening: bytes, opening_sum: i64, body: bytes) -> None:
    """Wrap a body in BodyLength and CheckSum. `opening` is everything up to the length's digits."""
    out.write(opening)
    digits_at = len(out)
    write_int(out, len(body))
    out.append(SOH)
    total = opening_sum + byte_sum(body, 0, len(body))
    for at in range(digits_at, len(out)):
        total += i64(out[at])
    out.write(body)
    out.write(b"10=")
    write_digits(out, total & 255, 3)
    out.append(SOH)


def frame(begin_string: bytes, body: bytes) -> bytes:
    out, opening = BytesWriter(), b"8=" + begin_string + b"\x019="
    write_frame(out, opening, byte_sum(opening, 0, len(opening)), body)
    return out.getvalue()


def reverse_route(message: Message) -> bytes:
    """The header fields that an answer to this message carries."""
    fields = b""
    if not message.has_any(_ROUTE_TAGS):
        return fields
    for tag, answer in _REVERSED_ROUTE:
        if message.has(tag) and (value := message.raw(tag)):
            fields += answer + value + b"\x01"
    return fields


@final
class Stamper:
    """Writes times at a fixed width, and remembers the last, since a whole batch shares it."""

    def __init__(self, digits: int = 3) -> None:
        self._digits = digits
        self._unit_ns: int = 10 ** (9 - digits)
        self._second = -1
        self._prefix = b""
        self._time_ns = -1
        self._text = b""

    def stamp(self, time_ns: int) -> bytes:
        if time_ns != self._time_ns:
            second = time_ns // 1_000_000_000
            if second != self._second:
                self._second, self._prefix = second, time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(second)).encode()
            out = BytesWriter()
            out.write(self._prefix)
            if self._digits:
                out.append(ord("."))
                write_digits(out, time_ns % 1_000_000_000 // self._unit_ns, self._digits)
            self._time_ns, self._text = time_ns, out.getvalue()
        return self._text
