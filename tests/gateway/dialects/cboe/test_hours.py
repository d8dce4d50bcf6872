"""Cboe's values of TimeInForce for a stock's extended hours and auctions."""

import pytest

from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import Phase
from tests.gateway.dialects.cboe.rig import option, stock

NEW = "XYZ980117C00105000"  # listed on a manual schedule, and so not yet open


@pytest.mark.parametrize(
    ("code", "before", "after"),
    [*((code, True, False) for code in "01E"), *((code, True, True) for code in "56XT"), ("R", False, False)],
)
def test_the_hours_that_each_trades_in(gateway, code, before, after):
    gateway.submit(cmd.SetStockHours(extended=True), cmd.SetPhase("", Phase.PRE_MARKET))
    client, market = gateway.cboe(), gateway.engine.markets["AAPL"]
    client.ask("D", stock("A", f"59={code}" + "|126=20980104-14:30:00" * (code in "6T")), f"35=8|150=0|59={code}")
    on_book = [bool(market.bids.all_orders())]
    for phase in (Phase.OPEN, Phase.AFTER_HOURS):
        gateway.submit(cmd.SetPhase("", phase))
        on_book.append(bool(market.bids.all_orders()))
    assert on_book == [before, True, after]
    client.rest()
    assert client.ask("D", stock("LATE"), "150=8")[0][58].startswith("z: ")


@pytest.mark.parametrize(("code", "phase"), [("2", Phase.QUEUING), ("7", Phase.OPEN)])
def test_on_open_and_on_close(gateway, code, phase):
    client = gateway.cboe()
    client.ask("D", stock("NONE", f"59={code}"), "35=8|150=8")
    gateway.submit(cmd.ListEquity("AAPL", auctions=True), cmd.SetPhase("", phase))
    client.ask("D", stock("B", f"59={code}|40=1|44="), f"35=8|150=0|59={code}")
    client.ask("D", stock("S", f"59={code}|54=2|38=300"), f"35=8|150=0|59={code}")
    gateway.submit(cmd.ForceAuction("AAPL"))
    client.expect_only("35=8|11=S|32=100|9730=C", "35=8|11=B|32=100|9730=C", "35=8|11=S|150=4")


@pytest.mark.parametrize("how", ["disconnect", "restart"])
def test_auction_orders_in_stocks_outlast_the_connection(gateway, how):
    listed = [{"symbol": "AAPL", "auctions": True}, {"symbol": "XYZ"}]
    gateway.restart(equity=listed, venue={"schedule": "manual"}, option_class=[{"root": "XYZ", "series": [NEW]}])
    client = gateway.cboe()
    for order in (stock("OPEN", "59=2"), stock("CLOSE", "59=7"), stock("DAY"), option("SERIES", "59=2|202=105")):
        client.ask("D", order, "35=8|150=0")
    if how == "restart":
        gateway.restart()
    else:
        client.sock.close()
    assert {order.terms.cl_ord_id for order in gateway.engine.orders.owner("ONE").live_orders()} == {"OPEN", "CLOSE"}
