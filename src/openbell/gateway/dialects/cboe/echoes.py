# mypyc: compile
"""The fields that an order's reports give back as they were sent.

A drop copy in another dialect reads the same bytes. So a field that it would misread is kept under a private tag.
"""

from typing import Final, final

from mypy_extensions import i64

from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.cboe.tags import ROWS, Use

_PRIVATE: Final = 30_000
_SHARED: Final = frozenset([77, 109, 439, 440, 9324])
_IN_PLACE: Final = frozenset([47, 55, 59, 126, 564])  # these stand for the engine's own terms
_ELSEWHERE: Final = frozenset([1, 116, 654])
_ECHOED: Final = (
    frozenset([row.tag for row in ROWS if row.use is Use.ECHOED]) | {18, 423, 549, 7699, 8020, 9370, 9622, 22017}
) - _ELSEWHERE
_KEPT: Final = 256  # a session mostly sends the same on every order


def kept(tag: int, value: bytes) -> bytes:
    return b"%d=%s\x01" % (tag if tag in _SHARED else tag + _PRIVATE, value)


def read_echoed(message: Message, start: i64, end: i64, known: frozenset[int]) -> bytes:
    """From a range of fields. `known` are the tags that this kind of order has."""
    echoed = b""
    for index in range(start, end):
        tag: int = message.tags[index]
        if tag in _ECHOED and tag in known:
            echoed += kept(tag, message.value_at(index)[:64])
    return echoed


def with_field(echoed: bytes, tag: int, value: bytes) -> bytes:
    start = kept(tag, b"")[:-1]
    fields = [field + b"\x01" for field in echoed.split(b"\x01")[:-1] if not field.startswith(start)]
    return b"".join(fields) + kept(tag, value)


@final
class Echo:
    def __init__(self, echoed: bytes) -> None:
        self.values: dict[int, bytes] = {}
        self.leg_effects: list[bytes] = []
        for field in echoed.split(b"\x01")[:-1]:
            name, _, value = field.partition(b"=")
            tag = int(name)
            if tag == 564 + _PRIVATE:
                self.leg_effects.append(value)
            elif tag in _SHARED or tag > _PRIVATE:
                self.values[tag % _PRIVATE] = value
        self.fields = self.spelled([tag for tag in self.values if tag not in _IN_PLACE])
        self.capacity = self.values.get(47, b"")
        self.feed_symbol = self.values.get(55, b"")
        self.time_in_force = self.values.get(59, b"")
        self.expire_time = self.values.get(126, b"")

    def spelled(self, tags: list[int]) -> bytes:
        return b"".join([b"%d=%s\x01" % (tag, self.values[tag]) for tag in tags if tag in self.values])


@final
class Echoes:
    def __init__(self) -> None:
        self._known: dict[bytes, Echo] = {}

    def of(self, echoed: bytes) -> Echo:
        echo = self._known.get(echoed)
        if echo is None:
            if len(self._known) >= _KEPT:
                self._known.clear()
            echo = self._known[echoed] = Echo(echoed)
        return echo
