"""Nothing that a request says is silently ignored, and nothing harmless gets it refused."""

import pytest
from structlog.testing import capture_logs

from openbell.gateway.dialects.openbell.dictionaries import DICTIONARIES
from openbell.gateway.dialects.openbell.tags import TABLE, Sort
from tests.gateway.rig import CALL, FIXT_VERSIONS, PUT, VERSIONS, buy, sell

STOCK = buy("A", 1000)
OPTION = buy("A", 10, "5", CALL) + "|47=C"
LEGS = f"555=2|600={CALL}|623=1|624=1|600={PUT}|623=1|624=1"
SPREAD = f"11=A|54=1|38=10|40=2|44=2|47=C|{LEGS}"
CROSS = f"548=X|549=4|550=0|552=2|54=1|11=B|38=5|47=C|54=2|11=S|38=5|47=C|55={CALL}|40=2|44=5"
IGNORED = [
    ("D", STOCK, "168=20980101-00:00:00", "EffectiveTime(168)"),
    ("D", STOCK, "100=XNYS|25020=A", "ExDestination(100), CmcSessions(25020)"),
    ("D", buy("A", side=5), "9400=ROUT", "RoutStrategy(9400)"),
    ("D", STOCK, "110=500", "MinQty(110)"),
    ("D", STOCK, "126=20980101-00:00:00", "ExpireTime(126)"),
    ("D", STOCK, "432=20980101", "ExpireDate(432)"),
    ("D", STOCK, "59=6|126=20980101-15:00:00|432=20970101", "ExpireDate(432)"),
    ("D", STOCK, "15=EUR", "Currency(15)"),
    ("D", STOCK, "210=0", "MaxShow(210)"),
    ("D", STOCK, "111=500|210=100", "MaxShow(210)"),
    ("D", STOCK, "386=2|336=RTH|336=PRE", "TradingSessionID(336)"),
    ("D", STOCK, "9350=RTF|6253=1", "RouteDeliveryMethod(9350), DrillThruProtection(6253)"),
    ("D", OPTION, "9370=4", "AuctionID(9370)"),
    ("D", STOCK, "336=GTH", "TradingSessionID(336)"),
    ("D", STOCK, "9040=1", "AutoMatch(9040)"),
    ("D", "11=A|55=AAPL|54=1|38=100|40=3|99=11", "44=10", "Price(44)"),
    ("D", OPTION, "210=1", "MaxShow(210)"),
    ("D", OPTION, "1462=MM1", "TargetPartyID(1462)"),
    ("AB", SPREAD, "566=5.00|6253=0", "LegPrice(566), DrillThruProtection(6253)"),
    ("s", CROSS, "18=f|22011=100", "ExecInst(18), EquityTradePrice(22011)"),
]
HARMLESS = [
    ("D", STOCK, "21=1|15=USD|114=N|63=0|100=OPENBELL|168=20200101-00:00:00|58=hello|204=0|18=1|9622=0|4999999=x"),
    ("D", STOCK, "110=500|9479=I|210=100"),
    ("D", STOCK, "167=ETF|48=037833100|22=1|207=XNAS|336=CORE"),
    ("D", "11=A|55=AAPL|54=1|38=100|40=3|99=11", "44=0"),
    ("D", OPTION, "336=ALL|77=N|439=123|440=AB|9324=note|7699=3|22303=E"),
    ("D", "11=A|54=1|38=1|40=2|44=5|47=C", "55=XYZ|461=OPXXXX|541=20980117|202=100"),
    ("AB", SPREAD, "687=10|167=MLEG|439=123|77=O"),
]


@pytest.mark.parametrize(("kind", "order", "more", "named"), IGNORED)
def test_an_instruction_that_is_not_acted_on(gateway, version, kind, order, more, named):
    client, strict = gateway.client("CLIENT1", version, kind == "D"), gateway.client("STRICT", version, kind == "D")
    strict.send(kind, f"{order}|{more}")
    refusals = strict.rest()
    assert {(answer[150], answer[58]) for answer in refusals} == {
        ("8", f"not acted on here: {named}; refused, since this session is strict")
    }
    assert gateway.engine.context.live_orders == 0
    client.send(kind, f"{order}|{more}")
    texts = [answer[58] for answer in client.rest() if answer[150] == "0"]
    assert [text.split(";")[0] for text in texts] == [f"not acted on here: {named}"] * len(refusals)
    assert gateway.sequencer.handler.ignored.of("CLIENT1")["requests"] == 1


