"""The router of a real venue process, against a scripted away venue."""

from contextlib import closing

import pytest

from tests.gateway.router.scene import Scene
from tests.support.away import AwayVenue
from tests.support.client import now

FILLED = "150=2|39=2|14=100|32=100|31=10.00"
NOTHING_DONE = "150=4|39=4|14=0"
UNKNOWN = "20=3|150=8|39=8|14=0|103=5"
NOT_RELAYED = "away fill not relayed; settle it with the venue"
AT_FAULT = "away report is at fault; take it up with the venue"


@pytest.fixture
def away():
    with closing(AwayVenue()) as away:
        yield away


@pytest.fixture
def scene(make_venue, away):
    scene = Scene(make_venue, away)
    scene.welcome("34=1|49=OPENBELL|56=X|108=30|141=|554=")
    return scene


def test_fills_are_relayed_once_even_if_they_are_late_or_too_large(scene, away):
    order = scene.route(300).check("55=AAPL|54=1|44=10.00|40=2|59=3|18=f|47=A|21=1")
    away.report(order, "150=0|39=0|14=0")
    for _ in range(2):
        away.report(order, "150=1|39=1|14=40|32=40|31=9.99|6=9.99")
    away.report(order, "150=2|39=2|14=140|32=100|31=10.00")
    scene.client.expect("11=B1|150=1|32=40|31=9.99|151=260|382=1|375=X|9730=X")
    scene.client.expect("150=1|32=60|31=10.00|14=100|151=200|6=9.996")
    assert "beyond the 100 routed" in scene.client.expect("150=1|32=40|31=10.00|14=140|151=160|38=300|375=X")[58]
    away.report(order, FILLED)
    away.report(order, "20=1|150=4|39=4|14=0")
    away.send("8", f"11=999|{FILLED}")
    assert scene.settled() == [160]
    assert [line["why"].split()[:2] for line in scene.venue.logs(NOT_RELAYED)] == [["it", "busts"], ["no", "routed"]]
    assert [line["why"] for line in scene.venue.logs(AT_FAULT)] == ["only 100 shares were routed"]
    scene.crash()
    away.welcome()
    away.report(order, "150=2|39=2|14=310|32=170|31=10.00")
    assert "raised by 10" in scene.client.expect("150=2|39=2|32=170|14=310|151=0|38=310")[58]


def test_a_bust_is_relayed_once_and_the_venues_total_is_followed(scene, away):
    order = scene.route(300)
    first = f"E{away.seq}"
    away.report(order, "150=1|39=1|14=40|32=40|31=10.00")
    fill = scene.client.expect("32=40|14=40|151=260")
    scene.crash()
    away.welcome()
    away.expect("35=H")
    for _ in range(2):
        away.report(order, f"20=1|19={first}|150=0|39=0|14=0|32=40|31=10.00")
    assert "X busted" in scene.client.expect(f"20=1|19={fill[17]}|32=40|31=10.00|14=0|151=260|38=260")[58]
    away.send("8", f"11={order[11]}|17={first}|97=Y|150=1|39=1|14=40|32=40|31=10.00")
    away.report(order, "150=4|39=4|14=30|32=30|31=9.99")
    scene.client.expect("32=30|31=9.99|14=30|151=230|38=260|6=9.99")
    assert scene.settled() == [230]


@pytest.mark.parametrize(("size", "after"), [(100, "39=2|151=0|38=100"), (300, "39=1|151=200|38=300")])
def test_a_correction_is_a_bust_and_a_new_fill_which_may_be_busted_in_turn(scene, away, size, after):
    order = scene.route(size)
    first = f"E{away.seq}"
    away.report(order, FILLED)
    fill = scene.client.expect("32=100|31=10.00")
    for _ in range(2):
        away.send("8", f"11={order[11]}|17=C1|19={first}|20=2|150=2|39=2|14=100|32=100|31=9.98")
    scene.client.expect(f"20=1|19={fill[17]}|14=0")
    corrected = scene.client.expect(f"20=0|32=100|31=9.98|14=100|6=9.98|375=X|{after}")
    away.report(order, "20=2|19=C1|150=2|39=2|14=100|32=100|31=0")
    away.report(order, f"20=1|19={first}|150=4|39=4|14=0")
    scene.client.expect(f"20=1|19={corrected[17]}|32=100|31=9.98|14=0")
    away.report(order, "97=Y|150=2|39=2|14=100")
    assert scene.settled() == [200] * (size > 100)
    assert [line["why"].split()[1] for line in scene.venue.logs(NOT_RELAYED)] == ["corrects"]


