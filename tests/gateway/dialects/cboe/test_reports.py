"""Cboe's reports, on trades with either dialect, and its complex orders and crosses."""

import pytest

from openbell.cli.trades import trades_in
from openbell.engine.vocabulary.commands import AwayQuote, BustTrade
from openbell.engine.vocabulary.terms import Feed
from openbell.gateway.dialects.cboe.ids import spell_id
from openbell.gateway.fills import fills_in
from openbell.web.complex_busts import bust_commands, find_complex_trade, finished_quantities
from tests.gateway.dialects.cboe.rig import CALL_LEG, LEGS, NOW, PUT_LEG, cross, option, spread, stock
from tests.gateway.rig import CALL, PUT, entries, sell


def trades(gateway):
    found = trades_in(fills_in(gateway.journal.payloads()))
    return [(one.symbol, one.quantity, one.buyer, one.seller, one.busted) for one in found]


def executed(gateway, feed):
    return {
        one["execution_id"]: one["quantity"]
        for one in gateway.on_feed(feed)
        if "quantity" in one and "execution_id" in one
    }


def test_ids_are_spelled_as_in_the_specifications_examples():
    assert spell_id(0x022F395EB71E1005, 12) == b"171WC1000005"
    assert [spell_id(number, 9) for number in (28294005440239, 728557228187)] == [b"A1234B567", b"09AP05V2Z"]


def test_the_dialects_trade_and_are_copied_in_either(gateway):
    one, own = gateway.cboe(), gateway.client("OWN", "FIX.4.4")
    drop, own_drop = gateway.cboe("DROP"), gateway.client("OWNDROP", "FIX.4.4")
    (ack,) = one.ask("D", stock("A", "115=ABCD|59=1|9479=I|440=ACCT"), "150=0|9690=10.00|9691=10.00")
    own.ask("D", sell("B") + "|453=1|448=X|447=D|452=3", "150=0", "150=F|17=1S")
    one.expect_only("150=2|39=2|17=000000001|32=100|31=10.00|9730=AH|9882=HY|382=1|375=BATS")
    own_drop.expect_only("150=0|37=1|59=0|9688=ONE", "150=F|17=1B")
    drop.expect_only(
        f"17={ack[17]}|9688=ONE|9689=0001|128=ABCD|59=1|440=ACCT",
        "150=0|9688=OWN|37=000000000002",
        "150=2|17=000000001|9688=ONE",
        "150=2|17=000000001|9688=OWN|9730=R|9882=N",
    )
    assert trades(gateway) == [("AAPL", 100, "ONE", "OWN", False)]
    gateway.restart()
    one, drop = gateway.cboe(), gateway.cboe("DROP")
    gateway.pass_time(1)
    gateway.submit(BustTrade(1, "AAPL", 100, 100_000, ["ONE", "OWN"], [1, 2], ["A", "B"]))
    wanted = f"35=UCC|20=1|19=000000001|37=000000000001|11=A|55=AAPL|54=1|32=100|31=10.00|42={ack[60]}|9882=HY"
    assert one.expect_only(wanted)[0][60] != ack[60]
    drop.expect_only(wanted, "35=UCC|19=000000001|54=2|9688=OWN")
    assert trades(gateway) == [("AAPL", 100, "ONE", "OWN", True)]


def test_restatements_and_reason_letters(gateway):
    one = gateway.cboe()
    one.ask("D", stock("A", "38=300|7928=DM"), "150=0")
    one.send("D", stock("B", "54=2|7928=DM"))
    by_name = {answer[11]: answer for answer in one.rest()}
    assert by_name["A"].check("150=D|378=5|151=200|198=000000000002")[58].startswith("V: ")
    assert by_name["B"].check("150=4|198=000000000001")[58].startswith("V: ")
    assert one.ask("D", stock("C", "55=MSFT|59=3"), "150=0", "150=4")[1][58].startswith("N: ")
    gateway.submit(AwayQuote("X", "MSFT", 90_000, 100, 100_000, 100))
    assert one.ask("D", stock("D", "55=MSFT|9303=B|9479=R"), "150=0", "150=4")[1][58].startswith("L: ")
    one.ask("D", stock("PEG", "55=MSFT|40=P|18=R"), "150=0|9690=9.00")
    one.ask("D", stock("SLID", "55=MSFT|9303=B"), "150=0|9691=9.99")
    gateway.submit(AwayQuote("X", "MSFT", 91_000, 100, 101_000, 100))
    one.expect_only("150=D|378=3|11=SLID|9691=10.00")