@pytest.mark.parametrize("version", [*VERSIONS, "FIX.5.0SP2"])
@pytest.mark.parametrize(("kind", "order", "more"), HARMLESS)
def test_a_harmless_tag_gets_no_text_even_when_strict(gateway, version, kind, order, more):
    (answer,) = gateway.client("STRICT", version).ask(kind, f"{order}|{more}", "150=0")
    assert "not acted on" not in (answer.get(58) or "")
    assert 99 in answer or 58 not in answer


def test_every_top_level_tag_of_the_third_class_is_named(gateway):
    client, dictionary = gateway.client("CLIENT1", "FIX.5.0SP2"), DICTIONARIES[b"FIX.5.0SP2"]
    samples = {"localdate": "20980101", "timestamp": "20980101-00:00:00"}
    tags = [tag for row in TABLE if row.sort is Sort.NOT_ACTED_ON for tag in row.tags]
    tags = [tag for tag in tags if tag > 5000 or tag in dictionary.layouts[b"D"].body.members]
    assert len(tags) > 60
    for tag in tags:
        field = dictionary.fields[tag] if tag < 5000 else None
        value = "1" if field is None else field.values[0] if field.values else samples.get(field.kind, "1")
        assert client.ask("D", f"{buy(tag)}|{tag}={value}", "150=0")[0][58].endswith(f"({tag})")


def test_only_the_answer_has_the_text_and_a_refusal_is_not_counted(gateway, client, other):
    other.order(sell("S", 40))
    _, fill = client.ask("D", buy("A") + "|100=XNYS", "150=0|58=not acted on here: ExDestination(100)", "32=40")
    assert 58 not in fill
    assert 58 not in client.ask("G", "11=B|41=A|38=90", "150=5")[0]
    client.ask("G", "11=C|41=B|38=80|388=0", "150=5|58=not acted on here: DiscretionInst(388)")
    client.ask("G", "11=D|41=B|388=0", "35=9")
    client.ask("F", "11=E|41=C|7700=AS", "150=4|58=not acted on here: MassCancelInst(7700)")
    counts = gateway.sequencer.handler.ignored.counts
    assert counts == {("not_acted_on", 100): 1, ("not_acted_on", 388): 1, ("not_acted_on", 7700): 1}


def test_the_log_has_each_new_tag_and_then_a_line_a_second(gateway, other):
    with capture_logs() as lines:
        for number, more in enumerate(["100=X", "100=X", "25020=A", "100=X"]):
            gateway.wait(number == 3)
            other.order(f"{buy(number)}|{more}")
    assert [(line["event"], line["so_far"]) for line in lines] == [("tags ignored", n) for n in (1, 3, 4)]


def test_a_strict_replace_is_refused_and_leaves_the_order(gateway, version):
    strict = gateway.client("STRICT", version)
    strict.order(STOCK)
    assert "MaxShow(210)" in strict.ask("G", "11=B|41=A|44=11|210=100", "35=9|434=2|39=0")[0][58]
    assert gateway.shown() == ([(100_000, 1000)], [])


@pytest.mark.parametrize(
    ("order", "cancel", "named"),
    [
        (STOCK, "55=MSFT|54=2", "Symbol(55), Side(54)"),
        (STOCK, "55=AAPL|54=1|38=50", "OrderQty(38)"),
        (STOCK + "|1=ONE", "1=TWO", "Account(1)"),
        (OPTION, "55=XYZ|167=OPT|200=209801|205=17|201=0|202=100", "Symbol(55)"),
    ],
)
def test_a_cancel_that_disagrees_with_its_order(gateway, client, order, cancel, named):
    strict, text = gateway.client("STRICT", client.version), f"not as on the order: {named}"
    client.order(order)
    client.ask("F", f"11=C|41=A|{cancel}", f"150=4|58={text}")
    strict.order(order)
    assert strict.ask("F", f"11=C|41=A|{cancel}", "35=9|434=1|39=0")[0][58].startswith(text)
    strict.ask("F", "11=D|41=A", "150=4")