def test_fills_that_we_missed_are_priced_from_the_average_less_those_that_we_did_not(scene, away):
    scene.venue.post("/api/away-quotes", venue="X", symbol="AAPL", ask="10.10", ask_size=200)
    scene.client.order("11=B|55=AAPL|54=1|38=200|40=2|44=10.10|9303=R")
    away.report(away.expect("35=D|38=200"), "150=1|39=1|14=100|32=100|31=10.00|6=10.00")
    scene.client.expect("32=100|31=10.00")
    away.welcome()
    away.report(away.expect("35=H"), "20=3|150=2|39=2|14=200|6=10.05")
    scene.client.expect("39=2|32=100|31=10.10|6=10.05")


def test_each_thing_that_a_report_says_is_checked(scene, away):
    for fields, relayed, log, cause in [
        (f"55=MSFT|54=1|{FILLED}", [], NOT_RELAYED, "is in AAPL"),
        (f"55=AAPL|54=2|{FILLED}", [], NOT_RELAYED, "other side"),
        ("150=2|39=2|14=40|32=40|31=10.00", ["32=40"], AT_FAULT, "contradict"),
        ("150=4|39=4|14=12.5", [], AT_FAULT, "contradict"),
        ("150=4|39=4|14=99999999999", [], AT_FAULT, "contradict"),
    ]:
        away.send("8", f"11={scene.route()[11]}|{fields}")
        for fill in relayed:
            scene.client.expect(fill)
        assert "cannot say" in scene.client.expect("150=4|151=0")[58]
        assert scene.settled() == [] and cause in scene.venue.logs(log)[-1]["why"]
    for price, relayed, cause in [("10.50", "10.02", "through the routed price"), ("-3", "10.00", "no usable price")]:
        away.report(scene.route(), f"150=2|39=2|14=100|32=100|31={price}")
        scene.client.expect(f"39=2|31={relayed}")
        assert cause in scene.venue.logs(AT_FAULT)[-1]["why"]


def test_a_market_order_that_is_only_acknowledged_does_not_sweep_an_hour_later(scene, away):
    scene.quote()
    scene.client.order("11=B|55=AAPL|54=1|38=1000|40=1|9303=R")
    order = away.expect("35=D|38=100")
    away.report(order, "150=0|39=0|14=0")
    away.drain()
    scene.venue.advance(3_600_000)
    assert scene.venue.get("/api/venues")["self_help"] == ["X"]
    scene.venue.post("/api/away-quotes", venue="X", symbol="AAPL")
    scene.client.order("11=S|55=AAPL|54=2|38=900|40=2|44=15")
    away.report(order, FILLED)
    scene.client.expect("11=B|32=100|31=10.00")
    assert "does not sweep again" in scene.client.expect("11=B|150=4|14=100")[58]


def test_an_offer_below_the_lower_band_is_not_routed_to(scene):
    scene.venue.post("/api/symbols/AAPL/price-bands", lower="10.01", upper="11")
    scene.quote()
    scene.client.order("11=B|55=AAPL|54=1|38=100|40=2|44=10.02|9303=R").check("9690=10.02")
    assert scene.settled() == [100]


def test_reports_that_leave_things_out_do_not_lose_a_fill(scene, away):
    for reports, relayed, left in [
        (["150=2|39=2"], "32=100|31=10.00", []),
        (["150=2|39=2|14=0|32=100|31=9.98"], "32=100|31=9.98", []),
        (["150=1|39=1|32=40|31=9.99", "97=Y|150=1|39=1|32=40|31=9.99", "150=4|39=4"], "32=40|31=9.99", [60]),
        (["20=3|150=2|39=2|14=100|6=9.993333"], "32=100|31=9.9933", []),
        (["150=2|39=2|14=100|32=50|31=10.00|6=9.995"], "32=100|31=9.995", []),
    ]:
        order = scene.route()
        for fields in reports:
            away.report(order, fields)
        scene.client.expect(relayed)
        assert scene.settled() == left
        scene.clear()


def test_each_kind_of_reject_returns_the_shares(scene, away):
    for cancel in [
        lambda order: away.report(order, NOTHING_DONE),
        lambda order: away.send("8", f"11=THEIRS|41={order[11]}|{NOTHING_DONE}"),
    ]:
        cancel(scene.route())
        assert scene.settled() == [100]
        scene.clear()
    for refuse in [
        lambda order: away.report(order, "150=8|39=8|14=0|103=2|58=closed"),
        lambda order: away.report(order, "150=8|39=8|14=0|103=5|58=closed"),
        lambda order: away.send("3", f"45={order[34]}|371=18|373=5|58=no such ExecInst"),
        lambda order: away.send("j", f"45={order[34]}|372=D|380=4"),
        lambda order: away.send("j", f"379={order[11]}|372=D|380=4"),
    ]:
        refuse(scene.route())
        scene.client.expect("150=D|9690=10.00|9691=9.99")  # X's offer is still there
        assert scene.settled() == [100]
        scene.clear()
    assert [line["why"] for line in scene.venue.logs("routed order rejected")] == ["'closed'"] * 2


