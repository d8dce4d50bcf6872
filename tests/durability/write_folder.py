"""Write a small data folder that uses every kind of command, for later versions to open.

    python -m tests.durability.write_folder [NAME]

It goes in tests/durability/folders/NAME, by default this version's. A released version's never changes.
"""

import json
import shutil
import sys
from datetime import date
from importlib.metadata import version
from pathlib import Path

from openbell.config.file import convert
from openbell.config.scripts import ScriptConfig, StepConfig
from openbell.engine.replay import rows as replay_rows
from openbell.engine.saved import rows
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import CENT, DOLLAR
from openbell.engine.vocabulary.terms import Instructions, Phase, Side, StockAuction, TradingState
from openbell.journal.batch import decode_batch, decode_commands
from openbell.journal.segments import Scan
from openbell.web.views import book_view
from tests.simulation.machine import AWAY_PORT, FIX_PORT, Machine
from tests.simulation.peers import AwayMarket
from tests.simulation.traders import LISTINGS, SERIES, SESSIONS, SPREAD, Trader, away_table
from tests.simulation.world import MS, World

FOLDERS = Path(__file__).with_name("folders")
TABLES = LISTINGS | {
    "venue": {"clock": "manual", "start_time": "2027-01-04T15:00:00Z"},
    "firm": [{"name": "STEADY", "max_order_quantity": 10_000}],
}
RATIO_SPREAD = Instructions(leg_symbols=list(SERIES[:2]), leg_ratios=[1, -2])
STOCK_ORDERS = [
    *("40=2|44=9.90", "40=2|44=9.90|59=1", "40=2|44=9.89|59=6|126=20270104-15:10:00", "40=2|44=9.88|111=100"),
    *("40=2|44=9.91|9479=I", "40=2|44=9.87|9479=I|110=200|1822=2", "40=2|44=9.86|9303=P", "40=2|44=9.85|7928=NF"),
    *("40=2|44=10.10", "40=2|44=10.10|9479=P", "40=2|44=9.84|18=f", "40=3|99=11", "40=4|99=11|44=11"),
    *("40=P|18=R", "40=P|18=P|211=-0.30", "40=P|18=M", "40=P|18=Q", "40=P|18=U|44=9.90"),
    *("40=1|59=3", "40=2|44=9|59=4", "40=2|44=9|59=2"),
]


