"""FIX 5.0 and its service packs, over FIXT 1.1. The rig holds every answer to QuickFIX's dictionary of its version."""

import re
from itertools import permutations

import pytest

from openbell import Client
from tests.engine.complex import test_fix as complex_orders
from tests.gateway.rig import CALL, FIXT_VERSIONS, OPTIONS, VERSIONS, buy, quote, sell
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix

LOGON = "98=0|108=30"
CODES = dict(zip(FIXT_VERSIONS, "789", strict=True))
TABLES = {}


@pytest.fixture(params=FIXT_VERSIONS)
def version(request):
    return request.param


def make_every_report(client, other):
    client.send("D", "1=ACCOUNT|" + buy("A") + "|111=100|110=1|59=3")
    client.send("D", buy("B"))
    other.order(sell("S", 40))
    other.rest()
    for msg_type, fields in [
        ("G", "11=C|41=B|38=90"),
        ("H", "11=C"),
        ("H", "11=NONE"),
        ("F", "11=D|41=NONE"),
        ("D", buy("E", 0)),
        ("q", "11=F|530=7"),
        ("q", "11=G|530=1|55=NONE"),
        ("B", "148=News"),
    ]:
        client.send(msg_type, fields)
    return client.rest()


def test_logon_and_reports_name_the_version(gateway, version):
    client, code = gateway.connect(version=version), CODES[version]
    client.ask("A", LOGON + "|789=1", f"8=FIXT.1.1|35=A|1137={code}|789=2|1128=")
    client.order(buy("A")).check(f"8=FIXT.1.1|1128={code}|528=A|20=")
    client.ask("D", "11=B|11=C", "35=3|373=13|1128=")


def test_a_version_may_be_given_by_name(gateway):
    gateway.connect(version="FIXT.1.1").ask("A", LOGON + "|1137=FIX.5.0SP1", "35=A|1137=8")


def test_a_message_is_checked_by_the_version_that_it_names(gateway):
    client = gateway.client(version="FIX.5.0")
    client.ask("D", "1128=6|" + buy("A"), "35=3|371=1128|373=5")
    client.ask("H", "1128=9|11=A|55=AAPL|1151=GROUP", "35=8|1128=7")  # SecurityGroup came with SP1


def test_every_kind_of_answer_is_standard(gateway, client, other):
    assert {answer[35] for answer in make_every_report(client, other)} == set("89rj")
    client.ask("V", "262=M|263=1|264=1|267=1|269=0|146=1|55=AAPL", "35=W")
    client.ask("D", buy("X"), "35=8", "35=X")
    client.ask("V", "262=N|263=0|264=1|267=1|269=0|146=1|55=NONE", "35=Y")
    client.ask("x", "320=L|559=0|55=AAPL", "35=y|55=AAPL")
    gateway.restart(**OPTIONS)
    maker = gateway.client(version=client.version)
    maker.rest()
    maker.ask("i", quote("1.00", "1.10"), "35=b|297=0")
    maker.ask("D", "11=O|55=XYZ|167=OPT|541=20980117|201=1|202=100|54=1|38=1|40=2|44=0.50|528=F", "150=0|201=1")
    maker.ask("Z", f"298=1|295=1|55={CALL}", "35=b|297=1")


@pytest.mark.parametrize(("first", "second"), list(permutations([*VERSIONS, *FIXT_VERSIONS], 2)))
def test_reports_are_resent_in_whichever_version_the_client_comes_back_with(gateway, other, first, second):
    client = gateway.client(version=first)
    originals = make_every_report(client, other)
    client.close()
    client = client.again(second)
    client.log_on()
    client.send("2", f"7=2|16={originals[-1][34]}")
    resent = [answer.check(f"43=Y|1128={CODES.get(second, '')}") for answer in client.rest()]
    assert [[one.get(tag) for tag in (34, 35, 11, 17, 14, 58)] for one in resent] == [
        [one.get(tag) for tag in (34, 35, 11, 17, 14, 58)] for one in originals
    ]


@pytest.mark.parametrize("snapshot", [False, True])
def test_a_restart_keeps_the_version_for_what_is_written_while_the_client_is_away(gateway, client, snapshot):
    client.order(buy("A"))
    if snapshot:
        gateway.snapshot()
    gateway.restart()
    gateway.client("CLIENT2").order(sell("S"))
    assert gateway.acceptor.sessions["CLIENT1"].outbox.dictionary.version == client.version.encode()
    client.again().ask("A", LOGON + "|789=3", "35=A|34=4", f"34=3|150=F|1128={CODES[client.version]}", "35=4")


def test_a_reset_in_mid_session_may_change_the_service_pack(gateway):
    client = gateway.client(version="FIX.5.0")
    client.seq = 1
    client.ask("A", LOGON + "|141=Y|1137=9", "35=A|1137=9")
    client.order(buy("A")).check("1128=9")


def test_a_drop_copy_has_its_own_version(gateway, version):
    gateway.restart(session=[{"comp_id": "CLIENT1"}, {"comp_id": "COPY", "drop_copy_of": ["CLIENT1"]}])
    copy = gateway.connect("COPY", version)
    copy.log_on("50=BACK")
    original = gateway.client().order("50=DESK|" + buy("A"))
    copy.expect_only(f"1128={CODES[version]}|17={original[17]}|9688=CLIENT1|57=BACK|20=")


def test_the_client_the_command_and_the_reports_over_a_socket(shared_venue, run):
    with Client(port=shared_venue.fix_port, version="FIXT.1.1") as client:
        client.order(buy("A")).check("8=FIXT.1.1|1128=9")
        assert shared_venue.get("/api/sessions")["sessions"][0]["version"] == "FIX.5.0SP2"
        options = ["--fix", f"127.0.0.1:{shared_venue.fix_port}", "--sender", "CLIENT2", "--fix-version", "5.0SP1"]
        assert "filled: sell 100 AAPL at 10.00" in run("order", "sell", 100, "AAPL", 10, *options).stdout
        client.expect("150=F")
    assert "CLIENT2" in run("report", "trades", shared_venue.data_dir).stdout


@needs_quickfix
@pytest.mark.long
def test_quickfix_sends_the_manuals_complex_orders_and_crosses(make_venue, tmp_path, run, version):
    venue = complex_orders.make_markets(make_venue(**complex_orders.tables()).start())
    run("init", tmp_path / "init")
    dictionary = tmp_path / "init" / f"{version.replace('.', '')}.xml"
    with Initiator(tmp_path, venue.fix_port, version=version, dictionary=dictionary) as client:
        for example in [*complex_orders.EXAMPLES, complex_orders.REFUSALS]:
            complex_orders.play(venue, client, re.sub(r"(654=\w+)\|(600=\w+)", r"\2|\1", example))
        client.settle()