def test_cancel_replace_and_self_help_while_shares_are_away(scene, away):
    order, client = scene.route(300), scene.client
    client.send("G", "11=R|41=B1|55=AAPL|54=1|38=500|40=2|44=10.02")
    client.expect("35=8|150=E|39=E|11=R|41=B1|38=300")
    client.send("F", "11=C|41=B1")
    client.expect("35=9|434=2|102=0|11=R|41=B1")
    client.expect("35=8|150=6|39=6|11=C|41=B1")
    scene.venue.post("/api/clock", advance_ms=1000)
    assert scene.venue.get("/api/venues")["self_help"] == ["X"]
    away.report(order, FILLED)
    client.expect("150=1|39=6|11=B1|32=100")
    client.expect("150=4|11=C|41=B1|14=100|151=0")
    assert (scene.settled(), scene.venue.get("/api/venues")["self_help"]) == ([], [])


def test_a_replace_waits_for_the_answer_even_across_a_crash(scene, away):
    scene.route(300)
    scene.client.send("G", "11=R|41=B1|55=AAPL|54=1|38=500|40=2|44=9.98")
    scene.client.expect("150=E|39=E|11=R|41=B1")
    scene.crash()
    away.welcome()
    away.report(away.expect("35=H"), "150=4|39=4|14=40|32=40|31=10.00")
    scene.client.expect("150=1|39=E|11=B1|32=40")
    scene.client.expect("150=5|39=1|11=R|41=B1|38=500|44=9.98|151=460")
    assert scene.settled() == [460]


def test_a_mass_cancel_reports_on_each_order_that_it_counts(scene, away):
    order = scene.route(300)
    for number, count in enumerate([1, 0]):
        scene.client.send("q", f"11=M{number}|530=7|60={now()}")
        scene.client.expect(f"35=r|533={count}")
        assert [report[150] for report in scene.client.drain()] == ["6"] * count
    away.report(order, NOTHING_DONE)
    scene.client.expect("150=4|11=B1")


def test_a_password_reaches_the_venue_and_nothing_else(make_venue):
    with closing(AwayVenue(version="FIX.4.4")) as away:
        scene = Scene(make_venue, away, {"X_PASSWORD": "s3cr3t-word"}, password_env="X_PASSWORD", reset_on_logon=True)
        away.accept("8=FIX.4.4|554=s3cr3t-word")
        away.send("5", "58=s3cr3t-word is wrong")
        scene.problem("logon refused: '*** is wrong'")
        scene.welcome("34=1|141=Y|554=s3cr3t-word")
        away.send("3", "45=1|58=554=s3cr3t-word")
        away.report(scene.route().check("528=A|47="), "150=F|39=2|14=100|32=100|31=10.00")
        scene.client.expect("150=2|375=X")
        away.hang_up()
        scene.client.close()
        scene.venue.stop()
    files = [path for path in scene.venue.folder.rglob("*") if path.is_file()]
    assert any(b"35=A" in path.read_bytes() for path in files)
    assert [path for path in files if b"s3cr3t" in path.read_bytes()] == []


def test_a_venue_is_protected_but_not_routed_to_until_it_answers_properly(make_venue, away):
    scene = Scene(make_venue, away)
    away.accept()
    away.hang_up()
    scene.problem("no answer to our Logon")
    away.accept()
    away.sender = "OTHER"
    away.send("A", "98=0|108=30", seq=1)
    scene.problem("SenderCompID(49)=X")
    away.sender = "X"
    away.accept()
    scene.quote()
    scene.client.order("11=B|55=AAPL|54=1|38=100|40=2|44=10.02|9303=R").check("9690=10.00|9691=9.99")
    assert scene.venue.metric('openbell_route_up{venue="X"}') == 0
    away.send("A", "98=0|108=30")
    assert away.drain() == []
    assert scene.venue.metric('openbell_route_up{venue="X"}') == 1


def test_a_reset_by_either_side_ends_in_a_fresh_session(scene, away):
    away.accept("141=")
    away.send("5", "58=MsgSeqNum too low, expecting 90 but received 3")
    scene.welcome("34=1|141=Y")
    away.send("A", "98=0|108=30|141=Y", seq=1)
    away.expect("35=5")
    scene.welcome("34=1|141=Y")
    away.accept("141=")
    away.send("A", "98=0|108=30|141=Y", seq=1)
    scene.welcome("34=1|141=Y")
    away.report(scene.route(), FILLED)
    scene.client.expect("150=2")


