"""An away venue's correction, as Cboe's dialect, the feed and the trade report show it."""

from openbell.cli.trades import trades_in
from openbell.engine.vocabulary.commands import AmendRoutedFill, AwayQuote, RouteReport, SetRoute
from openbell.gateway.fills import fills_in
from tests.gateway.dialects.cboe.rig import Gateway, stock

X = {"name": "X", "route": {"connect": "127.0.0.1:1", "target_comp_id": "X"}}


def test_a_fill_is_corrected_after_a_snapshot(tmp_path):
    gateway = Gateway(tmp_path, away=[X])
    client = gateway.cboe()
    gateway.submit(SetRoute("X", 0, True), AwayQuote("X", "AAPL", 0, 0, 100_000, 100))
    client.ask("D", stock("B", "9303=R"), "150=0")
    (route_id,) = gateway.engine.context.routes
    gateway.submit(RouteReport(route_id, 100, 100_000, True, exec_id="E1"))
    (fill,) = client.expect_only("150=2|32=100|31=10.00")
    gateway.snapshot()
    gateway.restart()
    client = gateway.cboe()
    gateway.submit(AmendRoutedFill(route_id, "E1", "E2", 100, 99_000, 100))
    client.expect_only(f"35=UCC|20=1|19={fill[17]}|31=10.00", "150=2|32=100|31=9.90|14=100|6=9.90")
    prints = [record["execution_id"] for record in gateway.on_feed() if "execution_id" in record]
    assert len(prints) == 3 and prints[0] == prints[1] != prints[2]
    trades = trades_in(fills_in(gateway.journal.payloads()))
    assert [(one.price, one.seller, one.busted) for one in trades] == [
        ("10.00", "X", True),
        ("9.90", "X", False),
    ]
    gateway.journal.close()
