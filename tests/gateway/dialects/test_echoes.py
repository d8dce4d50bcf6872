"""Descriptive fields come back on every report, in a form that the reader's version allows."""

import pytest

from openbell.engine.vocabulary.commands import BustTrade
from tests.gateway.rig import CALL, FIXT_VERSIONS, PUT, VERSIONS, buy, sell

ORDER = buy("A", 10, "5", CALL) + "|47=C"
CLEARING = "77=O|439=792|440=ACCT"
PARTIES = "453=2|448=792|447=D|452=4|802=1|523=DESK|803=1|448=JO|447=D|452=12"


def has(answer, fields):
    return f"|{fields}|" in answer.raw.decode("latin1").replace("\x01", "|")


@pytest.mark.parametrize(("version", "fields"), [("FIX.4.2", CLEARING), ("FIX.4.4", f"77=O|526=REF|{PARTIES}")])
@pytest.mark.parametrize("snapshot", [False, True])
def test_through_an_orders_life(gateway, version, fields, snapshot):
    client, other = gateway.client("CLIENT1", version), gateway.client("CLIENT2")
    reports = client.ask("D", f"{ORDER}|{fields}", "150=0")
    reports += client.ask("G", "11=B|41=A|44=5.05", "150=5")

    def restart():
        if snapshot:
            gateway.snapshot()
        gateway.restart()
        again = [client.again(), other.again()]
        for one in again:
            one.log_on()
        return again

    client, other = restart()
    other.order(sell("S", 4, "5.05", CALL) + "|47=F")
    (fill,) = client.expect_only("32=4")
    reports += [fill, *client.ask("F", "11=C|41=B", "150=4")]
    client, other = restart()
    reports += client.ask("H", "11=B", "39=4|14=4")
    gateway.submit(BustTrade(int(fill[17][:-1]), CALL, 4, 50_500, ["CLIENT1"], [int(fill[37])], ["B"]))
    reports += client.expect_only("14=0") + client.ask("H", "11=B", "39=4|14=0")
    reports += client.ask("D", f"{ORDER}|{fields}", "150=8")
    assert [has(report, fields) for report in reports] == [True] * 8


def test_a_replace_changes_what_it_gives_and_keeps_the_rest(gateway):
    client = gateway.client("CLIENT1", "FIX.4.4")
    client.order(f"{ORDER}|77=O|526=REF|{PARTIES}")
    assert has(client.ask("G", "11=B|41=A|77=C", "77=C|526=REF")[0], PARTIES)
    (answer,) = client.ask("G", "11=C|41=B|453=1|448=NEW|452=1", "77=C|526=REF")
    assert has(answer, "453=1|448=NEW|452=1") and 523 not in answer


@pytest.mark.parametrize(("version", "role"), [("FIX.4.4", 38), ("FIX.5.0SP2", 83)])
def test_clearing_tags_are_parties_on_later_versions(gateway, version, role):
    client, copy = gateway.client("CLIENT1", "FIX.4.2"), gateway.client("COPY", version)
    client.ask("D", f"{ORDER}|{CLEARING}", CLEARING)
    assert has(copy.expect("77=O"), f"453=2|448=792|447=D|452=4|448=ACCT|447=D|452={role}")


@pytest.mark.parametrize("version", [*VERSIONS, *FIXT_VERSIONS])
def test_a_copy_holds_only_what_its_version_allows(gateway, version):
    """The rig checks each report against QuickFIX's dictionary."""
    client, copy = gateway.client("CLIENT1", "FIX.5.0SP2"), gateway.client("COPY", version)
    fields = "77=D|376=C|377=Y|526=R|529=E|581=1|582=1|583=L|660=1|1028=Y|9324=note"
    client.ask("D", f"{ORDER}|{fields}|453=2|448=792|452=4|802=1|523=X|803=33|448=Z|447=I|452=85", fields)
    copy.expect("376=C|9324=note|" + ("439=792" if version == "FIX.4.2" else "453=2|448=792"))


def test_each_side_of_a_cross_has_its_own_and_legs_have_their_orders(gateway, version):
    client, other = gateway.client("CLIENT1", version, standard=False), gateway.client("CLIENT2")
    sides = "54=1|11=B|38=5|47=C|77=O|54=2|11=S|38=5|47=C|77=C"
    client.send("s", f"548=X|549=4|550=0|552=2|{sides}|55={CALL}|40=2|44=5|376=BOTH")
    assert sorted((r[11], r[77], r[376]) for r in client.rest()) == [("B", "O", "BOTH")] * 2 + [("S", "C", "BOTH")] * 2
    for symbol in (CALL, PUT):
        other.order(sell(symbol, 1, "1", symbol) + "|47=F")
    client.send("AB", f"11=A|54=1|38=1|40=2|44=2|47=C|376=X|555=2|600={CALL}|623=1|624=1|600={PUT}|623=1|624=1")
    assert [(report[442], report[376]) for report in client.rest()] == [("3", "X"), ("3", "X"), ("2", "X"), ("2", "X")]


def test_too_much_to_keep_is_refused(client):
    assert "2048 bytes" in client.ask("D", f"{ORDER}|376={'x' * 2048}", "150=8")[0][58]
    client.order(f"{buy('B')}|376={'x' * 2000}")
    assert "2048 bytes" in client.ask("G", f"11=C|41=B|109={'x' * 100}", "35=9")[0][58]
