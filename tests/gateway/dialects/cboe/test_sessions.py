"""Cboe's session rules and defaults, its replaces, and its mass cancels and purges."""

import msgspec
import pytest

from openbell.config.sessions import SessionConfig
from openbell.engine.vocabulary.commands import AwayQuote, RouteReport, SetPhase, SetRoute
from openbell.engine.vocabulary.terms import Phase
from tests.gateway.dialects.cboe.rig import NOW, TABLES, Gateway, option, replace, spread, stock
from tests.gateway.rig import buy, sell, stamp


@pytest.mark.parametrize(
    ("version", "sub_ids", "why"),
    [
        ("FIX.4.2", None, "SenderSubID(50) is required"),
        ("FIX.4.2", ("0001", "LIVE"), "must be TEST or PROD"),
        ("FIX.4.2", ("0002", "TEST"), "SenderSubID(50) must be 0001"),
        ("FIX.4.4", ("0001", "TEST"), "must be FIX.4.2"),
        ("FIX.5.0SP2", ("0001", "TEST"), "must be FIX.4.2"),
    ],
)
def test_a_logon_is_refused(gateway, version, sub_ids, why):
    client = gateway.connect_cboe("TWO", version)
    client.sub_ids = sub_ids
    client.send("A", "98=0|108=30|141=Y")
    client.expect_logout(why)


def test_answers_swap_the_sub_ids_the_firm_and_the_clearing_account(gateway):
    client = gateway.connect_cboe("TWO")
    client.sub_ids = ("0001", "PROD")
    client.ask("A", "108=30", "35=A|50=PROD|57=0001")
    client.ask("D", stock("A", "115=BBBC|116=ACCT"), "150=0|50=PROD|57=0001|128=BBBC|129=ACCT")
    assert "executing_firms" in client.ask("D", stock("B", "115=AAAA"), "150=8")[0][58]


@pytest.mark.parametrize(
    ("more", "start"),
    [
        *[(f"11={name}", "Z: ClOrdID(11)") for name in ("A" * 21, "a,b", "a;b", "a@b", 'a"b', "a b", "\xe9")],
        ("1=a-b", "Z: Account(1)"),
        ("1=" + "a" * 17, "Z: Account(1)"),
        ("116=ACCTS", "Z: OnBehalfOfSubID(116)"),
        ("115=ABCD|439=WXYZ", "Z: ClearingFirm(439)"),
        ("38=25001", "M: OrderQty(38)"),
        ("47=", "C: Rule80A(47): is required"),
        ("47=C", "C: Rule80A(47)"),
        ("60=", "Z: TransactTime(60)"),
        ("55=NONE", "Y: Symbol(55)"),
        ("7699=65536", "Z: CustomGroupID(7699)"),
        ("7928=N", "Z: PreventMatch(7928)"),
        ("9400=DIRC", "Z: ExDestination(100)"),
    ],
)
def test_limits(gateway, more, start):
    client = gateway.cboe()
    assert client.ask("D", stock("A", more), "150=8")[0][58].startswith(start)
    client.ask("D", stock("A" * 20, "38=25000|1=" + "a" * 16), "150=0")


def test_a_cl_ord_id_need_only_differ_from_live_ones(gateway):
    client = gateway.cboe()
    client.ask("D", stock("A"), "150=0|37=000000000001")
    assert client.ask("D", stock("A"), "150=8|103=6")[0][58].startswith("D: ")
    client.ask("F", "11=X|41=A", "150=4|11=X|41=A|58=U: cancelled as requested")
    client.ask("D", stock("A"), "150=0|37=000000000002")
    client.ask("F", "11=X|37=000000000002", "150=4|41=A")
    assert client.ask("F", "11=Y|41=NONE|37=NONE", "35=9|102=1|434=1")[0][58].startswith("O: ")
    assert "ClOrdID(11): is required" in client.ask("F", "41=A", "35=9")[0][58]


def test_an_order_is_routed_unless_it_says_not_to(tmp_path):
    route = {"connect": "127.0.0.1:1", "target_comp_id": "AWAY"}
    gateway = Gateway(tmp_path, away=[{"name": "NASDAQ", "route": route}])
    gateway.submit(SetRoute("NASDAQ", 1, True), AwayQuote("NASDAQ", "AAPL", 0, 0, 100_000, 100))
    client = gateway.cboe()
    client.ask("D", stock("B", "9303=B"), "150=0|9690=10.00|9691=9.99")
    client.ask("F", "11=X|41=B", "150=4")
    client.ask("D", stock("A"), "150=0")
    (route_id,) = gateway.engine.context.routes
    gateway.submit(RouteReport(route_id, 100, 100_000, True))
    client.expect_only("150=2|11=A|17=R00000001|9730=X|9882=RT|382=1|375=INET")
    gateway.journal.close()


