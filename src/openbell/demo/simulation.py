"""The simulation's loop. It runs until its standard input closes, which the venue's end brings about."""

import select
import time
from datetime import date
from io import FileIO
from itertools import count
from random import Random

import msgspec

from openbell.demo.away import AwayMarket
from openbell.demo.feeds import Sips
from openbell.demo.makers import Maker
from openbell.demo.plan import MAKERS, TRADERS, Added, Plan, Stage
from openbell.demo.prices import Instrument, Prices
from openbell.demo.traders import Trader

TICKS_PER_S = 20
_REFRESH_S = 10  # everything is quoted again this often, which mends whatever a halt or a fault removed
_LISTINGS_S = 300
_FEED_LEAD_S = 0.003
_NEWS = msgspec.json.Decoder(Added | Stage)


class Simulation:
    def __init__(self, plan: Plan, pipe: FileIO) -> None:
        self._pipe = pipe
        self._rate = plan.rate
        self._random = Random(plan.seed)
        self._prices = Prices(plan.seed, plan.classes)
        self._sips = Sips(plan.sips)
        self._away = [AwayMarket(away, plan.comp_id, self._sips, plan.seed) for away in plan.away]
        self._makers = [Maker(rank, plan) for rank in range(len(MAKERS))]
        self._traders = [Trader(rank, plan, self._prices, self._on_listings) for rank in range(len(TRADERS))]
        self._parties: list[AwayMarket | Maker | Trader] = [*self._away, *self._makers, *self._traders]
        self._has_listings = False

    def run(self) -> None:
        due_s = time.monotonic()
        for tick in count():
            due_s = max(due_s + 1 / TICKS_PER_S, time.monotonic())  # time that was lost is not made up
            if not self._serve_until(due_s):
                return
            self._tick(tick)

    def _serve_until(self, due_s: float) -> bool:
        while True:
            for party in self._parties:
                party.serve()
            self._flush()
            sockets = [sock.fileno() for away in self._away for sock in away.sockets()]
            select.select([self._pipe.fileno(), *sockets], [], [], max(due_s - time.monotonic(), 0))
            if not self._take_additions():
                return False
            if time.monotonic() >= due_s:
                return True

    def _take_additions(self) -> bool:
        """Returns whether the pipe is still open."""
        instruments: list[Instrument] = []
        while select.select([self._pipe], [], [], 0)[0]:
            if not (line := self._pipe.readline()).endswith(b"\n"):
                return False
            if isinstance(news := _NEWS.decode(line), Stage):
                for trader in self._traders:
                    trader.stage = news
            else:
                instruments += self._prices.add(news, date.today())
        if instruments:
            self._requote(instruments)
        return True

    def _on_listings(self, symbols: list[str]) -> None:
        self._take_additions()  # or one of these would be quoted at a price that is made up
        self._has_listings = True
        self._prices.follow(symbols, date.today())
        self._requote(self._everything())

    def _everything(self) -> list[Instrument]:
        return [*self._prices.stocks, *self._prices.series]

    def _tick(self, tick: int) -> None:
        second, within = divmod(tick, TICKS_PER_S)
        if not within:
            if second % _LISTINGS_S == 0 or not self._has_listings:
                self._traders[0].ask_for_listings()
            for away in self._away:
                if away.direct is not None:
                    away.direct.heartbeat()
        moved = self._prices.walk(1 / TICKS_PER_S, date.today())
        self._requote(self._everything() if not within and second % _REFRESH_S == 0 else moved)
        whole, fraction = divmod(self._rate / TICKS_PER_S, 1)
        for _ in range(int(whole) + (self._random.random() < fraction)):
            self._random.choice(self._traders).act()

    def _requote(self, instruments: list[Instrument]) -> None:
        """In this order, so that the makers' orders do not lock the away quotes on the way."""
        for maker in self._makers:
            maker.step_back(instruments)
        for away in self._away:
            for instrument in instruments:
                away.requote(instrument)
        self._flush()
        if instruments:
            time.sleep(_FEED_LEAD_S)
        for maker in self._makers:
            maker.quote()

    def _flush(self) -> None:
        self._sips.flush()
        for away in self._away:
            if away.direct is not None:
                away.direct.flush()