def test_an_option_fill_names_the_other_side(gateway):
    one, two = gateway.cboe(), gateway.cboe("TWO")
    one.ask("D", option("A", "55=000001|200=|205=|201=|202=|47=L|439=792|9324=note"), "150=0|55=000001|21053=XYZ")
    two.ask("D", option("B", "54=2"), "150=0", "150=2|442=1|9730=R|9882=PC|7694=L|375=792|337=AAAA")
    one.expect_only("150=2|55=000001|47=L|77=O|439=792|9324=note|9882=PF|7694=C|375=BBBB|527=")
    assert trades(gateway) == [(CALL, 10, "ONE", "TWO", False)]


def test_a_strategy_is_defined_and_then_traded_by_name(gateway):
    one, two = gateway.cboe(), gateway.cboe("TWO")
    one.ask("c", f"11=A|{NOW}|167=MLEG|{LEGS}", "35=d|11=A|323=1|55=c00001")
    (answer,) = one.ask("c", f"11=B|{NOW}|167=MLEG|555=2|{PUT_LEG}|{CALL_LEG}".replace("624=1", "624=2"), "323=2")
    assert [(leg[654], leg[608], leg[624]) for leg in entries(answer, 654)] == [("C", "OC", "1"), ("P", "OP", "1")]
    assert one.ask("c", f"11=C|{NOW}|167=MLEG|{LEGS}".replace("612=100", "612=7"), "323=5")[0][58].startswith("Y: ")
    nine = "555=9" + f"|{CALL_LEG}" * 9
    assert "not simulated" in one.ask("AB", spread("N", legs=nine), "150=8")[0][58]
    assert "other legs" in one.ask("AB", spread("N", "55=c00001|624=2"), "150=8")[0][58]

    one.ask("AB", spread("S", "55=c00001", "555=2|564=O|564=C"), "150=0|55=c00001|167=MLEG")
    two.send("AB", spread("T", "54=2"))
    package, call, put = one.expect_only("442=3|31=2.00", "442=2|201=1|77=O", "442=2|201=0|77=C")
    assert package[17] == package[527] == call[527] == put[527]
    assert executed(gateway, Feed.COMPLEX) == {int(package[17], 36): 10}
    assert executed(gateway, Feed.OPTIONS) == {int(call[17], 36): 10, int(put[17], 36): 10}


def bust_complex(gateway, exec_id):
    trade = find_complex_trade(gateway.journal.payloads, int(exec_id, 36))
    commands = bust_commands(gateway.journal.payloads, trade, finished_quantities(gateway.engine, trade))
    gateway.submit(*commands)
    return commands


@pytest.mark.parametrize("written", ["as kept", "the other way round"])
def test_a_package_that_legs_in_has_a_fill_for_each_print_and_a_bust_for_each(gateway, written):
    one, own = gateway.cboe(), gateway.client("OWN")
    for name, size, symbol in (("A", 4, CALL), ("B", 6, CALL), ("C", 10, PUT)):
        own.order(sell(name, size, "1", symbol) + "|47=F")
    flipped = spread("S", "54=2|44=-2", LEGS.replace("624=1", "624=2"))
    _, *fills = one.ask(
        "AB",
        spread("S") if written == "as kept" else flipped,
        "150=0",
        "442=3|150=2|375=",
        "442=2|54=1|32=4|14=4|151=6|150=1|39=1|654=C",
        "442=2|54=1|32=6|14=10|151=0|150=2|39=2|654=C",
        "442=2|54=1|32=10|654=P",
    )
    assert executed(gateway, Feed.OPTIONS) == {int(fill[17], 36): int(fill[32]) for fill in fills[1:]}
    assert bust_complex(gateway, fills[2][17])[3].sign == 1
    one.expect_only(*[f"35=UCC|19={fill[17]}|32={fill[32]}|55={fill[55]}|42={fill[60]}" for fill in fills])
    assert trades(gateway) == [(symbol, size, "ONE", "OWN", True) for symbol, size in ((CALL, 4), (CALL, 6), (PUT, 10))]
    assert bust_complex(gateway, fills[0][17]) == []


def test_a_complex_trade_with_stock_between_the_dialects_is_busted(gateway):
    one, own = gateway.cboe(), gateway.client("OWN", "FIX.4.4")
    gateway.submit(AwayQuote("X", "XYZ", 999_000, 100, 1_001_000, 100))
    own.standard = False
    one.ask("AB", spread("S", "44=101", f"555=2|654=S|600=XYZ|608=E|623=100|624=1|{PUT_LEG}"), "150=0")
    own.send("AB", f"11=T|54=2|38=10|40=2|44=101|47=F|555=2|600={PUT}|623=1|624=1|600=XYZ|623=100|624=1")
    fills = one.expect_only("442=3", "442=2|55=XYZ|167=|32=1000", "442=2|167=OPT|32=10")
    assert fills[1][17].startswith("L")
    bust_complex(gateway, fills[0][17])
    one.expect_only(*[f"35=UCC|19={fill[17]}" for fill in fills])
    assert trades(gateway) == [("XYZ", 1000, "ONE", "OWN", True), (PUT, 10, "ONE", "OWN", True)]


