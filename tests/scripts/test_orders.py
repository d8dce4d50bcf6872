"""Scripted orders, and where they meet the rest of the venue."""

import random

import pytest

from openbell.engine.saved.snapshot import save
from openbell.engine.scripts import orders as scripted_orders
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.terms import Phase, TradingState
from openbell.gateway.fills import fills_in
from openbell.journal.recovery import recover
from tests.gateway.rig import CALL, OPTIONS, PUT, buy, sell, stamp
from tests.scripts.rig import add, advance, ask, rows, take

LEGS = f"555=2|600={CALL}|623=1|624=1|600={PUT}|623=1|624=2"


@pytest.fixture
def client(gateway):
    return gateway.client("CLIENT1", "FIX.4.4")


def test_the_first_script_that_matches_takes_an_order_and_the_others_trade(gateway, client, other):
    add(gateway, "reject", when={"session": "CLIENT1", "tags": {"55": "AAPL", "1": "Zoë"}}, times=1)
    add(gateway, "accept, fill quantity=40 price=9.99", when={"session": "CLIENT1", "tags": {"55": "AAPL"}}, times=2)
    other.ask("D", sell("S", 500), "150=0")
    client.ask("D", buy("M", symbol="MSFT"), "150=0|9690=10.00")
    client.ask("D", buy("A"), "150=0", "150=F|32=40|31=9.99|6=9.99|151=60")
    client.ask("D", buy("B").encode().replace(b"|", b"\x01") + "\x011=Zoë\x01".encode(), "150=8|39=8|103=0")
    client.ask("D", buy("A"), "150=8|103=6")  # which does not count against the script
    client.ask("D", buy("C"), "150=0", "32=40")
    assert other.rest() == [] and gateway.shown() == ([], [(100_000, 500)])
    assert not gateway.engine.scripted.scripts.waiting
    client.ask("D", buy("D"), "150=0", "32=100|31=10.00")
    client.ask("D", buy("C"), "150=8|103=6")
    assert [fill.cl_ord_id for fill in fills_in(gateway.journal.payloads())] in (["S", "D"], ["D", "S"])


def test_a_bystanders_orders_go_only_to_a_script_that_names_it(gateway):
    gateway.restart(session=[{"comp_id": "CLIENT1", "bystander": True}])
    client = gateway.client()
    add(gateway, "reject")
    client.ask("D", buy("A"), "150=0")
    add(gateway, "fill", when={"session": "CLIENT1"})
    client.ask("D", buy("B"), "150=2")


def test_any_symbol_lists_neither_ztest_nor_what_a_script_takes(gateway):
    gateway.restart(venue={"any_symbol": True, "any_session": True})
    client = gateway.client("STRANGER", "FIX.4.4")
    add(gateway, "reject", when={"session": "STRANGER", "tags": {"55": "NEW"}})
    client.ask("e", "324=S|263=0|55=ZTEST", "326=20")
    client.ask("D", buy("A", symbol="ZTEST"), "150=0", "150=F")
    client.ask("D", buy("B", symbol="NEW"), "150=8|103=0")
    assert sorted(gateway.engine.markets) == ["AAPL", "MSFT"]


def test_the_average_price_and_the_exec_ids_follow_busts_and_corrections(gateway, client):
    add(gateway, "fill quantity=30 price=9, fill price=10, correct fill=1 price=8, bust fill=1, repeat, overfill")
    first, _, corrected, busted, repeated, _ = client.ask(
        "D",
        buy("A"),
        "6=9.00|39=1",
        "6=9.70|39=2",
        "150=G|32=30|31=8.00|6=9.40|39=2",
        "150=H|32=30|6=10.00|14=70|151=30|39=1|97=",
        "150=H|97=Y|14=70",
        "150=F|32=31|14=101|151=0|39=2",
    )
    assert (corrected[19], busted[19], repeated[17]) == (first[17], corrected[17], busted[17])
    assert len({first[17], corrected[17], busted[17]}) == 3


def test_a_step_sets_and_drops_tags_and_the_result_is_resent_and_copied(gateway):
    gateway.restart(session=[{"comp_id": "CLIENT1"}, {"comp_id": "COPY", "drop_copy_of": ["CLIENT1"]}])
    client, copy = gateway.client(standard=False), gateway.client("COPY", "FIX.4.4", standard=False)
    edits = {"set": {"14": 7, "5001": "x", "50": "DESK"}, "drop": [6, 20, 39], "text": "é"}
    add(gateway, [{"do": "fill", "quantity": 1, **edits}, {"do": "fill", "quantity": 1}], times=1)
    add(gateway, "reject")
    wanted = ["14=7|5001=x|50=DESK|6=|39=", "14=2|5001=|6=10.00"]
    sent = client.ask("D", buy("A"), *wanted)[0]
    assert "58=é".encode() in sent.raw and sent.raw.index(b"\x0150=") < sent.raw.index(b"\x0137=")
    client.ask("D", buy("B"), "150=8")
    assert copy.expect_only(*(f"9688=CLIENT1|{fields}" for fields in wanted))[0][17] == sent[17]
    client.ask("2", "7=2|16=3", *(f"43=Y|{fields}" for fields in wanted))
    client.sock.close()
    again = client.again("FIX.4.4")
    again.standard = False
    again.log_on("")
    again.ask("2", "7=2|16=2", "150=F|14=7|39=")