@pytest.mark.parametrize(
    ("kind", "order", "cancel"),
    [
        ("D", buy("A", side=5), "55=AAPL|54=2|38=0"),
        ("D", STOCK, "55=AAPL|54=1|38=1000|40=2|44=10|59=0|47=A|21=1|9303=B|453=1|448=ME|447=D|452=1"),
        ("D", OPTION, "55=XYZ|54=1|77=O|204=0"),
        ("D", OPTION, "55=XYZ|167=OPT|200=209801|205=17|201=1|202=100|439=1"),
        ("AB", SPREAD, f"55=XYZ|167=MLEG|54=1|{LEGS}"),
    ],
)
def test_a_cancel_may_repeat_its_order(gateway, version, kind, order, cancel):
    strict = gateway.client("STRICT", version)
    strict.ask(kind, order, "150=0")
    assert 58 not in strict.ask("F", f"11=C|41=A|{cancel}", "150=4")[0]


@pytest.mark.parametrize("tag", [210, 1138])
def test_max_show_makes_a_reserve_order(gateway, client, tag):
    assert 58 not in client.ask("D", f"{STOCK}|{tag}=100", "150=0|111=100")[0]
    assert gateway.shown() == ([(100_000, 100)], [])
    assert 58 not in client.ask("G", f"11=B|41=A|44=10.01|{tag}=200", "150=5|111=200")[0]
    assert gateway.shown() == ([(100_100, 200)], [])


@pytest.mark.parametrize(
    ("day", "expires"),
    [
        ("20980115", "20980116-04:59:59.000"),
        ("20980715", "20980716-03:59:59.000"),
        ("99991231", "22620101-04:59:59.000"),
    ],
)
def test_an_expire_date_lasts_through_that_day_in_new_york(gateway, client, day, expires):
    assert 58 not in client.ask("D", f"{STOCK}|59=6|432={day}", f"150=0|432={day}|126={expires}")[0]
    assert 58 not in client.ask("G", f"11=B|41=A|38=500|59=6|432={day}", "150=5")[0]


@pytest.mark.parametrize("sessions", ["336=ALL", "386=2|336=RTH|336=GTH", "22017=A"])
def test_each_way_to_ask_for_global_hours(gateway, client, sessions):
    assert 58 not in client.ask("D", f"{OPTION}|{sessions}", "150=0")[0]
    assert gateway.engine.orders.owners["CLIENT1"].live_orders()[0].terms.instructions.all_sessions


def test_exec_inst_6_is_post_only(client, other):
    other.order(sell("S"))
    client.send("D", buy("A") + "|18=6")
    assert [answer[14] for answer in client.rest()][-1] == "0"


@pytest.mark.parametrize("version", FIXT_VERSIONS)
def test_a_peg_as_fix_5_spells_it(client, other):
    other.order(buy("B", price="10"))
    other.order(sell("S", price="10.10"))
    assert 58 not in client.ask("D", "11=A|55=AAPL|54=1|38=100|40=P|1094=2", "150=0|9690=10.05")[0]
    assert client.ask("D", "11=C|55=AAPL|54=1|38=100|40=P|1094=7", "150=8")[0][58].startswith("PegPriceType(1094)")


@pytest.mark.parametrize(
    ("order", "named"),
    [
        (STOCK + "|59=6|432=20200101", "ExpireDate(432): "),
        (STOCK + "|59=6|432=20980231", "ExpireDate(432): is not a day"),
        (STOCK + "|528=C", "OrderCapacity(528): "),
        (STOCK + "|47=C", "Rule80A(47): "),
        (STOCK + "|18=6|59=3", "ExecInst(18): "),
        (buy("A", 10, "5", CALL) + "|204=4", "CustomerOrFirm(204): "),
        (buy("A", 10, "5", CALL) + "|528=F|204=0", "OrderCapacity(528): disagrees with tag 204;"),
        ("11=A|55=AAPL|54=1|40=1|152=5000", "CashOrderQty(152): "),
    ],
)
def test_a_refusal_names_the_tag_that_was_sent(gateway, version, order, named):
    assert gateway.client("CLIENT2", version).ask("D", order, "150=8")[0][58].startswith(named)