def test_an_option_order_is_price_adjusted(gateway):
    gateway.submit(AwayQuote("X", "XYZ980117C00100000", 0, 0, 10_000, 10))
    gateway.cboe().ask("D", option("A", "9303=B|44=1.05"), "150=0|9690=0.99|9691=0.99")


def test_a_market_order_has_the_collar(gateway):
    client, own = gateway.cboe(), gateway.client("OWN")
    own.order(sell("A"))
    own.order(sell("B", price="11"))
    client.ask("D", stock("A", "40=1|44=|38=200"), "150=0", "150=1|31=10.00", "150=4|14=100")


def test_no_stock_order_outlives_its_day(gateway):
    client = gateway.cboe()
    client.ask("D", stock("GTC", "59=1"), "150=0|59=1")
    client.ask("D", option("O", "59=1"), "150=0|59=1")
    client.ask("D", stock("GTD", "59=6|126=20980101-00:00:00"), "150=0|59=6|126=20980101-00:00:00")
    client.ask("D", stock("SOON", f"59=6|126={stamp(30)}"), "150=0")
    gateway.pass_time(60)
    assert client.rest()[0].check("150=4|39=4")[58].startswith("X: ")
    gateway.pass_time(86_400 + 3600)
    gateway.submit(SetPhase("", Phase.CLOSED))
    client.rest()
    assert [order.terms.cl_ord_id for order in gateway.engine.orders.owners["ONE"].live_orders()] == ["O"]


@pytest.mark.parametrize("how", ["disconnect", "restart"])
def test_orders_are_cancelled_when_the_session_goes(gateway, how):
    client = gateway.cboe()
    client.ask("D", option("A", "59=1"), "150=0")
    client.close() if how == "disconnect" else gateway.restart()
    client = gateway.connect_cboe(seq=client.seq)
    client.ask("A", "98=0|108=30", "35=A|34=4")
    first, cancel, _ = client.ask("2", "7=2|16=0", "150=0|43=Y", "150=4|43=Y|50=TEST|57=0001|77=O", "35=4")
    assert cancel[37] == first[37] and cancel[58].startswith("A: ")


def test_over_the_rate_an_order_is_refused_and_a_replace_cancels(tmp_path):
    gateway = Gateway(tmp_path, session=[{"comp_id": "ONE", "dialect": "cboe", "max_messages_per_s": 3}])
    client = gateway.cboe()
    client.ask("D", stock("A"), "150=0")
    client.ask("D", stock("B"), "150=0")
    client.ask("D", stock("C"), "150=0")
    assert client.ask("D", stock("D"), "150=8")[0][58].startswith("K: ")
    assert client.ask("G", replace("A", "A", "38=50"), "150=4|11=A")[0][58].startswith("K: ")
    assert client.ask("G", replace("B2", "B", "38=50"), "150=4|11=B2|41=B")[0][58].startswith("K: ")
    client.ask("G", replace("A", "A", "38=50"), "35=9|11=A|41=A")
    client.ask("F", "11=X|41=C", "150=4")
    gateway.journal.close()


def test_a_replace_changes_only_what_cboe_lets_it(gateway):
    client = gateway.cboe()
    client.ask("D", stock("A", "115=ABCD|38=500|111=100|54=5|5700=OLD|1=ACCT"), "150=0")
    more = "38=400|44=10.01|54=2|111=0|5700=NEW|18=M|59=3|47=P|1=OTHER|55=MSFT|9479=v"
    wanted = "150=5|39=5|11=B|41=A|128=ABCD|38=400|44=10.01|54=2|111=100|5700=NEW|18=|59=0|47=A|1=ACCT|55=AAPL|58="
    client.ask("G", replace("B", "A", more), wanted)
    client.ask("G", replace("B", "B", "38=300|44=10.01"), "150=5|11=B|151=300")
    assert client.ask("G", replace("B", "B", "38=900|44=10.01"), "35=9|434=2")[0][58].startswith("D: ")
    assert client.ask("G", replace("C", "B", "38=25001"), "35=9")[0][58].startswith("M: ")
    refusal, _ = client.ask("G", replace("C", "B", "44=|9619=Y"), "35=9", "150=4|11=B")
    assert refusal[58].startswith("Z: Price(44): is required")


