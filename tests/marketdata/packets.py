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


def pitch_modify(order_id, quantity, cents, flags):
    return pitch_message(0x28, "IQHHB", 0, order_id, quantity, cents, flags)


def pitch_status(status, symbol="AAPL"):
    return pitch_message(0x31, "I8s4s", 0, symbol.ljust(8).encode(), f"{status}0  ".encode())


UNIT_CLEAR = pitch_message(0x97, "I", 0)
END_OF_SESSION = pitch_message(0x2D, "I", 0)
BLOCK_S = 1_800_000_000  # 03:00 on a Friday in New York


def mold(sequence, *messages, session=b"SESSION001"):
    body = b"".join(struct.pack(">H", len(message)) + message for message in messages)
    return struct.pack(">10sQH", session, sequence, len(messages)) + body


def mold_end(sequence, session=b"SESSION001"):
    return struct.pack(">10sQH", session, sequence, 0xFFFF)


def itch(kind, layout, *fields, time_ns=0):
    return kind.encode() + bytes(4) + time_ns.to_bytes(6) + struct.pack(">" + layout, *fields)


def itch_add(order_id, side, quantity, price, symbol="AAPL", time_ns=0):
    return itch("A", "QcI8sI", order_id, side.encode(), quantity, symbol.ljust(8).encode(), price, time_ns=time_ns)


def itch_event(code):
    return itch("S", "c", code.encode())


def itch_action(state, reason="", symbol="AAPL"):
    return itch("H", "8scx4s", symbol.ljust(8).encode(), state.encode(), reason.ljust(4).encode())


def itch_operational(action, market="Q", symbol="AAPL"):
    return itch("h", "8scc", symbol.ljust(8).encode(), market.encode(), action.encode())


def itch_reg_sho(action, symbol="AAPL"):
    return itch("Y", "8sc", symbol.ljust(8).encode(), action.encode())


def _siac(version, flags, sequence, messages, time_s):
    body = b"".join(messages)
    rest = flags + struct.pack(">IBII", sequence, len(messages), time_s, 5)
    size = 3 + len(rest) + 2 + len(body)
    head = struct.pack(">BH", version, size + size % 2) + rest
    return head + struct.pack(">H", sum(head + body) % 65536) + body + bytes(size % 2)


def cqs(sequence, *messages, retransmission=b"O", time_s=BLOCK_S):
    return _siac(2, b"Q" + retransmission, sequence, messages, time_s)


def cqs_message(kind, participant="S", body=b"", sent_s=0):
    return struct.pack(">H3sI17x", 26 + len(body), (kind + participant).encode(), sent_s) + body


def cqs_reference(symbol, round_lot, halt=" "):
    body = symbol.ljust(22).encode() + b"N" + struct.pack(">16xH6x", round_lot) + f"000 {halt}0".encode()
    return cqs_message("AS", body=body + b" " * 130)


def cqs_short(participant, bid_cents, ask_cents, symbol="AAPL", nbbo=b"A", sent_s=0):
    body = struct.pack(">5sHHHHc", symbol.ljust(5).encode(), bid_cents, 100, ask_cents, 200, b"N") + nbbo
    return cqs_message("QQ", participant, body, sent_s)


def cqs_long(participant, bid, ask, condition="R", status=" ", restriction=" ", luld=" ", finra=" ", symbol="AAPL"):
    """Prices are in millionths. The listing market is N."""
    body = f"{symbol:11}0{condition}{status}".encode() + struct.pack(">QIQI", bid, 100, ask, 200)
    body += f"       {finra}".encode() + bytes(8) + f"{restriction}N0 {luld} A".encode()
    return cqs_message("QL", participant, body)


def uqdf_message(kind, participant="E", body=b"", sent_s=0):
    return f"1{kind}{participant} ".encode() + struct.pack(">QQ8x", BLOCK_S * 10**9, sent_s * 10**9) + body


def uqdf_action(action, reason="", participant="Q"):
    return uqdf_message("AH", participant, f"AAPL       {action}".encode() + bytes(12) + reason.ljust(6).encode())


def uqdf_long(participant, bid, ask, condition="R", luld=" ", sent_s=0):
    body = bytes(8) + b"AAPL       " + struct.pack(">QIQI", bid, 100, ask, 200) + f"{condition} {luld} 0  ".encode()
    return uqdf_message("QF", participant, body, sent_s)


def opra(sequence, *messages, time_s=BLOCK_S):
    return _siac(6, b"O \0", sequence, messages, time_s)


def opra_control(kind):
    return f"OH{kind} ".encode() + bytes(8)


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
