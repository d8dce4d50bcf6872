"""`any_session` and `any_symbol`, and adding either to a running venue."""

from contextlib import closing
from datetime import date, timedelta

import msgspec
import pytest

from openbell.config.file import ConfigError
from openbell.config.sessions import SessionConfig
from openbell.config.split import for_unit, other_unit_of
from openbell.config.tables import Config
from openbell.engine.lifecycle.editions import LATEST_EDITION
from openbell.engine.vocabulary.commands import SetClassState, SetRegulatoryHalt, SetRules
from openbell.engine.vocabulary.terms import TradingState
from openbell.gateway.acceptor.access import check_exposure
from tests.gateway.rig import Gateway, buy, quote, sell
from tests.marketdata.packets import cqs, cqs_short, pitch, pitch_add
from tests.marketdata.rig import free_address, send
from tests.support.client import Client
from tests.support.initiator import Initiator
from tests.support.venue import TOKEN, wait_until
from tests.venue.standby.cluster import Cluster, Replica, roles

ANY = {"any_session": True, "any_symbol": True}
CALL, PUT = "IBM980117C00100000", "IBM980117P00100000"
DESK = {"comp_id": "DESK", "firm": "BANK", "member": "GROUP", "password_env": "DESK_PASSWORD"}


@pytest.fixture
def gateway(tmp_path, monkeypatch):
    monkeypatch.setenv("DESK_PASSWORD", "secret")
    gateway = Gateway(tmp_path, venue=ANY, session=[{"comp_id": "CLIENT1"}, DESK], equity=[{"symbol": "BRK.B"}])
    gateway.submit(SetRules(LATEST_EDITION))
    yield gateway
    gateway.journal.close()


def log_on(gateway, sender, target="EXEC", fields="141=Y", version="FIX.4.4", seq=1):
    client = gateway.connect(sender, version, seq, target)
    client.log_on(fields).check(f"49={target}|56={sender}")
    return client


def refused(gateway, sender, text, target="EXEC", fields=""):
    client = gateway.connect(sender, target=target)
    client.send("A", f"98=0|108=30|141=Y{fields}")
    client.expect_logout(text)


@pytest.mark.parametrize("from_snapshot", [False, True])
def test_strangers_and_their_symbols_outlast_a_restart(gateway, from_snapshot):
    alice = log_on(gateway, "ALICE")
    alice.order(buy("A", symbol="IBM"))
    alice.order(buy("B", 1, "1", CALL) + "|47=C")
    if from_snapshot:
        gateway.snapshot()
    gateway.restart()
    bob = log_on(gateway, "BOB", "NYSE")
    bob.ask("D", sell("A", symbol="IBM"), "150=0", "49=NYSE|150=F")
    bob.ask("D", sell("B", 1, "1", CALL) + "|47=C", "150=0", "150=F")
    alice = log_on(gateway, "ALICE", fields="", seq=alice.seq)
    alice.ask("2", "7=4|16=5", "49=EXEC|56=ALICE|43=Y|11=A|150=F", "49=EXEC|11=B|150=F")


def test_each_pair_of_comp_ids_is_a_session(gateway):
    orders, quotes = log_on(gateway, "ALICE"), log_on(gateway, "ALICE", "QUOTES")
    orders.order(buy("A", symbol="IBM"))
    quotes.order(buy("A", symbol="IBM")).check("49=QUOTES|56=ALICE|34=2")
    refused(gateway, "ALICE", "ALICE at QUOTES is already logged on", "QUOTES")
    assert gateway.engine.orders.owners["ALICE at QUOTES"].firm == "ALICE"
    orders.target = "QUOTES"
    orders.ask("0", "", "35=3|373=9", "35=5")


def test_a_stranger_takes_no_name_that_is_another_sessions(gateway):
    refused(gateway, "DESK", "Password(554)")
    refused(gateway, "BANK", "another session's firm")
    refused(gateway, "GROUP", "another session's firm")
    refused(gateway, "A B", "no spaces")
    refused(gateway, "A", "TargetCompID(56) must be 1 to 64", "T" * 65)
    assert not gateway.engine.additions.sessions
    log_on(gateway, "DESK", fields="141=Y|554=secret").order(buy("A", symbol="IBM"))
    gateway.restart(session=[{"comp_id": "CLIENT1"}])
    refused(gateway, "DESK", "was removed")
    gateway.acceptor.add(SessionConfig(comp_id="DESK"))
    log_on(gateway, "DESK", "OTHER").expect_only("49=OTHER|11=A|150=4")


