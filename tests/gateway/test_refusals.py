"""The three kinds of refusal, and the well-formed oddities that earn none."""

import pytest
from structlog.testing import capture_logs

from openbell.gateway.transport.refusals import LINES_PER_SECOND
from tests.gateway.rig import buy

ORDER = buy("A")


@pytest.mark.parametrize(
    ("msg_type", "fields", "tag", "reason"),
    [
        ("ZZ", "", 35, 11),
        ("D", ORDER + "|4999=1", 4999, 0),
        ("D", ORDER + "|112=X", 112, 2),
        ("D", ORDER + "|59=Z|1=", 1, 4),
        ("D", ORDER + "|59=Z", 59, 5),
        ("D", ORDER + "|44=11", 44, 13),
        ("D", ORDER + "|50=LATE", 50, 14),
        ("D", ORDER + "|60=20270230-10:00:00", 60, 6),
        ("D", buy("A", price="1e2"), 44, 6),
        ("D", buy("A", "+100"), 38, 6),
        ("D", ORDER + "|78=2|79=X|80=100", 78, 16),
        ("D", ORDER + "|78=1|80=100|79=X", 80, 15),
        ("D", ORDER + "|78=1|79=X|9479=IX", 9479, 6),
        ("D", ORDER + "|9303=B|78=1|79=X|9303=P", 9303, 13),
        ("D", ORDER + "|354=9|355=short", 355, 6),
        ("D", ORDER + "|355=no length", 355, 6),
        ("D", "38=1", 11, 1),
        ("D", "11=A", 55, 1),
        ("D", "11=A|55=AAPL", 54, 1),
        ("D", "11=A|55=AAPL|54=1", 40, 1),
        ("F", "41=A", 11, 1),
        ("F", "11=B", 41, 1),
        ("G", "11=B", 41, 1),
        ("H", "55=AAPL", 11, 1),
        ("0", "4999=X", 4999, 0),
    ],
)
def test_a_message_that_breaks_fix_gets_a_session_reject(client, msg_type, fields, tag, reason):
    code = "" if client.version == "FIX.4.2" and reason > 11 else reason
    [reject] = client.ask(msg_type, fields, f"35=3|45=2|371={tag}|372={msg_type}|373={code}")
    assert str(tag if reason != 15 else 79) in reject[58]
    client.ask("D", ORDER, "150=0")


def test_a_standard_message_that_we_do_not_take_gets_a_business_reject(client):
    client.ask("B", "148=News|33=0", "35=j|45=2|372=B|380=3")
    client.ask("j", "372=8|380=0")
    client.ask("3", "45=1|58=no")


@pytest.mark.parametrize(
    ("fields", "code_42", "code_44", "text"),
    [
        ("11=A|55=AAPL|54=1|40=2|44=10", 0, 13, "OrderQty(38)"),
        *[(buy("A", size), 0, 13, "OrderQty(38)") for size in ("0", "-1", "1.5", "1000000000", "9" * 30)],
        *[(buy("A", price=price), 0, 99, "Price(44)") for price in ("0", "-1", "10.001", "0.00001", "9" * 30)],
        ("11=A|55=AAPL|54=1|38=1|40=2", 0, 99, "Price(44)"),
        (buy("A", symbol="NONE"), 1, 1, "Symbol(55)"),
        (buy("A", side=8), 0, 11, "use one of 1 2 5 6"),
        (buy("A" * 65), 0, 11, "at most 64"),
        (ORDER + "|59=5", 0, 11, "TimeInForce(59)"),
        (ORDER + "|18=G", 0, 11, "ExecInst(18)"),
        (ORDER + "|47=A|528=P", 0, 11, "disagrees"),
        (ORDER + "|7928=X", 0, 11, "PreventMatch(7928)"),
        (ORDER + "|167=FUT", 0, 11, "SecurityType(167)"),
    ],
)
def test_an_order_that_we_will_not_take_gets_one_report(client, fields, code_42, code_44, text):
    code = code_42 if client.version == "FIX.4.2" else code_44
    [report] = client.ask("D", fields, f"35=8|150=8|39=8|37=NONE|151=0|103={code}")
    assert text in report[58]


@pytest.mark.parametrize(
    "extra",
    [
        "21=1|100=XNAS|58=hello",
        "5001=x|99999=y",
        "78=0",
        "78=2|79=X|80=60|6000=x|79=Y|80=40|386=1|336=DAY|9303=B",
        "354=12|355=a|10=000|b=c",
        "58=caf\xe9 \xff\xfe",
        "18=f|110=1|1822=1|59=0",
    ],
)
def test_what_is_well_formed_is_taken(client, extra):
    client.ask("D", f"{ORDER}|{extra}", "150=0|1822=|18=")


def test_nested_groups(gateway):
    client = gateway.client(version="FIX.4.4")
    parties = "453=2|448=X|447=D|452=1|802={}|523=a|803=1|523=b|448=Y"
    client.ask("D", f"{ORDER}|{parties.format(3)}", "35=3|371=802|373=16")
    client.ask("D", f"{ORDER}|{parties.format(2)}", "150=0")


def test_routing_tags_come_back_reversed_on_every_kind_of_answer(client):
    there, back = "115=a|116=b|144=c|128=d|129=e|145=f|", "128=a|129=b|145=c|115=d|116=e|144=f|"
    client.ask("D", there + "11=A", back + "35=3")
    client.ask("B", there + "148=x", back + "35=j")
    client.ask("D", there + buy("Z", 0), back + "150=8")
    client.ask("D", there + ORDER, back + "150=0")
    client.ask("F", there + "11=B|41=NONE", back + "35=9")


def test_refusals_are_all_counted_but_a_flood_is_not_all_logged(gateway):
    client = gateway.client()
    with capture_logs() as logs:
        for number in range(LINES_PER_SECOND + 5):
            client.ask("D", buy(number, symbol="NONE"), "150=8")
        gateway.wait(1)
        gateway.refusals.flush()
    assert logs[0].items() >= {"event": "order refused", "session": "CLIENT1", "reason": "unknown_symbol"}.items()
    assert (len(logs), logs[-1]["count"]) == (LINES_PER_SECOND + 1, 5)
    assert gateway.refusals.counts == {("order", "unknown_symbol"): LINES_PER_SECOND + 5}