def test_a_cancel_stops_the_fills_that_were_to_come_but_not_a_bust(gateway, client):
    add(gateway, "accept, fill quantity=10, wait ms=5, fill quantity=10, bust")
    client.ask("D", buy("A"), "150=0", "150=F")
    assert ask(client, "F B A") == ["B,A 4 4 100 10 0"]
    advance(gateway, 5)
    assert rows(client) == ["B H 4 100 0 0 10"]


def test_a_held_order_waits_for_each_step(gateway, client):
    add(gateway, "hold")
    assert ask(client, "D A 100") == [] and ask(client, "H A") == ["A I A 100 0 100"]
    take(gateway, "accept, restate price=9.5, restate")
    client.expect_only("150=0", "150=D|378=3|44=9.50", "150=D|378=4")
    assert ask(client, "G B A 200") == ask(client, "F C B") == []
    take(gateway, "pending_cancel, replace, refuse, refuse, fill")
    assert rows(client) == ["C,A 6 6 100 0 100", "B,A 5 6 200 0 200", "C,B refused 0 2", "B F 2 200 200 0 200"]


def test_requests_that_no_script_should_answer(gateway, client, other):
    add(gateway, on_cancel="refuse", on_replace="refuse")
    order_id = client.ask("D", buy("A"), "150=0")[0][37]
    other.ask("F", f"11=B|37={order_id}", "35=9|102=1")
    client.ask("F", "11=A|41=A", "35=9|102=6|39=0")
    assert "Side(54)" in client.ask("G", sell("B") + "|41=A", "35=9|39=0")[0][58]
    assert "OrderQty(38)" in client.ask("G", buy("C", 0) + "|41=A", "35=9|39=0")[0][58]
    client.ask("G", buy("D", price="10.00001") + "|41=A", f"35=9|39=0|37={order_id}")
    client.ask("F", f"11=E|37={order_id}", "35=9|41=A|58=refused by a script")
    client.ask("G", buy("F") + "|41=A|9619=Y", "35=9", "11=A|150=4")
    client.ask("D", "11=G|55=AAPL|54=1|38=5|40=2", "150=8|37=NONE")


def test_a_market_order_fills_at_the_other_sides_best_price(gateway, client, other):
    other.ask("D", sell("S", price="12.34"), "150=0")
    add(gateway, "fill")
    client.ask("D", "11=A|55=AAPL|54=1|38=5|40=1", "31=12.34")
    client.ask("D", "11=B|55=NOPE|54=1|38=5|40=1", "31=10.00")


def test_mass_status_and_mass_cancel_cover_both_kinds_of_order(gateway):
    gateway.restart(**OPTIONS)
    client = gateway.client("CLIENT1", "FIX.4.4")
    add(gateway, when={"tags": {"1": "S"}}, on_cancel="")
    client.ask("D", buy("Z", 101, symbol="ZTEST"), "150=0")
    client.ask("D", buy("REAL"), "150=0")
    client.ask("D", sell("STOCK") + "|1=S", "150=0")
    client.ask("D", buy("OPT", 1, symbol=CALL) + "|1=S|47=C", "150=0")
    client.ask("AB", f"11=LEGS|1=S|54=1|38=2|40=2|44=-0.50|47=C|{LEGS}", "150=0|442=3|55=[N/A]")
    take(gateway, "fill quantity=1")
    client.expect_only("31=-0.50|6=-0.50|151=1")
    assert not gateway.engine.listings.strategies.created

    def statuses(scope):
        client.send("AF", f"584=M|{scope}")
        return " ".join(report[11] for report in client.rest())

    scopes = ["585=7", "585=7|54=2", "585=1|55=ZTEST", "585=1|55=AAPL", "585=2|311=XYZ", "585=5|167=MLEG"]
    assert [*map(statuses, scopes)] == ["Z REAL STOCK OPT LEGS", "STOCK", "Z", "REAL STOCK", "OPT LEGS", "LEGS"]
    client.ask("q", "11=Z|530=7", "531=0")
    client.ask("q", "11=Q1|530=1|55=ZTEST", "533=1", "11=Z|150=4")
    client.ask("q", "11=Q2|530=2|55=XYZ", "533=2", "11=OPT|150=4", "11=LEGS|150=4")
    client.ask("F", "11=C|41=STOCK")
    client.ask("q", "11=Q3|530=7", "533=2", "11=REAL|150=4", "11=STOCK|150=4", "35=9|11=C|39=4|102=0")