def test_the_configuration_outranks_what_was_added(gateway):
    for name in ("ALICE", "BOB"):
        log_on(gateway, name).order(buy("A", symbol="IBM"))
    gateway.restart(session=[DESK | {"comp_id": "ALICE", "firm": "BOB"}], equity=[{"symbol": "IBM"}])
    assert len(gateway.shown("IBM")[0]) == 1
    refused(gateway, "ALICE", "Password(554)")
    refused(gateway, "BOB", "was removed")
    gateway.restart(session=[{"comp_id": "CLIENT1"}], equity=[{"symbol": "AAPL"}])
    assert list(gateway.engine.markets) == ["AAPL"] and list(gateway.acceptor.sessions) == ["CLIENT1"]


def test_turning_the_settings_off_shuts_strangers_out_and_loses_nothing(gateway):
    log_on(gateway, "ALICE").order(buy("A", symbol="IBM"))
    gateway.restart(venue={})
    refused(gateway, "ALICE", "any_session, which is off")
    client = gateway.client()
    client.ask("D", sell("A", symbol="IBM"), "150=0", "150=2")
    client.ask("D", sell("B", symbol="GE"), "150=8")


def test_the_limits(gateway):
    gateway.restart(venue=ANY | {"max_added_sessions": 1, "max_added_symbols": 1})
    alice = log_on(gateway, "ALICE")
    refused(gateway, "BOB", "max_added_sessions")
    alice.order(buy("A", symbol="IBM"))
    for msg_type, fields, answer in (
        ("D", buy("B", symbol="GE"), "150=8"),
        ("V", "262=M|263=0|264=1|267=1|269=0|146=1|55=GE", "35=Y"),
        ("e", "324=S|263=0|55=GE", "35=f"),
        ("c", "320=D|321=0|55=GE", "35=d"),
        ("i", quote(1, 2, symbol=CALL), "35=b"),
    ):
        assert b"max_added_symbols" in alice.ask(msg_type, fields, answer)[0].raw


LEGS = f"555=2|600={CALL}|623=1|624=1|600={PUT}|623=1|624=1"
SIDES = "552=2|54=1|11=A|38=1|47=C|54=2|11=B|38=1|47=C"


@pytest.mark.parametrize(
    ("msg_type", "fields", "answer", "listed"),
    [
        ("D", "11=A|55=IBM|167=OPT|541=20980117|201=1|202=100|54=1|38=1|40=2|44=1|47=C", "150=0", [CALL]),
        ("AB", f"11=A|54=1|38=1|40=2|44=1|47=C|{LEGS}", "150=0", [CALL, PUT]),
        ("s", f"548=X|549=2|550=1|{SIDES}|55={CALL}|40=2|44=1", "35=8", [CALL]),
        ("i", quote(1, 2, symbol=CALL), "35=b|297=0", [CALL]),
        ("V", f"262=M|263=1|264=1|267=1|269=0|146=2|55=GE|55={PUT}", "35=W", ["GE", PUT]),
        ("e", f"324=S|263=0|55={CALL}", "326=17", [CALL]),
        ("c", "320=D|321=0|55=GE", "323=1", ["GE"]),
        ("c", f"320=D|321=1|{LEGS}", "323=1", [CALL, PUT]),
        ("x", "320=L|559=0|55=GE", "560=0", ["GE"]),
        ("F", "11=A|41=B|55=GE|54=1", "35=9", []),
    ],
)
def test_what_lists_a_symbol(gateway, msg_type, fields, answer, listed):
    client = log_on(gateway, "ALICE")
    client.standard = False
    client.send(msg_type, fields)
    client.expect(answer)
    assert list(gateway.engine.additions.symbols) == listed
    assert all(gateway.engine.markets[symbol].state is TradingState.OPEN for symbol in listed)


@pytest.mark.parametrize(
    ("symbol", "cause"),
    [
        ("ibm", "capitals"),
        ("TOOLONGNAME", "1 to 8"),
        ("BRK/B", "listed as BRK.B"),
        ("IBM200117C00100000", "expired on 2020-01-17"),
        ("IBM981317C00100000", "not a date"),
        ("ibm980117C00100000", "capitals"),
    ],
)
def test_what_cannot_be_listed(gateway, symbol, cause):
    assert cause in log_on(gateway, "ALICE").ask("D", buy("A", symbol=symbol), "150=8|103=1")[0][58]
    assert list(gateway.engine.markets) == ["BRK.B"]


