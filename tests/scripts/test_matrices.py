"""The order state matrices of FIX 4.2's Appendix D, in every version, and the scripts that are built in for ZTEST."""

import re

import pytest

from openbell.config.ztest import built_in_scripts
from tests.docs.runner import ROOT
from tests.gateway.rig import FIXT_VERSIONS, VERSIONS, buy
from tests.scripts.rig import add, advance, ask, request, row, rows
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix

TABLES = {"venue": {"clock": "manual"}, "session": [{"comp_id": f"QF{number}"} for number in range(5)]}
NEW = "X 0 0 10000 0 10000"
# What the client sends, the time that passes, and the reports in FIX 4.2's spelling (see `row`).
MATRICES = {
    "D2": (
        {"then": "accept, fill quantity=2000, fill quantity=1000, done_for_day"},
        ["X 1 1 10000 2000 8000 2000", "X 1 1 10000 3000 7000 1000", "X 3 3 10000 3000 0"],
    ),
    "D3 refused": (
        {"on_cancel": "pending_cancel, refuse"},
        ["F Y X", "Y,X 6 6 10000 0 10000", "Y,X refused 0 2"],
    ),
    "D4": (
        {
            "then": "accept, fill quantity=2000",
            "on_cancel": "fill quantity=3000, pending_cancel, fill quantity=1000, cancel",
        },
        [
            "X 1 1 10000 2000 8000 2000",
            "F Y X",
            "X 1 1 10000 5000 5000 3000",
            "Y,X 6 6 10000 5000 5000",
            "X 1 6 10000 6000 4000 1000",
            "Y,X 4 4 10000 6000 0",
        ],
    ),
    "D5": (
        {"on_cancel": "fill quantity=5000, pending_cancel, fill, cancel"},
        [
            "F Y X",
            "X 1 1 10000 5000 5000 5000",
            "Y,X 6 6 10000 5000 5000",
            "X 2 6 10000 10000 0 5000",
            "Y,X refused 2 0",
        ],
    ),
    "D6": (
        {"on_replace": "pending_replace, replace, fill quantity=1000"},
        ["G Y X 11000", "Y,X E E 10000 0 10000", "Y,X 5 5 11000 0 11000", "Y 1 1 11000 1000 10000 1000"],
    ),
    "D7": (
        {"then": "accept, fill quantity=1000", "on_replace": "pending_replace, fill quantity=100, replace, fill"},
        [
            "X 1 1 10000 1000 9000 1000",
            "G Y X 12000",
            "Y,X E E 10000 1000 9000",
            "X 1 E 10000 1100 8900 100",
            "Y,X 5 1 12000 1100 10900",
            "Y 2 2 12000 12000 0 10900",
        ],
    ),
    "D8": (
        {"then": "accept, fill", "on_replace": "pending_replace, replace"},
        ["X 2 2 10000 10000 0 10000", "G Y X 11000", "Y,X E E 10000 10000 0", "Y,X 5 1 11000 10000 1000"],
    ),
    "D9": (
        {"then": "accept, fill quantity=1000", "on_replace": "fill, replace"},
        ["X 1 1 10000 1000 9000 1000", "G Y X 10000", "X 2 2 10000 10000 0 9000", "Y,X refused 2 0"],
    ),
    "D10": (
        {
            "then": "accept, fill quantity=1000",
            "on_replace": "fill quantity=500, pending_replace, fill quantity=100, replace, fill",
        },
        [
            "X 1 1 10000 1000 9000 1000",
            "G Y X 8000",
            "X 1 1 10000 1500 8500 500",
            "Y,X E E 10000 1500 8500",
            "X 1 E 10000 1600 8400 100",
            "Y,X 5 1 8000 1600 6400",
            "Y 2 2 8000 8000 0 6400",
        ],
    ),
    "D13": (
        {
            "then": "accept, fill quantity=1000",
            "on_replace": "pending_replace, fill quantity=500 nth=1, replace, fill quantity=2000 nth=1, fill nth=2",
        },
        [
            "X 1 1 10000 1000 9000 1000",
            "G Y X 8000",
            "Y,X E E 10000 1000 9000",
            "X 1 E 10000 1500 8500 500",
            "Y,X 5 1 8000 1500 6500",
            "Y 1 1 8000 3500 4500 2000",
            "G Z Y 6000",
            "Z,Y E E 8000 3500 4500",
            "Z,Y 5 1 6000 3500 2500",
            "Z 2 2 6000 6000 0 2500",
        ],
    ),
    "D15": (
        {
            "then": "accept, fill quantity=1000, wait ms=10, fill quantity=2000",
            "on_replace": "pending_replace, fill quantity=500 nth=1, refuse nth=1, replace, fill quantity=1500",
        },
        [
            "X 1 1 10000 1000 9000 1000",
            "G Y X 8000",
            "Y,X E E 10000 1000 9000",
            "X 1 E 10000 1500 8500 500",
            "Y,X refused 1 2",
            10,
            "X 1 1 10000 3500 6500 2000",
            "G Z X 6000",
            "Z,X E E 10000 3500 6500",
            "Z,X 5 1 6000 3500 2500",
            "Z 1 1 6000 5000 1000 1500",
        ],
    ),
    "D11": (
        {"on_replace": "fill quantity=7000, replace"},
        ["G Y X 7000", "X 1 1 10000 7000 3000 7000", "Y,X 5 2 7000 7000 0"],
    ),
    "D12": (
        {"on_replace": "fill quantity=8000, replace"},
        ["G Y X 7000", "X 1 1 10000 8000 2000 8000", "Y,X 5 2 8000 8000 0"],
    ),
    "a refused replace, and then another": (
        {"on_replace": "refuse nth=1, replace"},
        ["G Y X 8000", "Y,X refused 0 2", "G W Y 7000", "W,Y refused 0 1", "G Z X 6000", "Z,X 5 5 6000 0 6000"],
    ),
    "two replaces at once, both pending": (
        {"then": "accept, fill quantity=1000", "on_replace": "pending_replace, wait ms=10, replace"},
        [
            "X 1 1 10000 1000 9000 1000",
            "G Y X 8000",
            "Y,X E E 10000 1000 9000",
            "G Z Y 7000",
            "Z,X E E 10000 1000 9000",
            10,
            "Y,X 5 E 8000 1000 7000",
            "Z,Y 5 1 7000 1000 6000",
        ],
    ),
    "two replaces at once, the second refused": (
        {"then": "accept, fill quantity=1000", "on_replace": "refuse nth=2, pending_replace, wait ms=10, replace"},
        [
            "X 1 1 10000 1000 9000 1000",
            "G Y X 8000",
            "Y,X E E 10000 1000 9000",
            "G Z Y 7000",
            "Z,X refused E 3",
            10,
            "Y,X 5 1 8000 1000 7000",
        ],
    ),
    "D35": (
        {"then": "accept, fill quantity=5000", "on_cancel": "pending_cancel, cancel, bust, fill quantity=4000"},
        [
            "X 1 1 10000 5000 5000 5000",
            "F Y X",
            "Y,X 6 6 10000 5000 5000",
            "Y,X 4 4 10000 5000 0",
            "Y 4/cancel 4 10000 0 0 5000",
            "Y 1 4 10000 4000 0 4000",
        ],
    ),
    "D36's corrections": (
        {"then": "accept, fill quantity=2000, fill quantity=1000, correct fill=1 quantity=1500, correct quantity=500"},
        [
            "X 1 1 10000 2000 8000 2000",
            "X 1 1 10000 3000 7000 1000",
            "X 1/correct 1 10000 2500 7500 1500",
            "X 1/correct 1 10000 2000 8000 500",
        ],
    ),
}

