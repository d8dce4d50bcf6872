"""Mass status, definitions, trading status and single quotes, on each version."""

import pytest

from openbell.engine.vocabulary.commands import Delist, SetPhase, SetState
from openbell.engine.vocabulary.terms import Phase, TradingState
from tests.gateway.rig import CALL, PUT, VERSIONS, buy, entries, sell

LEGS = f"555=2|600={PUT}|623=2|624=2|600={CALL}|623=1|624=1"
QUOTE = f"117=Q1|55={CALL}|132=5|133=5.2|134=10|135=20"


@pytest.fixture(params=[*VERSIONS, "FIX.5.0SP2"])
def version(request):
    return request.param


@pytest.fixture
def is_42(version):
    return version == "FIX.4.2"


def test_mass_status(gateway, client, other, is_42):
    assert "drop-copy" in gateway.client("COPY").ask("AF", "584=M|585=7", "35=j")[0][58]
    client.order(buy("A") + "|1=ONE|453=1|448=JO|452=12")
    client.order(sell("B", symbol="MSFT"))
    client.order(buy("C", 1, "5", CALL) + "|47=C")
    client.order(buy("GONE"))
    client.ask("F", "11=X|41=GONE", "150=4")
    other.order(buy("THEIRS"))
    for scope, names in [
        ("7", "ABC"),
        ("7|54=2", "B"),
        ("7|1=ONE", "A"),
        ("1|55=MSFT", "B"),
        ("2|311=XYZ", "C"),
        ("5|55=[N/A]|167=CS", "AB"),
        ("8|453=1|448=JO", "A"),
        ("8|453=1|448=CLIENT1", "ABC"),
    ]:
        marks = [f"150=I|584=M|911={len(names)}|912={'Y' if name == names[-1] else 'N'}" for name in names]
        wanted = [f"11={name}|39=0|{'20=3' if is_42 else mark}" for name, mark in zip(names, marks, strict=True)]
        client.ask("AF", f"584=M|585={scope}", *wanted)
    client.ask("AF", f"584=M|585=1|55={PUT}", "37=NONE|39=8|" + ("20=3" if is_42 else "911=0|912=Y"))
    client.ask("AF", "584=M|585=1|55=NONE", "35=j|379=M|380=2|58=Symbol(55): is not listed on this venue")
    client.ask("AF", "584=M|585=4", "35=j|372=AF|380=0")


def test_definitions_of_what_is_listed(client, version, is_42):
    client.ask("c", "320=D|321=0|55=AAPL", "35=d|320=D|323=1|55=AAPL|167=CS")
    client.ask("c", "320=D|321=1|55=XYZ|167=OPT|200=209801|205=17|201=0|202=100", f"55={PUT}|201=0|202=100.00")
    client.ask("c", "320=D|321=0|55=NONE", "323=6")
    client.ask("c", "320=D|321=0", "323=5")
    listed = "323=1" if version == "FIX.4.4" else "323=4" + "|393=2" * is_42
    client.ask("c", "320=D|321=3|55=XYZ", f"{listed}|55={CALL}", f"{listed}|55={PUT}")
    client.ask("c", "320=D|321=3|167=CS", "55=AAPL", "55=MSFT")
    client.ask("c", "320=D|321=2", "167=CS", "167=OPT", *["167=MLEG"] * (not is_42))


def test_a_defined_strategy_outlasts_a_restart_and_trades_by_its_symbol(gateway, client, is_42):
    client.standard = False  # the rig's check takes no group of legs; test_over_sockets.py has QuickFIX check them
    (answer,) = client.ask("c", f"320=D|321=1|{LEGS}", "35=d|323=1|55=c00001")
    symbol, ratio, side = (311, 319, 54) if is_42 else (600, 623, 624)
    assert [(leg[symbol], leg[ratio], leg[side]) for leg in entries(answer, symbol)] == [
        (CALL, "1", "1"),
        (PUT, "2", "2"),
    ]
    gateway.restart()
    client, other = gateway.client("CLIENT1", client.version, False), gateway.client("CLIENT2", standard=False)
    client.ask("c", "320=D|321=3|167=MLEG", "55=c00001")
    other.ask(
        "c", f"320=D|321=1|146=2|311=XYZ|313=209801|314=17|315=1|316=100|319=1|54=2|311={PUT}|319=2|54=1", "323=2"
    )
    client.ask("AB", "11=A|55=c00001|54=1|38=5|40=2|44=1|47=C|555=0", "150=0|55=c00001")
    client.ask("AC", "11=B|41=A|55=c00001|44=1.05|555=0", "150=5")
    other.send("AB", f"11=S|54=2|38=5|40=2|44=1.05|47=C|{LEGS}")
    client.expect_only("11=B|442=3|32=5|31=1.05", f"55={CALL}|54=1|32=5", f"55={PUT}|54=2|32=10")
    client.ask("AB", "11=C|55=AAPL|54=1|38=5|40=2|44=1|47=C|555=0", "150=8")


def test_legs_that_make_no_strategy(gateway, client):
    assert "NoLegs(555): a strategy has" in client.ask("c", f"320=D|321=1|555=1|600={CALL}|623=1|624=1", "323=5")[0][58]
    assert gateway.engine.listings.strategies.created == 0