def test_a_new_series_is_no_way_round_its_classs_halt(gateway):
    client = log_on(gateway, "ALICE")
    client.ask("e", f"324=S|263=0|55={CALL}", "326=17")
    gateway.submit(SetClassState("IBM", TradingState.HALTED))
    client.ask("e", f"324=S|263=0|55={PUT}", "326=2")


def test_listing_an_underlying_does_not_end_its_halt(gateway):
    client = log_on(gateway, "ALICE")
    client.ask("e", f"324=S|263=0|55={CALL}", "326=17")
    gateway.submit(SetRegulatoryHalt("IBM", True))
    for symbol in ("IBM", CALL, PUT):
        client.ask("e", f"324=S|263=0|55={symbol}", "326=2")
    gateway.submit(SetRegulatoryHalt("IBM", False))
    client.ask("e", "324=S|263=0|55=IBM", "326=17")


def test_each_unit_lists_only_its_own(gateway):
    units = [{"name": "A", "from": "A"}, {"name": "N", "from": "N"}, {"name": "ODD", "symbols": ["GE"]}]
    config = for_unit(msgspec.convert({"venue": ANY, "unit": units}, Config), "A")
    assert [other_unit_of(config)(name)[:8] for name in ("IBM", "NKE", "GE")] == ["", "unit N (", "unit ODD"]
    gateway.restart(venue=ANY | {"unit": "A"}, unit=msgspec.to_builtins(config.unit))
    client = log_on(gateway, "ALICE")
    client.order(buy("A", symbol="IBM"))
    assert "NKE trades on unit N" in client.ask("D", buy("B", symbol="NKE980117C00100000"), "150=8")[0][58]


def test_beyond_loopback(gateway, monkeypatch):
    tables = {"fix": {"listen": "0.0.0.0:9878"}, "session": [DESK]}
    with pytest.raises(ConfigError, match="any_session"):
        check_exposure(msgspec.convert(tables | {"venue": ANY}, Config))
    check_exposure(msgspec.convert(tables | {"venue": ANY | {"allow_unauthenticated": True}}, Config))
    monkeypatch.setenv("OTHER_PASSWORD", "other")
    gateway.acceptor.add(SessionConfig(comp_id="OPEN"))
    gateway.acceptor.add(SessionConfig(comp_id="SHUT", password_env="OTHER_PASSWORD"))
    gateway.sequencer.commit()
    gateway.restart(venue={}, **tables)
    refused(gateway, "OPEN", "beyond loopback", "OPENBELL")
    refused(gateway, "SHUT", "Password(554)", "OPENBELL")
    with pytest.raises(ValueError, match="beyond loopback"):
        gateway.acceptor.add(SessionConfig(comp_id="MORE"))
    monkeypatch.delenv("OTHER_PASSWORD")
    refused(gateway, "SHUT", "OTHER_PASSWORD is not set", "OPENBELL", "|554=other")


def test_an_operator_adds_both_and_they_keep_the_hours(make_venue, run, monkeypatch):
    def states():
        return [venue.book(symbol)["state"] for symbol in ("IBM", call)]

    def admin(*args, status=0):
        return run("admin", *args, "--url", venue.url, status=status)

    monkeypatch.setenv("OPENBELL_ADMIN_TOKEN", TOKEN)
    call, monday = "IBM270105C00100000", date(2027, 1, 4)
    settings = {"schedule": "us", "clock": "manual", "start_time": f"{monday}T10:00:00-05:00"}
    venue = make_venue(venue=settings).start()
    admin("add-session", "DESK9", "--firm", "CLIENT1")
    assert "already" in admin("add-session", "DESK9", status=1).stderr
    assert "1 to 8" in admin("add-symbols", "GE", "NOT A TICKER", status=1).stderr
    admin("add-symbols", "ibm", call, "AAPL")
    assert venue.http("POST", "/api/sessions", {"comp_id": "A B"})[0] == 400
    assert venue.post("/api/sessions", comp_id="COPY", drop_copy_of=["DESK9"])["origin"] == "operator"
    assert states() == ["open", "open"]
    copy = venue.client("COPY")
    venue.client("DESK9").order(buy("A", symbol="IBM") + "|59=1")
    copy.expect("11=A|150=0")
    assert venue.get("/api/instruments?prefix=I")["stocks"][0]["symbol"] == "IBM"
    assert (venue.metric("openbell_fix_sessions_added"), venue.metric("openbell_instruments_added")) == (2, 2)
    venue.post("/api/clock", set=f"{monday}T17:00:00-05:00")
    assert states() == ["closed", "closed"]
    venue.post("/api/clock", set=f"{monday + timedelta(1)}T05:00:00-05:00")
    venue.stop()
    venue.start()
    assert states() == ["queuing", "queuing"] and venue.book("IBM")["bids"][0]["cl_ord_id"] == "A"
    venue.post("/api/clock", set=f"{monday + timedelta(2)}T10:00:00-05:00")
    instruments = venue.get("/api/instruments?prefix=I")
    assert instruments["stocks"][0]["state"] == "open" and instruments["classes"] == []
    assert venue.metric("openbell_instruments_added") == 1
    venue.client("DESK9")