def test_a_mass_cancel_is_of_one_session_and_a_purge_of_the_member(gateway):
    one, sibling, two, port = (gateway.cboe(name) for name in ("ONE", "SIBLING", "TWO", "PURGE"))
    for client in (one, sibling, two):
        client.ask("D", option("A"), "150=0")
    one.ask("F", "11=M|7700=A", "150=4|11=A")
    one.ask("AB", spread("S"), "150=0")
    port.ask("F", f"{NOW}|7700=ASNS|7695=P1|55=XYZ", "35=8|150=M|20=3|7695=P1|7696=1|55=XYZ")
    port.ask("F", f"{NOW}|7700=AB|7695=P2", "150=M|7696=1")
    one.expect_only("150=4|11=S")
    assert (sibling.rest(), two.rest()) == ([], [])
    assert len(gateway.engine.orders.owners["TWO"].by_id) == 1
    assert "purge session" in port.ask("D", stock("A"), "150=8")[0][58]


@pytest.mark.parametrize(
    ("scope", "reset", "letter", "spared"),
    [("", "F", "f", "115=ABCD"), ("|55=AAPL", "S", "s", "55=MSFT"), ("|7698=2|7699=7|7699=8", "C", "f", "7699=9")],
)
def test_a_lockout_lasts_until_it_is_reset(gateway, scope, reset, letter, spared):
    gateway.cboe("PURGE").ask("F", f"115=AAAA|{NOW}|7700=FSL|7695=P{scope}", "150=M|7697=Y")
    gateway.restart()
    client = gateway.cboe()
    assert client.ask("D", stock("A", "7699=7"), "150=8")[0][58].startswith(f"{letter}: ")
    client.ask("D", stock("B", spared), "150=0")
    client.ask("D", stock("C", f"7699=7|7692={reset}"), "150=0")
    client.ask("D", stock("D", "7699=7"), "150=0")


@pytest.mark.parametrize(
    "fields",
    [
        "11=A|41=B",
        "7700=F",
        "7700=AML",
        "7700=X",
        "7700=AMNBCC",
        "7700=A|55=AAPL|7699=1",
        "7700=A|55=NONE",
        "7700=A" + "|7699=1" * 11,
        "7700=A|7933=ABCD",
    ],
)
def test_a_purge_is_refused(gateway, fields):
    gateway.cboe("PURGE").ask("F", f"{NOW}|7695=P|{fields}", "35=9|39=8|434=1|7695=P")


def test_the_same_purge_is_taken_twenty_times_a_second(gateway):
    port, fields = gateway.cboe("PURGE"), f"{NOW}|7700=AS|7695=P"
    assert "MassCancelID(7695): is required" in port.ask("F", f"{NOW}|7700=AS", "35=9")[0][58]
    for _ in range(20):
        port.ask("F", fields, "150=M")
    assert port.ask("F", fields, "35=9")[0][58].startswith("K: ")
    port.ask("F", fields + "|55=AAPL", "150=M")
    gateway.wait(1)
    port.ask("F", fields, "150=M")


def test_a_session_may_change_its_dialect(gateway):
    gateway.client("OWN", "FIX.4.4").order(buy("A"))
    gateway.restart(session=[{"comp_id": "OWN", "dialect": "cboe"}, *TABLES["session"][:4]])
    client = gateway.connect_cboe("OWN")
    client.ask("A", "98=0|108=30|141=Y", "35=A", "8=FIX.4.2|150=4|11=A|37=000000000001")


def test_the_defaults_are_the_dialects():
    def settings(**keys):
        session = msgspec.convert({"comp_id": "A", **keys}, SessionConfig)
        return session.cancel_on_disconnect, session.max_replaces, session.max_messages_per_s

    assert settings() == (False, 0, 0)
    assert settings(dialect="cboe") == (True, 1295, 5000)
    assert settings(dialect="cboe", cancel_on_disconnect=False, max_replaces=0, max_messages_per_s=0) == (False, 0, 0)
    with pytest.raises(msgspec.ValidationError, match="purge: is only for"):
        settings(purge=True)
