# mypyc: compile
"""Numbers messages and packs them into datagrams as they are written."""

from typing import final

from librt.strings import BytesWriter, write_u16_le, write_u32_le
from mypy_extensions import i64

from openbell.marketdata.frame import LAST_SEQUENCE
from openbell.marketdata.pitch import wire


@final
class Packer:
    """A `next_sequence` of zero makes unsequenced blocks."""

    def __init__(self, unit: int, next_sequence: int, mtu: int) -> None:
        self.next_sequence = next_sequence
        self.body = BytesWriter()
        self._unit = unit
        self._room: i64 = mtu - wire.IP_AND_UDP_BYTES - wire.HEADER_BYTES
        self._count = 0
        self._first_sequence = next_sequence
        self._packets: list[bytes] = []

    def begin(self, length: i64, kind: i64) -> None:
        """The caller writes the rest of the message to `body`."""
        if len(self.body) + length > self._room or self._count == wire.MAX_COUNT:
            self.finish_packet()
        if self._count == 0:
            self._first_sequence = self.next_sequence
        self._count += 1
        if self.next_sequence:
            self.next_sequence = 1 if self.next_sequence == LAST_SEQUENCE else self.next_sequence + 1
        self.body.append(length)
        self.body.append(kind)

    def put(self, kind: i64, fields: bytes) -> None:
        self.begin(2 + len(fields), kind)
        self.body.write(fields)

    def finish_packet(self) -> None:
        if self._count == 0:
            return
        packet = BytesWriter()
        write_u16_le(packet, wire.HEADER_BYTES + len(self.body))
        packet.append(self._count)
        packet.append(self._unit)
        write_u32_le(packet, self._first_sequence)
        packet.write(self.body.getvalue())
        self._packets.append(packet.getvalue())
        self.body.truncate(0)
        self._count = 0

    def take(self) -> list[bytes]:
        self.finish_packet()
        packets = self._packets
        self._packets = []
        return packets