def test_a_purge_covers_them(gateway, client, other):
    def purged(**filters):
        events = gateway.engine.apply(cmd.Purge("CLIENT1", **filters), 0)
        assert events[-1].count == len(events) - 1 and all(event.cause is Cause.REQUESTED for event in events[:-1])
        return [event.terms.cl_ord_id for event in events[:-1]]

    client.ask("D", buy("REAL"), "150=0")
    add(gateway)
    for name, symbol in [("Z", "ZTEST"), ("A", "AAPL"), ("GTC", "AAPL|59=1")]:
        client.ask("D", buy(name, symbol=symbol), "150=0")
    other.ask("D", buy("THEIRS"), "150=0")
    assert [purged(firm="ELSE"), purged(symbol="ZTEST")] == [[], ["Z"]]
    client.ask("F", "11=C|41=REAL", "150=4")
    assert purged(keeps_gtc=True, across_sessions=True) == ["A"]


def test_a_session_that_may_reuse_its_ids(gateway, client):
    gateway.submit(cmd.ConfigureSession("CLIENT1", "CLIENT1", "CLIENT1", reuses_ids=True, lenient_replaces=True))
    client.ask("D", buy("A", 101, symbol="ZTEST"), "150=0")
    gateway.snapshot()
    assert recover(gateway.folder).state.engine.orders.owners["CLIENT1"].is_duplicate("A")
    for symbol in ("AAPL", "ZTEST"):
        client.ask("D", buy("A", symbol=symbol), "103=6")
    client.ask("G", sell("A", 50, symbol="ZTEST") + "|41=A", "150=5|11=A|54=1|38=50")
    client.ask("F", "11=B|41=A", "150=4|38=50")
    client.ask("D", buy("A", 201, symbol="ZTEST"), "150=0")
    client.ask("F", "11=B|41=A", "150=4|38=201")
    client.ask("D", buy("A"), "150=0")
    client.ask("F", "11=B|41=A", "150=4|55=AAPL")


def test_the_kill_switch_ends_and_refuses_them_and_a_halt_does_not(gateway, client):
    add(gateway, "accept, wait ms=5, fill")
    gateway.submit(cmd.SetState("AAPL", TradingState.HALTED))
    client.ask("D", buy("A"), "150=0")
    gateway.submit(cmd.SetKillSwitch("CLIENT1", True))
    advance(gateway, 5)
    client.expect_only("150=4|58=the firm's kill switch is on")
    assert "kill switch" in client.ask("D", buy("B"), "150=8")[0][58]


@pytest.mark.parametrize("crashes", [False, True])
def test_cancel_on_disconnect(gateway, crashes):
    gateway.restart(session=[{"comp_id": "CLIENT1", "cancel_on_disconnect": True}])
    client = gateway.client()
    client.ask("D", buy("A", 101, symbol="ZTEST"), "150=0")
    gateway.restart() if crashes else client.sock.close()
    again = client.again()
    again.log_on("")
    again.ask("2", "7=3|16=3", "11=A|150=4")


def test_the_days_end_and_an_expiry_time(gateway, client):
    add(gateway, "accept, hold")
    for name, terms in [("DAY", ""), ("GTD", f"|59=6|126={stamp(100)}"), ("GTC", "|59=1")]:
        client.ask("D", buy(name) + terms, "150=0")
    take(gateway, "done_for_day")
    gateway.submit(cmd.SetPhase("", Phase.CLOSED), cmd.ForgetHistory("CLIENT1"))
    take(gateway, "restate")
    advance(gateway, 101_000)
    assert rows(client) == ["GTC 3 3 100 0 100", "DAY C C 100 0 0", "GTC D 0 100 0 100", "GTD C C 100 0 0"]
    client.ask("D", buy("GTC"), "150=8|103=6")
    client.ask("D", buy("DAY"), "150=0")


