"""The same features once more, against a venue in its own process, with QuickFIX validating what it is sent."""

import json

import pytest

from openbell.gateway.fills import fills_in
from openbell.journal.segments import Scan
from tests.gateway.rig import FIXT_VERSIONS, VERSIONS, buy, sell
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix
from tests.support.venue import wait_until

CASES = [(version, source) for version in [*VERSIONS, *FIXT_VERSIONS] for source in ("stock", "init")]
QUICK = [("FIX.4.2", "stock"), ("FIX.4.4", "stock"), ("FIX.5.0SP2", "init")]
ROOTS = [f"R{letter}" for letter in "ABCDEFGHIJ"]
TABLES = {
    "session": [{"comp_id": name} for name in [*ROOTS, "LOOSE"]]
    + [
        {"comp_id": "PLAIN", "custom_tags": False},
        {"comp_id": "COPY", "custom_tags": False, "drop_copy_of": ["PLAIN"]},
    ],
    "equity": [{"symbol": "AAPL"}, {"symbol": "MSFT"}],
    "option_class": [{"root": root, "series": [f"{root}980117{right}00100000" for right in "CP"]} for root in ROOTS],
}


@needs_quickfix
@pytest.mark.parametrize(
    ("version", "source"), [pytest.param(*case, marks=[pytest.mark.long] * (case not in QUICK)) for case in CASES]
)
def test_quickfix_takes_every_answer(shared_venue, tmp_path, run, version, source):
    root, is_42, dictionary = ROOTS[CASES.index((version, source))], version == "FIX.4.2", None
    call, put = f"{root}980117C00100000", f"{root}980117P00100000"
    if source == "init":
        run("init", tmp_path / "init")
        (dictionary,) = (tmp_path / "init").rglob(f"*{version.replace('.', '')}.xml")
    parties = "439=792|440=ACCT" if is_42 else "453=2|448=792|447=D|452=4|802=1|523=D|803=1|448=JO|447=D|452=12"
    legs = f"555=2|600={call}|623=1|624=1|600={put}|623=1|624=2"
    legs = f"146=2|311={call}|319=1|54=1|311={put}|319=1|54=2" if is_42 else legs
    quote = "35=b" if is_42 else "35=AI"
    with Initiator(tmp_path, shared_venue.fix_port, root, version, dictionary=dictionary) as client:
        for kind, fields, *answers in [
            ("AF", "584=M|585=7", "35=8|39=8"),
            ("D", f"{buy('A', 1, '1', call)}|204=0|77=O|100=X|{parties}", "77=O|" + ("440=ACCT" if is_42 else "453=2")),
            ("AF", "584=M|585=7", "11=A|77=O|" + ("20=3" if is_42 else "912=Y")),
            ("AF", "584=M|585=3", "35=j"),
            ("c", f"320=D|321=3|55={root}", f"35=d|55={call}", f"35=d|55={put}"),
            ("c", "320=D|321=2", "167=CS", "167=OPT", *["167=MLEG"] * (not is_42)),
            ("c", f"320=D|321=1|{legs}", "323=1|" + ("146=2" if is_42 else "555=2")),
            ("c", "320=D|321=0|55=NONE", "323=6"),
            ("g", f"335=T|263=1|336={root}", "35=h|340=2"),
            ("g", "335=U|263=0|336=NONE", "35=j" if is_42 else "340=6"),
            ("a", f"55={put}", quote),
            ("S", f"117=Q|55={put}|132=5|133=5|134=1|135=1", f"{quote}|297=5"),
            ("S", f"117=Q|55={put}|132=5|133=6|134=1|135=1", f"{quote}|297=0"),
            ("a", f"55={put}", f"{quote}|117=Q|55={put}"),
            ("e", f"324=S|263=1|55={call}", "35=f|326=17"),
        ]:
            client.send(kind, fields)
            for wanted in answers:
                client.expect(wanted)
        shared_venue.post(f"/api/symbols/{call}/state", state="halted")
        client.expect("35=f|325=Y|326=2")
        client.settle()


def test_ignored_tags_reach_the_log_the_console_and_a_metric(shared_venue):
    client = shared_venue.client("LOOSE")
    client.order(buy("A", symbol="MSFT") + "|25020=A")
    client.send("F", "11=B|41=A|54=2")
    client.expect("150=4")
    (seen,) = [one["ignored"] for one in shared_venue.get("/api/sessions")["sessions"] if one["comp_id"] == "LOOSE"]
    assert (seen["requests"], seen["tags"], seen["last"]["cl_ord_id"]) == (2, {"54": 1, "25020": 1}, "B")
    assert shared_venue.metric('openbell_ignored_tags_total{reason="not_acted_on",tag="25020"}') == 1
    assert shared_venue.metric('openbell_ignored_tags_total{reason="cancel_mismatch",tag="54"}') == 1
    wait_until(lambda: "CmcSessions(25020)" in shared_venue.log_text(), "the log's line")


def test_without_custom_tags_the_journal_still_has_whole_trades(shared_venue, run):
    client, copy = shared_venue.client("PLAIN"), shared_venue.client("COPY", "FIX.4.4")
    client.send("D", buy("B") + "|9324=note")
    client.send("D", sell("S"))
    reports = [one.expect("35=8") for one in (client, copy) for _ in range(4)]
    trade_id = reports[-1][17][:-1]
    (trade,) = json.loads(run("report", "trades", shared_venue.data_dir, "--json").stdout)
    assert (trade["buyer"], trade["seller"]) == ("PLAIN", "PLAIN")
    fills = fills_in(payload for _, payload in Scan(shared_venue.data_dir).records())
    assert sorted((fill.session, fill.liquidity) for fill in fills) == [("PLAIN", "A"), ("PLAIN", "R")]
    shared_venue.post(f"/api/trades/{trade_id}/bust")
    reports += [one.expect("14=0|32=100") for one in (client, copy) for _ in range(2)]
    client.send("2", "7=2|16=5")
    reports += [client.expect("35=8|43=Y") for _ in range(4)]
    tags = {int(field.partition(b"=")[0]) for report in reports for field in report.raw.split(b"\x01")[:-1]}
    assert max(tags) < 5000