def test_the_away_feeds_take_up_a_new_symbol(make_venue):
    direct, sip = free_address(), free_address()
    away = [{"name": "BZX", "direct": {"a": direct, "max_latency_ms": 0, "max_silence_ms": 0}}]
    venue = make_venue(away=away, sip={"cqs": [{"a": sip}], "max_silence_ms": 0}).start()
    send(direct, pitch(1, pitch_add(1, "S", 100, 250_500, "BAC+"), pitch_add(2, "S", 100, 100_000)))
    wait_until(lambda: venue.book()["nbbo"]["ask"], "the packet to be read")
    assert venue.post("/api/symbols", symbols=["BAC.WS", "BAC/WS", "BAC-L"]) == {"listed": ["BAC.WS", "BAC-L"]}
    assert venue.post("/api/symbols", symbol="BAC-L") == {"listed": []}
    assert venue.request("POST", "/api/symbols", {"symbol": "GE", "symbols": ["F"]})[0] == 400
    wait_until(lambda: venue.book("BAC.WS")["nbbo"]["ask"] == "25.05", "the quote from before the listing")
    send(sip, cqs(1, cqs_short("P", 2000, 2005, "BACpL")))
    wait_until(lambda: venue.book("BAC-L")["nbbo"]["bid"] == "20.00", "the SIP's quote")


@pytest.mark.long
def test_a_standby_takes_over_strangers_and_their_symbols(tmp_path):
    with Cluster(tmp_path) as cluster:
        tables = {"journal": cluster.journal, "venue": ANY}
        with closing(Replica(tmp_path / "a", **tables)) as a, closing(Replica(tmp_path / "b", **tables)) as b:
            a.launch()
            b.launch()
            leader, standby = roles((a, b))
            with closing(Client(leader.fix_port, "ALICE", "EXEC")) as alice:
                alice.log_on("141=Y")
                alice.order(buy("A", 1, "1", CALL) + "|47=C")
                leader.kill()
            wait_until(standby.is_ready, "the standby to take over", 60)
            with closing(Client(standby.fix_port, "ALICE", "EXEC", seq=alice.seq)) as alice:
                alice.log_on("").check("34=3|49=EXEC")
                alice.send("F", f"11=B|41=A|55={CALL}|54=1")
                alice.expect("49=EXEC|150=4")


@pytest.mark.long
def test_quickfix_comes_with_another_venues_numbers_and_recovers_a_fill(make_venue, tmp_path):
    pytest.importorskip("quickfix")
    for is_last, venue in enumerate([make_venue(venue=ANY).start(), make_venue(venue=ANY).start()]):
        with Initiator(tmp_path, venue.fix_port, "BANZAI", "FIX.4.4", "EXEC") as initiator:
            initiator.request("D", buy(f"A{is_last}", symbol="IBM"))
            initiator.expect(f"11=A{is_last}|150=0")
            initiator.settle()
    assert [order["cl_ord_id"] for order in venue.book("IBM")["bids"]] == ["A1"]
    venue.kill()
    venue.start()
    seller = Client(venue.fix_port, "SELLER", "ANYONE")
    seller.log_on("141=Y")
    seller.order(sell("S", symbol="IBM"))
    seller.close()
    with Initiator(tmp_path, venue.fix_port, "BANZAI", "FIX.4.4", "EXEC") as initiator:
        initiator.expect("49=EXEC|56=BANZAI|43=Y|11=A1|150=F")
