"""Options over FIX on both versions. The rig holds every answer to the standard dictionary."""

import pytest

from tests.engine.options.messages import entry, mass_quote, order
from tests.gateway.rig import CALL, OPTIONS, PUT, Gateway

BY_PARTS = "55=XYZ|167=OPT|200=209801|205=17|201=1|202=100"


@pytest.fixture
def gateway(tmp_path):
    gateway = Gateway(tmp_path, **OPTIONS)
    yield gateway
    gateway.journal.close()


@pytest.fixture
def maker(gateway, version):
    return gateway.client("CLIENT1", version)


@pytest.fixture
def client(gateway, version):
    return gateway.client("CLIENT2", version)


def live(gateway):
    return gateway.sequencer.engine.context.live_orders


@pytest.mark.parametrize(
    "series", [f"55={CALL}", "55=XYZ   980117C00100000", BY_PARTS, "55=XYZ|167=OPT|541=20980117|201=1|202=100.000"]
)
def test_a_series_is_named_in_any_of_its_ways_and_reported_in_kind(client, series):
    day = "205=17" if client.version == "FIX.4.2" else "541=20980117"
    named = f"55=XYZ|167=OPT|200=209801|{day}|201=1|202=100.00" if "202=" in series else f"55={CALL}|202="
    client.ask("D", f"11=A|{series}|54=1|38=1|40=2|44=5|47=C", f"150=0|{named}")
    client.ask("G", f"11=B|41=A|{series}|54=1|38=2|40=2|44=5", f"150=5|151=2|{named}")
    client.ask("F", f"11=C|41=B|{series}|54=1", "150=4")


@pytest.mark.parametrize(
    ("fields", "capacity"),
    [
        *((f"47={code}", code) for code in "CUFBMNJ"),
        *((f"204={number}", code) for number, code in zip("012458", "CFBMNU", strict=True)),
        ("528=J", "J"),
        ("47=C|528=C|204=0", "C"),
    ],
)
def test_three_tags_give_the_capacity(gateway, fields, capacity):
    gateway.client().ask("D", order("A", CALL, capacity=fields), f"150=0|47={capacity}")


@pytest.mark.parametrize("fields", ["1=NONE", "47=A", "47=M", "204=4", "47=C|204=1", "47=C|528=F", "528=F|204=0"])
def test_a_missing_unappointed_or_contradictory_capacity_is_refused(client, fields):
    [report] = client.ask("D", order("A", CALL, capacity=fields), "35=8|150=8")
    sent = [tag for tag in (47, 528, 204) if f"{tag}=" in fields] or [47 if client.version == "FIX.4.2" else 528]
    assert f"({sent[0]}): " in report[58]


def test_a_quote_is_acknowledged_and_its_fills_bear_its_entry_id(maker, client):
    maker.ask("i", mass_quote(entry("E1", CALL), f"299=E2|{BY_PARTS}|133=5.10|135=3"), "35=b|117=Q|297=0|58=|296=")
    client.ask("D", order("A", CALL, price="5.10"), "150=0", "32=1|31=5.10|9730=R")
    maker.expect_only(f"35=8|11=E2|55={CALL}|54=2|32=1|151=2|9730=A|1=")


@pytest.mark.parametrize(
    ("bad", "code"),
    [
        (entry("BAD", "XYZ980117C00999000"), 1),
        ("299=BAD|55=XYZ|167=OPT|202=100|132=1|134=1", 1),
        (f"299=BAD|55={PUT}|132=1", 3),
        (f"299=BAD|55={PUT}|132=1|134=1.5", 3),
        (entry("BAD", PUT, "5.20"), 7),
        (entry("BAD", PUT, "5.001"), 8),
        (f"299=BAD|55={PUT}|134=1", 8),
    ],
)
def test_the_acknowledgement_names_a_refused_entry(gateway, maker, bad, code):
    [answer] = maker.ask("i", mass_quote(bad, entry("OK", CALL)), f"297=0|296=1|302=S|295=1|299=BAD|368={code}")
    assert (answer[58].startswith("1 refused. BAD: "), live(gateway)) == (True, 2)
    maker.ask("i", mass_quote(bad), f"297=5|300={code}|299=BAD")


def test_refused_entries_come_back_in_their_own_sets(gateway, maker):
    sets = [("S1", entry("A", "NONE"), entry("B", CALL)), ("S2", entry("C", PUT), entry("D", PUT))]
    sets.append(("S3", f"299=E|55={PUT}|132=1", entry("F", PUT, "9")))
    maker.standard = False  # that check takes no group of several entries
    fields = "|".join(f"302={name}|311=XYZ|304=2|295=2|{one}|{two}" for name, one, two in sets)
    [answer] = maker.ask("i", f"117=Q|296=3|{fields}", "297=0")
    assert b"|296=2|302=S1|295=1|299=A|368=1|302=S3|295=2|299=E|368=3|299=F|368=7|" in answer.raw.replace(b"\x01", b"|")


def test_the_response_level_and_the_capacity_of_a_mass_quote(maker, client):
    maker.ask("i", mass_quote(entry("E", "NONE"), head="301=0|"))
    maker.ask("i", mass_quote(entry("E", CALL), head="301=1|"))
    client.ask("i", mass_quote(entry("E", CALL), head="301=1|47=M|"), "297=5|368=9")
    client.ask("i", mass_quote(entry("E", CALL), head="47=F|204=0|"), "297=5|300=9")
    client.ask("i", mass_quote(entry("E", CALL)) + "|204=2", "297=0")
    client.ask("i", "117=Q|296=0", "297=0")


@pytest.mark.parametrize(
    ("scope", "status", "left"),
    [
        (f"1|295=1|55={PUT}", 1, 2),
        (f"1|295=1|{BY_PARTS}", 1, 2),
        ("3|295=1|55=XYZ", 3, 0),
        ("4", 4, 0),
        ("4|295=1|55=[N/A]", 4, 0),
        ("1|295=1|55=ABC", 5, 4),
        ("3", 5, 4),
    ],
)
def test_quote_cancel(gateway, maker, scope, status, left):
    maker.ask("i", mass_quote(entry("A", CALL), entry("B", PUT)), "297=0")
    maker.ask("Z", f"117=X|298={scope}", f"35=b|117=X|297={status}")
    assert live(gateway) == left


@pytest.mark.parametrize("fields", ["117=X", "117=X|298=5", "117=X|298=0"])
def test_a_quote_cancel_needs_a_type(maker, fields):
    maker.ask("Z", fields, "35=3|371=298")


@pytest.mark.parametrize("how", ["disconnect", "crash"])
def test_quotes_go_with_the_connection_and_orders_stay(gateway, maker, how):
    maker.ask("i", mass_quote(entry("A", CALL)), "297=0")
    maker.ask("D", order("B", PUT), "150=0")
    (maker.close if how == "disconnect" else gateway.restart)()
    assert live(gateway) == 1
