"""Builds the tests' packets with struct alone, so that no reader is checked against its own code."""

import struct


def pitch(sequence, *messages, unit=1):
    body = b"".join(messages)
    return struct.pack("<HBBI", 8 + len(body), len(messages), unit, sequence) + body


def pitch_message(kind, layout, *fields):
    body = struct.pack("<" + layout, *fields)
    return bytes([len(body) + 2, kind]) + body


def pitch_add(order_id, side, quantity, price, symbol="AAPL"):
    return pitch_message(0x21, "IQcI6sQB", 0, order_id, side.encode(), quantity, symbol.ljust(6).encode(), price, 1)


def pitch_delete(order_id):
    return pitch_message(0x29, "IQ", 0, order_id)


UNIT_CLEAR = pitch_message(0x97, "I", 0)


def mold(sequence, *messages, session=b"SESSION001"):
    body = b"".join(struct.pack(">H", len(message)) + message for message in messages)
    return struct.pack(">10sQH", session, sequence, len(messages)) + body


def itch(kind, layout, *fields, time_ns=0):
    return kind.encode() + bytes(4) + time_ns.to_bytes(6) + struct.pack(">" + layout, *fields)


def itch_add(order_id, side, quantity, price, symbol="AAPL", time_ns=0):
    return itch("A", "QcI8sI", order_id, side.encode(), quantity, symbol.ljust(8).encode(), price, time_ns=time_ns)


def _siac(version, flags, sequence, messages):
    body = b"".join(messages)
    rest = flags + struct.pack(">IBII", sequence, len(messages), 1_800_000_000, 5)
    size = 3 + len(rest) + 2 + len(body)
    head = struct.pack(">BH", version, size + size % 2) + rest
    return head + struct.pack(">H", sum(head + body) % 65536) + body + bytes(size % 2)


def cqs(sequence, *messages, retransmission=b"O"):
    return _siac(2, b"Q" + retransmission, sequence, messages)


def cqs_message(kind, participant="S", body=b""):
    return struct.pack(">H3s21x", 26 + len(body), (kind + participant).encode()) + body


def cqs_short(participant, bid_cents, ask_cents, symbol="AAPL", nbbo=b"A"):
    body = struct.pack(">5sHHHHc", symbol.ljust(5).encode(), bid_cents, 100, ask_cents, 200, b"N") + nbbo
    return cqs_message("QQ", participant, body)


def cqs_long(participant, bid, ask, condition="R", status=" ", restriction=" ", luld=" ", finra=" "):
    """Prices are in millionths. The listing market is N."""
    body = b"AAPL       0" + (condition + status).encode() + struct.pack(">QIQI", bid, 100, ask, 200)
    body += f"       {finra}".encode() + bytes(8) + f"{restriction}N0 {luld} A".encode()
    return cqs_message("QL", participant, body)


def uqdf_message(kind, participant="E", body=b""):
    return f"1{kind}{participant} ".encode() + bytes(24) + body


def uqdf_long(participant, bid, ask, condition="R", luld=" "):
    body = bytes(8) + b"AAPL       " + struct.pack(">QIQI", bid, 100, ask, 200) + f"{condition} {luld} 0  ".encode()
    return uqdf_message("QF", participant, body)


def opra(sequence, *messages):
    return _siac(6, b"O \0", sequence, messages)


def opra_short(participant, condition=" ", indicator="A", month=b"A"):
    """XYZ, the 15th of the month in 2027, strike 100: 10 at 1.05, 20 at 1.10."""
    body = struct.pack(">4scBBHHHHH", b"XYZ ", month, 15, 27, 1000, 105, 10, 110, 20)
    return f"{participant}q{condition}{indicator}".encode() + bytes(8) + body


def opra_long(participant, strike_code, strike, code, bid, ask):
    body = struct.pack(">5sxcBBciciIiI", b"XYZ  ", b"A", 15, 27, strike_code, strike, code, bid, 10, ask, 20)
    return f"{participant}k A".encode() + bytes(8) + body


def ethernet(payload, vlan_tags=0, port=30001, protocol=17):
    udp = struct.pack(">HHHH", 1, port, 8 + len(payload), 0) + payload
    ip = struct.pack(">BxH4xBB10x", 0x45, 20 + len(udp), 1, protocol)
    return bytes(12) + b"\x81\x00\x00\x07" * vlan_tags + b"\x08\x00" + ip + udp + b"trailer"


def pcap(frames, order="<", magic=0xA1B2C3D4, link=1, step=100_000):
    head = struct.pack(order + "IHH8xII", magic, 2, 4, 65535, link)
    records = (struct.pack(order + "IIII", 9, n * step, len(f), len(f)) + f for n, f in enumerate(frames))
    return head + b"".join(records)


def pcapng(frames):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    head = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)) + block(1, struct.pack("<HHI", 1, 0, 65535))
    return head + b"".join(block(6, struct.pack("<5I", 0, 0, n, len(f), len(f)) + f) for n, f in enumerate(frames))