class Script:
    def __init__(self, folder):
        self.world = world = World(0)
        self.machine = Machine(world, folder, TABLES | {"away": [away_table(AWAY_PORT, "FIX.4.2")]})
        self.machine.network.on_packet = dict.fromkeys(["feed.equities", "feed.options", "feed.complex"], len)
        self.away = AwayMarket("FIX.4.2", world.wall_ns, world.draw, lambda *_: None)  # acknowledges, and no more
        self.machine.network.outside[AWAY_PORT] = self.away
        versions = zip(SESSIONS, ("FIX.4.4", "FIX.4.2", "FIX.4.4"), strict=True)
        self.traders = [Trader(session["comp_id"], fix, world.wall_ns, world.draw) for session, fix in versions]
        self.maker, self.steady, self.nervous = self.traders

    def pause(self):
        self.machine.run_for(200 * MS)

    def log_on(self):
        self.pause()
        for trader in self.traders:
            self.machine.network.call_in(trader, FIX_PORT)
        self.pause()

    def send(self, trader, *messages):
        for message in messages:
            trader.send(*message.split(" "))
        self.pause()

    def submit(self, *commands):
        for command in commands:
            self.machine.call(lambda venue, command: venue.submit(command), command)
        self.pause()

    def run(self):
        """Most of it is done twice, so that both the snapshot and the journal after it have every kind of thing."""
        self.log_on()
        self.round("A")
        self.machine.call(lambda venue: venue.stopping.set())
        self.log_on()
        self.round("B")
        self.leave_reports_waiting()

    def round(self, tag):
        self.operate()
        self.add_names(tag)
        self.play_history(tag)
        self.trade_stocks(tag)
        self.trade_options(tag)
        self.use_scripts(tag)
        self.send(self.nervous, f"D 11={tag}1|55=AAPL|54=1|38=100|40=2|44=9", f"q 11={tag}2|530=7")
        self.send(self.steady, f"D 11={tag}ROUTED|55=MSFT|54=1|38=100|40=2|44=10.05|9303=R")

    def operate(self):
        class_rules = [CENT, 3 * DOLLAR, CENT, [0], [DOLLAR]]
        self.submit(
            *(cmd.ListEquity("OLD"), cmd.SetState("OLD", TradingState.HALTED), cmd.SetRegulatoryHalt("OLD", True)),
            *(cmd.Delist("OLD"), cmd.DefineClass("ABC", "ABC", *class_rules), cmd.SetPhase("ABC", Phase.CLOSED)),
            *(cmd.ListSeries("ABC", ["ABC351221P00010000"]), cmd.SetClassState("ABC", TradingState.HALTED)),
            *(cmd.RemoveClass("ABC"), cmd.SetMaxWidth("XYZ", 2 * DOLLAR), cmd.Appoint("MAKER", ["XYZ"])),
            *(cmd.ConfigureSession("MAKER", "MAKER", "MAKER"), cmd.ForgetHistory("NERVOUS")),
            *(cmd.SetRiskLimits("STEADY", 10_000), cmd.SetKillSwitch("NERVOUS", False)),
            cmd.Purge("NERVOUS", True, "NERVOUS", groups=[7], lockout=True),
            cmd.EndDay(0),
            *(cmd.SetSelfHelp("SLOW", True), cmd.SetSource("SLOW", True), cmd.WithdrawQuotes("SLOW")),
            *(cmd.SetShortSaleRestriction("AAPL", True), cmd.SetPriceBands("AAPL", 5 * DOLLAR, 15 * DOLLAR)),
            *(cmd.AwayQuote("FAR", symbol, 980 * CENT, 100, 1010 * CENT, 100) for symbol in ("AAPL", "MSFT")),
            *(cmd.AwayQuote("AWAY", "MSFT", 995 * CENT, 500, 1005 * CENT, 500), cmd.DropTimer(1, 0, 0, "")),
            *(cmd.AwayDepth("FAR", "AAPL", [979 * CENT, 100], []), cmd.LoseSight("FAR", False)),
            *(cmd.DropQuotes("AAPL", ["SLOW"]), cmd.SetSlow("SLOW", False), cmd.SetRoundLot("MSFT", 40)),
            cmd.SetMarketCollar(50 * CENT, 500),
            *(cmd.SetStockHours(), cmd.ListEquity("CALL", auctions=True), cmd.StartAuction("CALL", StockAuction.HALT)),
            *(cmd.ExtendAuction("CALL", 1), cmd.ForceAuction("CALL"), cmd.Delist("CALL")),
            *(cmd.StartDay(date(2027, 1, 4).toordinal()), cmd.Resume(1), cmd.Tick()),
            *(cmd.ReportCancels(), cmd.AmendRoutedFill(0, "E1", "E2", 0, 0, 0)),
        )

    def add_names(self, tag):
        session, symbol = f"NEW{tag}", f"NEW{tag}"
        self.submit(cmd.AddSession(session, session, "OPENBELL"), cmd.ListEquity(symbol), cmd.AddSymbol(symbol, DOLLAR))
        self.submit(cmd.Delist(symbol), cmd.ForgetAdditions([session], [symbol], []))

    def play_history(self, tag):
        history, now_ns = replay_rows.RowWriter(), self.machine.venue.engine.context.now_ns
        history.put(now_ns, replay_rows.ADD, 0, 1, replay_rows.BUY, 100, 5 * DOLLAR, 0)
        history.put(now_ns, replay_rows.DELETE, 0, 1, 0, 0, 0, 0)
        self.submit(cmd.BeginReplay(tag, "history.itch"), cmd.NameReplayed(["MSFT"]), cmd.PlayHistory(history.take()))

    def trade_stocks(self, tag):
        orders = [f"D 11={tag}{number}|55=AAPL|54=1|38=300|{terms}" for number, terms in enumerate(STOCK_ORDERS)]
        self.send(self.steady, *orders, f"D 11={tag}X|55=AAPL|54=5|38=100|40=2|44=10.50")
        self.send(self.maker, *(f"D 11={tag}S{n}|55=AAPL|54=2|38=50|40=2|44=9.90" for n in range(2)))
        buy, sell = ([report for report in t.reports if "32" in report][-1] for t in (self.steady, self.maker))
        parties = ["STEADY", "MAKER"], [int(buy["37"]), int(sell["37"])], [buy["11"], sell["11"]]
        self.submit(cmd.BustTrade(int(buy["17"][:-1]), "AAPL", 50, round(float(buy["31"]) * DOLLAR), *parties))
        self.send(
            self.steady,
            *(f"G 11={tag}R|41={tag}0|55=AAPL|54=1|38=400|40=2|44=9.83", f"G 11={tag}U|41={tag}1|38=1.5"),
            *(f"F 11={tag}C|41={tag}10", f"H 11={tag}1", f"D 11={tag}N|55=AAPL|54=1|38=1.5|40=2|44=9"),
        )

    def trade_options(self, tag):
        sides = [f"299={tag}{n}|55={SERIES[n]}|132={2 - n}.00|133={2 - n}.20|134=10|135=10" for n in range(2)]
        quote = f"i 117={tag}|301=2|296=1|302=1|311=XYZ|304=2|295=2|{'|'.join(sides)}"
        self.send(self.maker, quote, "Z 117=ALL|298=4", quote)
        forgotten = cmd.NewOrder("MAKER", f"{tag}GONE", SERIES[0], Side.BUY, 1, DOLLAR)
        self.submit(cmd.SetQuoteRisk("MAKER", 1000, 100, 900, 1000), cmd.ResetQuoteRisk("MAKER", []))
        self.submit(cmd.BustFill(1, 1_000_000, 1, forgotten, [], []))
        self.submit(cmd.DefineStrategy(cmd.NewOrder("", "", "", Side.BUY, 0, instructions=RATIO_SPREAD)))
        cross = f"549=2|550=1|552=2|54=1|11={tag}AGENCY|38=5|47=C|54=2|11={tag}CONTRA|38=5|47=F"
        series = SERIES[tag == "B"]
        price = f"{2 - (tag == 'B')}"
        self.send(
            self.steady,
            f"D 11={tag}OPTION|55={series}|54=1|38=5|40=2|44={price}.01|47=C|77=O|439=792",
            f"AB 11={tag}SPREAD|54=1|38=2|40=2|44=0.70|47=F|{SPREAD}",
            f"s 548={tag}|{cross}|55={series}|40=2|44={price}.10",
        )
        self.send(self.maker, f"D 11={tag}RESPONSE|55={series}|54=2|38=2|40=2|44={price}.09|47=M|59=9")

    def use_scripts(self, tag):
        """Leaves a script waiting, and an order with a fill, a replace to answer and a wait to come."""
        then = [{"do": "accept"}, {"do": "wait", "ms": 86_400_000}, {"do": "repeat"}]
        written = {"when": {"tags": {"55": "SCRIPTED"}}, "then": then, "on_replace": [{"do": "pending_replace"}]}
        stored = convert(written, ScriptConfig).stored()
        self.submit(cmd.RemoveScripts(0), cmd.ConfigureScripts([]), cmd.AddScript(stored))
        order = "55=SCRIPTED|54=1|38=100|40=2|44=9"
        self.send(self.maker, f"D 11={tag}SCRIPTED|{order}", f"G 11={tag}PENDING|41={tag}SCRIPTED|{order}")
        self.submit(cmd.TakeStep(int(self.maker.reports[-1]["37"]), StepConfig(do="fill", quantity=10).stored()))

    def leave_reports_waiting(self):
        self.steady.link.cut()
        self.nervous.link.cut()
        self.pause()
        self.send(self.maker, "D 11=LAST|55=AAPL|54=2|38=10|40=2|44=9.90")

    def expectations(self):
        """What a later version must find."""
        venue, sessions = self.machine.venue, {}
        for trader in self.traders:
            state = venue.gateway.acceptor.sessions[trader.name].state
            seen = {seq: "|".join(map("=".join, m.items())) for seq, m in trader.seen.items() if m is not None}
            numbers = {"next_in": state.next_in, "next_out": state.next_out}
            sessions[trader.name] = {"version": trader.version, **numbers, "seen": seen}
        books = {symbol: book_view(market, 1000) for symbol, market in venue.engine.markets.items()}
        away = {"routed": list(self.away.orders.values()), "away_next_out": self.away.next_out}
        return {"tables": TABLES, "sessions": sessions, "books": books, **away}


def kinds_in(folder):
    batches = (decode_commands(decode_batch(payload).commands) for _, payload in Scan(folder).records())
    return {row[0] for batch in batches for row in batch if isinstance(row, list)}


def write(folder):
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "data").mkdir(parents=True)
    script = Script(folder / "data")
    with script.machine.running():
        script.run()
        expected = script.expectations()
    missing = {*rows.KINDS, rows.NEW_ORDER, rows.CANCEL_ORDER, rows.MASS_QUOTE} - kinds_in(folder / "data")
    assert not missing, f"the script needs commands of the kinds {sorted(missing)} in engine/dispatch/"
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    write(FOLDERS / (sys.argv[1] if sys.argv[1:] else version("openbell")))