# By the quantity, with what comes after any acknowledgement.
ZTEST = {
    100: ["X 2 2 100 100 0 100", "F Y X", "Y,X refused 2 0"],
    101: ["G Y X 50", "Y,X 5 5 50 0 50", "F Z Y", "Z,Y 4 4 50 0 0"],
    102: ["X 8 8 102 0 0", "F Y X", "Y,X refused 8 0"],
    103: ["X 1 1 103 20 83 20", "X 1 1 103 30 73 10", "X 2 2 103 103 0 73"],
    104: ["X 1 1 104 20 84 20", "X 3 3 104 20 0"],
    105: ["X 1 1 105 52 53 52"],
    106: ["X A A 106 0 106", 1000, "X 0 0 106 0 106"],
    107: [1000, "X 2 2 107 107 0 107"],
    108: ["F Y X"],
    109: ["G Y X 50"],
    110: ["F Y X", "Y,X 6 6 110 0 110", "Y,X 4 4 110 0 0"],
    111: ["F Y X", "Y,X refused 0 2", "F Z X", "Z,X 4 4 111 0 0"],
    112: [
        "X 1 1 112 22 90 22",
        "F Y X",
        "X 1 1 112 55 57 33",
        "Y,X 6 6 112 55 57",
        "X 1 6 112 66 46 11",
        "Y,X 4 4 112 66 0",
    ],
    113: ["F Y X", "X 2 2 113 113 0 113", "Y,X refused 2 0"],
    114: ["F Y X", "Y,X 6 6 114 0 114", "X 2 6 114 114 0 114", "Y,X refused 2 0"],
    115: ["F Y X", "F Z X", "Z,X refused 0 3"],
    120: ["G Y X 200", "Y,X E E 120 0 120", "Y,X 5 5 200 0 200"],
    121: ["X 1 1 121 12 109 12", "G Y X 200", "Y,X E E 121 12 109", "X 1 E 121 24 97 12", "Y,X 5 1 200 24 176"],
    122: ["X 2 2 122 122 0 122", "G Y X 200", "Y,X E E 122 122 0", "Y,X 5 1 200 122 78"],
    123: ["X 1 1 123 12 111 12", "G Y X 123", "X 2 2 123 123 0 111", "Y,X refused 2 0"],
    124: ["G Y X 100", "X 1 1 124 86 38 86", "Y,X 5 1 100 86 14", "G Z Y 50", "Z,Y 5 2 86 86 0"],
    125: ["G Y X 90", "Y,X refused 0 2", "G Z X 80", "Z,X E E 125 0 125", "Z,X 5 5 80 0 80"],
    126: ["G Y X 90", "Y,X E E 126 0 126", "Y,X refused 0 2", "G Z X 80", "Z,X E E 126 0 126", "Z,X 5 5 80 0 80"],
    127: ["G Y X 90", "G Z Y 80", 1000, "Y,X E E 127 0 127", "Y,X 5 5 90 0 90", "Z,Y E E 90 0 90", "Z,Y 5 5 80 0 80"],
    128: ["G Y X 90", "Y,X E E 128 0 128", "G Z Y 80", "Z,X refused E 3", 1000, "Y,X 5 5 90 0 90"],
    130: ["X 1 1 130 26 104 26", "X 4 4 130 26 0"],
    131: ["X D 0 65 0 65"],
    132: ["X 1 1 132 66 66 66", "X 0/cancel 0 132 0 132 66"],
    133: ["X 1 1 133 66 67 66", "X 1/correct 1 133 33 100 33"],
    134: ["X 1 1 134 67 67 67", "X 1 1 134 67 67 67"],
    135: ["X 2 2 135 148 0 148"],
    136: ["X C C 136 0 0"],
    137: ["F Y X", "Y,X 4 4 137 0 0", "Y 1 4 137 68 0 68"],
    199: ["X 8 8 199 0 0"],
}