def test_security_status(gateway, client, is_42):
    client.ask("e", "324=N|55=NONE|263=1", "35=f|326=20")
    client.ask("e", "50=DESK|324=S|55=AAPL|263=1", "35=f|324=S|55=AAPL|325=N|326=17|57=DESK")
    client.ask("e", "324=S|55=MSFT|263=1", "35=j|379=S")
    client.ask("V", "262=M|263=1|267=1|269=0|146=1|55=AAPL", "35=W")
    client.ask("V", "262=M|263=2")
    client.ask("D", buy("A") + "|59=1", "150=0")
    for state, code in [("HALTED", 2), ("OPEN", 3), ("CLOSED", 18), ("QUEUING", 14 if is_42 else 21), ("OPEN", 17)]:
        gateway.submit(SetState("AAPL", TradingState[state]))
        client.expect_only(f"35=f|324=S|325=Y|326={code}|57=DESK")
    client.ask("e", "324=S|55=AAPL|263=2")
    client.ask("e", "324=S|55=AAPL|263=2", "35=j|380=1")
    client.ask("e", f"324=O|55={CALL}|263=1", "326=17")
    gateway.submit(SetState("AAPL", TradingState.HALTED), Delist(CALL))
    client.expect_only("324=O|326=20")


def test_trading_session_status(gateway, client, is_42):
    client.ask("g", "335=T|263=1", "35=h|335=T|336=1|325=N|340=2")
    client.ask("g", "335=O|263=1|336=XYZ", "340=2|58=XYZ: open")
    client.ask("g", "335=N|263=0|336=NONE", "35=j|380=1" if is_42 else "35=h|340=6|567=1")
    gateway.submit(SetPhase("", Phase.CLOSED))
    client.expect_only("335=T|325=Y|340=3")
    client.ask("g", "335=T|263=2")
    gateway.submit(SetPhase("", Phase.QUEUING), SetPhase("XYZ", Phase.QUEUING))
    client.expect_only("335=O|340=4")


def test_subscriptions_end_with_the_connection(gateway, client):
    client.ask("g", "335=T|263=1", "35=h")
    client.ask("e", "324=S|55=AAPL|263=1", "35=f")
    client.sock.close()
    client = gateway.client("CLIENT1", client.version)
    gateway.submit(SetPhase("", Phase.CLOSED))
    client.expect_only()
    assert not gateway.sequencer.handler.public.watched


def test_a_quote_and_its_status(gateway, client, other, is_42):
    kind = "35=b" if is_42 else "35=AI"
    none = f"{kind}|297=5|300=5" if is_42 else f"{kind}|297=9"
    client.ask("a", f"55={CALL}", none)
    assert 58 not in client.ask("S", QUOTE, f"{kind}|117=Q1|297=0")[0]
    other.ask("D", sell("S", 4, "5", CALL) + "|47=C", "150=0", "32=4")
    client.expect_only("35=8|11=Q1|32=4")
    figures = "297=0|58=bid 6 at 5.00, offer 20 at 5.20" if is_42 else "297=8|132=5.00|134=6|133=5.20|135=20"
    for scope in (f"55={CALL}", "55=XYZ", "55=[N/A]", "117=Q1|55=[N/A]"):
        client.ask("a", scope, f"{kind}|117=Q1|55={CALL}|{figures}")
    client.ask("a", "117=Q2|55=[N/A]", none)
    client.ask("a", "55=AAPL", "297=5")
    other.ask("a", f"55={CALL}", "35=b|297=5")
    client.ask("S", f"117=Q2|301=0|55={CALL}|134=0|135=0")
    client.ask("a", f"55={CALL}", none)


def test_a_quote_that_is_refused_or_says_too_much(gateway, client, version):
    assert client.ask("S", f"117=Q|55={CALL}|132=6|133=5|134=1|135=1", "297=5")[0][58].startswith("BidPx(132)")
    assert client.ask("S", f"117=Q|55={CALL}|132=6", "297=5")[0][58].startswith("BidSize(134)")
    assert client.ask("S", "117=Q|55=AAPL|132=6|134=1", "297=5")[0][58].startswith("Symbol(55)")
    client.ask("S", f"{QUOTE}|301=1|62=20980101-00:00:00", "297=0|58=not acted on here: ValidUntilTime(62)")
    gateway.client("STRICT", version).ask("S", f"{QUOTE}|62=20980101-00:00:00", "297=5")
    assert gateway.sequencer.handler.ignored.counts == {("not_acted_on", 62): 1}


def test_market_data_serves_the_types_that_it_has_and_reverses_the_route(client):
    types = "|".join(f"269={kind}" for kind in range(10))
    client.ask("V", f"50=DESK|57=TEST|262=M|263=1|267=10|{types}|146=1|55=AAPL", "35=W|57=DESK|50=TEST|268=0")
    client.ask("D", buy("A"), "150=0", "35=X|57=DESK|50=TEST|269=0|271=100")
    client.ask("V", "262=N|263=0|267=1|269=7|146=1|55=AAPL", "35=Y|281=8")