@pytest.mark.parametrize("crash", [False, True], ids=["lost-connection", "kill-9"])
def test_a_fill_made_while_we_were_gone_is_relayed_once(scene, away, crash):
    order, missed = scene.route(300), away.seq
    away.seq += 1
    if crash:
        scene.crash()
    away.welcome("141=")
    away.expect(f"35=2|7={missed}")
    away.expect(f"35=H|11={order[11]}|55=AAPL|54=1")
    away.report(order, "20=3|150=2|39=2|14=100|6=10")
    away.report(order, f"43=Y|122={now()}|{FILLED}", seq=missed)
    scene.client.expect("150=1|32=100|14=100|375=X")
    assert scene.settled() == [200]
    assert scene.venue.logs(NOT_RELAYED) == []


@pytest.mark.parametrize("crash", [False, True], ids=["lost-connection", "kill-9"])
def test_an_order_that_was_lost_on_the_way_is_not_sent_again(scene, away, crash):
    order = scene.route()
    scene.client.order("11=S|55=AAPL|54=2|38=100|40=2|44=10.01")
    if crash:
        scene.crash()
    away.welcome()
    request = away.expect("35=H")
    away.send("2", f"7={order[34]}|16=0")
    away.expect(f"35=4|123=Y|34={order[34]}|36={request[34]}")
    away.expect("35=H|43=Y")
    away.report(order, UNKNOWN)
    again = away.expect("35=D|44=10.00")  # X's offer is still protected, so ours does not trade
    assert again[11] != order[11] and scene.client.drain() == []


def test_an_order_passed_over_by_a_gap_fill_is_asked_about(scene, away):
    order = scene.route()
    away.send("2", "7=1|16=0")
    away.expect(f"35=4|36={int(order[34]) + 1}")
    away.expect(f"35=H|11={order[11]}")
    away.report(order, UNKNOWN)
    away.report(away.expect("35=D"), NOTHING_DONE)
    assert scene.settled() == [100]


def test_an_order_whose_fate_cannot_be_learned_is_cancelled(scene, away):
    for denial in (UNKNOWN, "150=8|39=8|14=0|58=no such order"):
        order = scene.route(300)
        away.accept("141=")
        away.send("A", "98=0|108=30", seq=1)  # it has lost its numbers
        away.welcome("141=Y")
        away.report(away.expect(f"35=H|11={order[11]}"), denial)
        assert "cannot say what became of 100 shares" in scene.client.expect("150=4|14=0")[58]
        away.report(order, FILLED)
        assert "after the route had ended" in scene.client.expect("150=1|39=4|32=100|14=100|151=0")[58]
        assert scene.settled() == []


def test_so_is_one_at_a_venue_that_takes_no_status_requests(scene, away):
    scene.route()
    away.welcome()
    away.send("j", f"45={away.expect('35=H')[34]}|372=H|380=3")
    assert "cannot say" in scene.client.expect("150=4")[58]
    assert scene.settled() == []
    away.report(scene.route(), FILLED)
    scene.client.expect("150=2")


def test_so_is_one_whose_route_has_left_the_configuration(scene):
    scene.route(300)
    scene.venue.configure(away=[])
    scene.venue.kill()
    client = scene.venue.start().client()
    assert "cannot say" in client.expect("11=B1|150=4")[58]
    assert scene.venue.metric("openbell_book_orders") == 0


def test_a_configured_venue_may_be_named_in_any_letter_case(scene):
    scene.venue.post("/api/venues/x/self-help", active=True)
    scene.venue.post("/api/venues/y/self-help", active=True)
    scene.venue.post("/api/venues/x/source", source="sip")
    assert scene.venue.get("/api/venues")["self_help"] == ["X", "y"]
    assert scene.venue.post("/api/away-quotes", venue="x", symbol="AAPL", ask="10", ask_size=100)["nbbo"]["ask"] is None


def test_a_directed_order_goes_whole_and_is_a_sweep_only_if_it_says_so(scene, away):
    for name, marks, sent in [("A", "", "18="), ("B", "|18=f", "18=f")]:
        scene.client.order(f"11={name}|55=AAPL|54=1|38=500|40=2|44=10.07|9400=DIRC|100=X{marks}").check("9400=DIRC")
        away.report(away.expect(f"35=D|38=500|44=10.07|59=3|{sent}"), "150=2|39=2|14=500|32=500|31=10.05")
        scene.client.expect(f"11={name}|150=2|31=10.05|375=X")