def spelled(report, version):
    """Later versions have ExecTypes for a trade, its correction and its bust, and no status of replaced."""
    if version == "FIX.4.2":
        return report
    for old, new in [("[12]", "F"), ("./correct", "G"), ("./cancel", "H"), ("5 5", "5 0")]:
        report = re.sub(rf"^(\S+) {old} ", rf"\1 {new} ", report)
    return report


def is_request(line):
    return line[:2] in ("D ", "F ", "G ")


def play(gateway, client, lines, symbol):
    got = []
    for line in lines:
        if isinstance(line, int):
            advance(gateway, line - 1)
            got += [*rows(client), line]
            advance(gateway, 1)
            got += rows(client)
        elif is_request(line):
            got += [line, *ask(client, line, symbol)]
    assert got == [line if isinstance(line, int) else spelled(line, client.version) for line in lines]


def ztest_lines(quantity):
    is_acknowledged = quantity not in (102, 106, 108, 199)
    return [f"D X {quantity}", *[f"X 0 0 {quantity} 0 {quantity}"] * is_acknowledged, *ZTEST[quantity]]


@pytest.mark.parametrize("version", [*VERSIONS, FIXT_VERSIONS[-1]])
def test_the_matrices(gateway, version):
    client = gateway.client("CLIENT1", version)
    for script, lines in MATRICES.values():
        add(gateway, times=1, **script)
        play(gateway, client, ["D X 10000", NEW, *lines], "AAPL")
        assert gateway.shown() == ([], [])
        client.send("q", "11=Q|530=7")
        client.sock.close()
        client = gateway.client("CLIENT1", version)  # whose reset frees the ClOrdIDs of finished orders


def with_own_ids(lines, prefix):
    return [line if isinstance(line, int) else re.sub(r"\b[XYZ]\b", rf"\g<0>{prefix}", line) for line in lines]


@pytest.mark.parametrize("version", [*VERSIONS, *(pytest.param(one, marks=pytest.mark.long) for one in FIXT_VERSIONS)])
def test_ztest(gateway, version):
    client = gateway.client("CLIENT1", version)
    for quantity in ZTEST:
        play(gateway, client, with_own_ids(ztest_lines(quantity), quantity), "ZTEST")


def test_each_built_in_script_is_tested_and_documented():
    built_in = {digits for digits, script in built_in_scripts().items() if "no script" not in str(script)}
    assert built_in == {quantity - 100 for quantity in ZTEST} - {99}
    assert built_in == set(map(int, re.findall(r"^\| (\d\d) \|", (ROOT / "docs/scripts.md").read_text(), re.M)))


def test_a_venue_that_lists_ztest_trades_it(gateway):
    gateway.restart(equity=[{"symbol": "ZTEST"}])
    gateway.client().ask("D", buy("A", symbol="ZTEST"), "150=0")
    assert gateway.shown("ZTEST")[0]


@needs_quickfix
@pytest.mark.parametrize(
    "version", ["FIX.4.2", *(pytest.param(one, marks=pytest.mark.long) for one in ["FIX.4.4", *FIXT_VERSIONS])]
)
def test_a_validating_quickfix_takes_every_report(shared_venue, tmp_path, version):
    name = f"QF{(VERSIONS + FIXT_VERSIONS).index(version)}"
    with Initiator(tmp_path, shared_venue.fix_port, name, version) as client:
        for quantity in ZTEST:
            for line in with_own_ids(ztest_lines(quantity), quantity):
                if isinstance(line, int):
                    client.settle()
                    shared_venue.advance(line)
                elif is_request(line):
                    client.request(*request(line, "ZTEST"))
                else:
                    assert row(client.expect("")) == spelled(line, version)
        client.settle()
