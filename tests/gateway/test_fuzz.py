"""No input makes the gateway raise, send a message that the standard forbids, or journal what it cannot replay."""

import random

import pytest

from openbell.cli.journal_dump import entries
from openbell.journal.recovery import recover
from tests.gateway.rig import VERSIONS, stamp
from tests.support.client import frame
from tests.support.standard import needs_quickfix

pytestmark = needs_quickfix

PRICES = ["9.99", "10", "10.01", "0.5", "0.0001", "10000000"]
SIZES = ["1", "50", "100", "300", "999999999"]
ODD = ["", "0", "-1", "1.5", "1e2", "9" * 18, "9" * 40, "Y", "N", " ", "=", "\xff\x00", "x" * 300, "99991231-23:59:60"]
VALUES = {
    **dict.fromkeys([44, 99], PRICES),
    **dict.fromkeys([38, 110, 111], SIZES),
    **dict.fromkeys([7, 16, 36, 37, 45, 78, 108, 354], "01239"),
    **dict.fromkeys([43, 97, 123, 141, 9619], "YN"),
    **dict.fromkeys([1, 50, 58, 65, 79, 112, 115, 355, 790, 5001], "ABC"),
    **dict.fromkeys([47, 528], "APRC"),
    55: ["AAPL", "AAPL", "MSFT", "NONE"],
    54: "1212125689B",
    40: "2222134P7",
    59: "0123469",
    18: ["f", "M", "R", "P", "Q", "U", "f M", "M R", "G"],
    211: ["0.01", "-0.01", "-10000000"],
    530: "1773",
    98: "0",
    167: ["CS", "OPT"],
    1822: "12",
    7928: ["NM", "OF", "BM1", "DF"],
    9303: "BPR",
    9479: "SPRI",
}
TERMS = [1, 18, 47, 528, 59, 99, 110, 111, 126, 211, 1822, 7928, 9303, 9479]
HEADER = [43, 50, 97, 115, 122]
SHAPES = {  # the tags that it usually has, and those that it may have
    "D": ([11, 55, 54, 38, 40, 44], TERMS),
    "G": ([11, 41], [*TERMS, 37, 38, 38, 40, 44, 44, 54, 9619]),
    "F": ([11, 41], [37, 54, 55]),
    "H": ([11], [37, 54, 55, 790]),
    "q": ([11, 530], [54, 55]),
    "1": ([112], [58]),
    "2": ([7, 16], [58]),
    "4": ([36], [123]),
    "A": ([98, 108], [141]),
}


def random_message(draw, client, number, known):
    def value(tag):
        if draw.random() < 0.02:
            return draw.choice(ODD)
        if tag in (11, 41):
            return number if tag == 11 and msg_type != "H" else draw.choice(known[-4:])
        return stamp(draw.choice([-60, 60])) if tag in (122, 126) else draw.choice(VALUES.get(tag, ODD))

    msg_type = draw.choice(
        [*"DDDDDDDDGGGGFFHq124A", draw.choice(["0", "3", "5", "j", "B", "8", "r", "AB", "", "\xe9"])]
    )
    usual, optional = SHAPES.get(msg_type, ([], [58]))
    tags = [tag for tag in HEADER if draw.random() < 0.05] + [tag for tag in usual if draw.random() < 0.98]
    tags += dict.fromkeys(draw.choices(optional, k=draw.randrange(3)))
    if draw.random() < 0.1:
        tags.insert(draw.randint(0, len(tags)), draw.choice([*VALUES, 8, 10, 34, 0, -1, "x", 10**20]))
    return client.encode(msg_type, "|".join(f"{tag}={value(tag)}" for tag in tags))


def mutated(draw, raw, version):
    """Usually with its length and checksum put right, so that the damage gets past the framer."""
    reframe = draw.random() < 0.8
    data = bytearray(raw[raw.index(b"35=") : -7] if reframe else raw)
    at = draw.randrange(len(data))
    data[at : at + draw.randrange(3)] = draw.choice([b"", b"\x01", b"=", b"9", draw.randbytes(2)])
    return frame(version, bytes(data)) if reframe else bytes(data)


@pytest.mark.parametrize("seed", range(4))
def test_any_input_gets_valid_answers(gateway, seed):
    draw, client, kinds, known = random.Random(seed), None, set(), ["NONE"]
    session = gateway.acceptor.sessions["CLIENT1"]
    for number in range(1200):
        if client is None or client.sock.hung_up or session.state.next_in < client.seq - 3:
            if client is not None:
                client.close()
            afresh = not 1 < session.state.next_in < 60
            client = gateway.connect(version=draw.choice(VERSIONS), seq=1 if afresh else session.state.next_in)
            client.log_on("141=Y" if afresh else "")
        client.seq = max(client.seq, session.state.next_in)
        raw = random_message(draw, client, number, known)
        raw = mutated(draw, raw, client.version) if draw.random() < 0.1 else raw
        cut = draw.randrange(len(raw))
        client.sock.sendall(raw[:cut])
        client.sock.sendall(raw[cut:])
        answers = client.rest()
        kinds |= {answer[35] + answer.get(150, "") for answer in answers}
        known += [answer[11] for answer in answers if answer.get(150) in ("0", "5")]
    assert kinds >= {"80", "84", "85", "88", "8F", "8I", "9", "r", "3", "2", "4", "5"}
    live_orders = gateway.sequencer.engine.context.live_orders
    assert recover(gateway.folder).state.engine.context.live_orders == live_orders
    assert {"NewOrder", "ReplaceOrder", "RefuseRequest"} <= {entry.get("command") for entry in entries(gateway.folder)}
    gateway.snapshot()
    assert recover(gateway.folder).state.engine.context.live_orders == live_orders