@pytest.mark.long
def test_the_limits_on_orders_and_requests(gateway):
    client, most = gateway.client(standard=False), scripted_orders.MAX_ACTIVE
    add(gateway, "hold")
    gateway.submit(
        *(cmd.ScriptOrder(cmd.NewOrder("CLIENT1", f"N{n}", "X", cmd.Side.BUY, 1, 1), 1, {}) for n in range(most))
    )
    assert "10000 scripted orders" in client.ask("D", buy("A"), "150=8|103=3")[0][58]
    for number in range(scripted_orders.MAX_REQUESTS):
        client.ask("G", buy(f"R{number}", symbol="X") + "|41=N0")
    client.ask("F", "11=C|41=N0", "35=9|102=3")
    client.sock.close()
    gateway.submit(cmd.MassCancel("CLIENT1", "Q"))
    gateway.submit(cmd.ScriptOrder(cmd.NewOrder("CLIENT1", "L", "X", cmd.Side.BUY, 1, 1), 1, {}))
    take(gateway, "reject")
    assert len(gateway.engine.scripted.finished) == scripted_orders.MAX_FINISHED


@pytest.mark.parametrize("snapshots", [False, True])
def test_a_restart_in_the_middle_of_a_wait(gateway, client, snapshots):
    add(gateway, "fill quantity=10, wait ms=60000, repeat", on_replace="wait ms=70000, replace", times=2)
    fill = client.ask("D", buy("A"), "150=F")[0]
    assert ask(client, "G B A 50") == []
    if snapshots:
        gateway.snapshot()
    gateway.restart()
    client = client.again()
    client.log_on("")
    advance(gateway, 70_000)
    client.expect_only(f"97=Y|17={fill[17]}|60={fill[60]}", "150=5|11=B|41=A|38=50|14=10|151=40")
    client.ask("D", buy("C"), "150=F")
    client.ask("D", buy("D"), "150=0")
    assert gateway.recovery.warnings == []


def test_the_configurations_scripts_keep_their_counts_until_they_are_changed(gateway):
    def outcome(name, **tables):
        gateway.restart(**tables)
        client = gateway.client()
        client.send("D", buy(name))
        return client.rest()[0][150]

    reject, fill = {"times": 1, "then": [{"do": "reject"}]}, {"times": 2, "then": [{"do": "fill"}]}
    add(gateway, "pending_new")
    assert outcome("A", script=[reject, fill]) == "8"
    gateway.snapshot()
    assert [outcome("B"), outcome("C", script=[fill, reject]), outcome("D")] == ["2", "2", "A"]
    assert outcome("E", script=[fill | {"times": 5}]) == "2"
    gateway.submit(cmd.RemoveScripts(0))
    assert [outcome("F"), outcome("G", script=[])] == ["2", "0"]


STEPS = ["accept", "fill percent=30", "fill price=9.5", "overfill", "cancel", "replace", "refuse", "pending_cancel"]
STEPS += ["pending_replace", "restate percent=80", "bust", "correct percent=50 price=11", "repeat", "done_for_day"]
STEPS += ["reject", "expire", "pending_new", "hold", *["fill percent=10", "replace", "refuse"] * 2]


def test_a_clients_own_sums_agree_with_any_sequence_of_steps(gateway, client):
    """The client knows only the reports, and adds up fills, busts and corrections for itself."""
    choose, fills, names, unanswered, checked = random.Random(1), {}, {}, set(), 0
    add(gateway, "hold")
    for number in range(1200):
        if number % 12 == 0:
            client.send("D", buy(f"N{number}"))
            name = f"N{number}"
        elif choose.random() < 0.3:
            unanswered.add(f"R{number}")
            client.send(choose.choice("FGG"), buy(f"R{number}", choose.randint(1, 200)) + f"|41={name}")
        else:
            take(gateway, choose.choice(STEPS))
        for report in client.rest():
            if report[35] == "9" or report[150] in "45":
                unanswered.remove(report[11]) if 41 in report and 97 not in report else None
            if report[35] == "9" or 97 in report:
                continue
            mine, name = fills.setdefault(report[37], {}), names.setdefault(report[37], name)
            assert report.get(41, report[11]) == name
            if report[150] in "45":
                name = names[report[37]] = report[11]
            if report[150] in "GH":
                del mine[report[19]]
            if report[150] in "FG":
                mine[report[17]] = int(report[32]), float(report[31])
            filled, checked = sum(size for size, _ in mine.values()), checked + 1
            assert int(report[14]) == filled
            assert float(report[6]) == pytest.approx(sum(size * price for size, price in mine.values()) / (filled or 1))
            assert int(report[151]) == (0 if report[39] in "2348C" else max(int(report[38]) - filled, 0))
    assert checked > 200
    gateway.snapshot()
    for use_snapshots in (True, False):
        assert save(recover(gateway.folder, use_snapshots=use_snapshots).state.engine) == save(gateway.engine)
    client.send("q", "11=Q|530=7")
    unanswered -= {report[11] for report in client.rest()}
    waiting = {run.cl_ord_id for order in gateway.engine.scripted.active.values() for run in order.open_requests()}
    assert unanswered == waiting