@pytest.mark.parametrize(("msg_type", "instrument", "feed"), [("s", None, Feed.OPTIONS), ("As", LEGS, Feed.COMPLEX)])
def test_an_aim_is_answered_by_its_id_on_the_feed(gateway, msg_type, instrument, feed):
    one, two = gateway.cboe(), gateway.cboe("TWO")
    request = cross("X", instrument=f"55=XYZ|{instrument}") if instrument else cross("X")
    one.ask(msg_type, request, "150=0|11=Xb|548=X|549=1|9946=AAAA", "150=0|11=Xs|9946=BBBB")
    (auction,) = [record["auction_id"] for record in gateway.on_feed(feed) if record["type"] == "0xAD"]
    more = f"54=2|44=0.95|47=F|9370={spell_id(auction, 12).decode()}"
    two.ask(*(("AB", spread("R", more)) if instrument else ("D", option("R", more))), "150=0|59=0")
    gateway.pass_time(0.2)
    two.rest()[0].check("150=2|31=0.95|9730=Cb|548=")
    assert {answer[11]: answer[150] for answer in one.rest()} == {"Xb": "2", "Xs": "4"}


def test_a_qcc_trades_at_once_with_each_contra_order(gateway):
    one = gateway.cboe()
    contra = "78=2|11=P|77=O|47=F|80=600|1=ACCT|11=Q|80=400|47=B|77=C"
    one.send("s", cross("X", "549=2", 1000, contra=contra))
    fills = [(fill[11], fill[32], fill[77], fill[9730][1:]) for fill in one.rest() if 32 in fill]
    assert sorted(fills) == [
        ("P", "600", "O", "q"),
        ("Q", "400", "C", "q"),
        ("Xb", "400", "O", "q"),
        ("Xb", "600", "O", "q"),
    ]
    refusals = one.ask("s", cross("Y", "", 1000, contra=contra), "150=8|11=Yb", "150=8|11=P|54=2|38=600", "11=Q")
    assert "more than one contra order is valid at Cboe" in refusals[0][58]
    assert "add up" in one.ask("s", cross("Z", "38=11"), "150=8", "150=8")[0][58]


def test_the_built_in_scripts_are_spelled_within_the_dictionary(gateway):
    one, drop = gateway.cboe(), gateway.cboe("DROP")
    for script in range(100):
        one.send("D", stock(f"Z{script}", f"55=ZTEST|38={1000 + script}"))
        one.send("G", f"11=G{script}|41=Z{script}|{NOW}|38=2000|44=10")
        one.send("F", f"11=F{script}|41=Z{script}")
    gateway.pass_time(60)
    answers = one.rest()
    assert {answer[35] for answer in answers} == {"8", "9", "UCC"} == {"9"} | {copy[35] for copy in drop.rest()}
    assert {answer[20] for answer in answers if answer[35] == "UCC"} == {"1", "2"}
    assert {answer[19] for answer in answers if 19 in answer} <= {answer.get(17) for answer in answers}
    assert trades(gateway) == []


def test_a_correction_gives_the_trade_as_it_was_and_as_it_is(gateway):
    one, drop, own_drop = gateway.cboe(), gateway.cboe("DROP"), gateway.client("OWNDROP")
    own_drop.standard = False
    one.ask("D", stock("Z", "55=ZTEST|38=1033"), "150=0", "32=516", "35=UCC|20=2|32=516|6655=258|31=10.00|9620=10.00")
    drop.rest()[-1].check("35=UCC|32=516|6655=258")
    own_drop.rest()[-1].check("35=8|20=2|32=258")


def test_the_bust_of_a_filled_order_keeps_its_firm_and_account(gateway):
    one, two, drop = gateway.cboe(), gateway.cboe("TWO"), gateway.cboe("DROP")
    one.ask("D", stock("B", "115=ZZZZ|116=ACCT"), "150=0")
    two.send("D", stock("S", "54=2"))
    one.expect_only("150=2|128=ZZZZ|129=ACCT")
    gateway.submit(BustTrade(1, "AAPL", 100, 100_000, ["ONE", "TWO"], [1, 2], ["B", "S"]))
    one.expect_only("35=UCC|128=ZZZZ|129=ACCT|57=0001|50=TEST")
    drop.rest()[-1].check("35=UCC|128=ZZZZ|129=ACCT|9688=ONE|9689=0001")
