"""A simulated away market: it quotes around the fair price, and fills routed orders against its quote."""

import socket
import time
from contextlib import suppress
from itertools import count
from random import Random

from openbell.client.fix import Peer
from openbell.client.message import FixError, Message
from openbell.demo.feeds import Itch, Pitch, Quote, Sips
from openbell.demo.plan import AwayPlan
from openbell.demo.prices import Instrument, Series
from openbell.engine.vocabulary.prices import CENT, format_price, parse_price

_NO_QUOTE = Quote(0, 0, 0, 0)
_RESET_AFTER = 20_000  # messages; the venue indexes what it has sent us until a new connection resets the numbers


class AwayMarket:
    def __init__(self, plan: AwayPlan, comp_id: str, sips: Sips, seed: int) -> None:
        self.direct = {"pitch": Pitch, "itch": Itch}[plan.protocol](plan.direct) if plan.protocol else None
        self._plan, self._comp_id, self._sips = plan, comp_id, sips
        self._random = Random(f"{seed} {plan.name}")
        self._listener = socket.socket(fileno=plan.listener)
        self._listener.setblocking(False)
        self._router: Peer | None = None
        self._quotes: dict[str, Quote] = {}
        self._instruments: dict[str, Instrument] = {}
        self._exec_ids = count(time.time_ns() // 1000)

    def sockets(self) -> list[socket.socket]:
        return [self._listener, *([self._router.sock] if self._router else [])]

    def requote(self, instrument: Instrument) -> None:
        if not (self._plan.opra_id if isinstance(instrument, Series) else self._plan.sip_id):
            return
        lot, step = (5, instrument.ticks.coarse) if isinstance(instrument, Series) else (100, CENT)
        bid = max(instrument.bid - step * (self._random.random() < 0.3), 0)
        ask = instrument.ask + step * (self._random.random() < 0.3)
        if isinstance(instrument, Series):
            bid, ask = instrument.ticks.passive(bid, 1), instrument.ticks.passive(ask, -1)
        bid_size, ask_size = lot * self._random.randint(1, 8), lot * self._random.randint(1, 8)
        self._instruments[instrument.symbol] = instrument
        quote = self._quotes[instrument.symbol] = Quote(bid, bid_size if bid else 0, ask, ask_size)
        self._sips.quote(self._plan.opra_id or self._plan.sip_id, instrument.symbol, quote)
        if self.direct is not None:
            self.direct.quote(instrument.symbol, quote)

    def serve(self) -> None:
        """Answer whatever the router has sent."""
        with suppress(BlockingIOError):
            sock = self._listener.accept()[0]
            sock.settimeout(10)
            self._hang_up()
            self._router = Peer(sock, self._plan.name, self._comp_id, "FIX.4.2")
        if self._router is not None:
            try:
                for message in self._router.poll():
                    self._answer(self._router, message)
                if self._router.seq > _RESET_AFTER:
                    self._hang_up()
            except (OSError, FixError):
                self._hang_up()  # the router calls again

    def _hang_up(self) -> None:
        if self._router is not None:
            self._router.close()
            self._router = None

    def _answer(self, router: Peer, message: Message) -> None:
        match message.get(35):
            case "A":
                router.send("A", {98: 0, 108: message[108], 141: message.get(141)})
            case "0" | "1":
                router.send("0", {112: message.get(112)})
            case "5":
                router.send("5")
            case "D":
                self._execute(router, message)
            case "H":
                self._report(router, message, "8", {20: 3, 103: 5, 58: "unknown order"})

    def _execute(self, router: Peer, order: Message) -> None:
        """Every routed order is a limit IOC."""
        quote, quantity, limit = self._quotes.get(order[55], _NO_QUOTE), int(order[38]), parse_price(order[44])
        if order[54] == "1":
            price, filled = quote.ask, min(quantity, quote.ask_size) if limit >= quote.ask else 0
        else:
            price, filled = quote.bid, min(quantity, quote.bid_size) if limit <= quote.bid else 0
        totals: dict[int, object] = {14: filled, 6: format_price(price) if filled else 0}
        if filled:
            fill = {32: filled, 31: format_price(price), 151: quantity - filled}
            self._report(router, order, "2" if filled == quantity else "1", totals | fill)
            self.requote(self._instruments[order[55]])
        if filled < quantity:
            self._report(router, order, "4", totals)

    def _report(self, router: Peer, order: Message, status: str, fields: dict[int, object]) -> None:
        identity = {37: order[11], 11: order[11], 17: next(self._exec_ids), 20: 0, 150: status, 39: status}
        router.send("8", identity | {55: order[55], 54: order[54], 38: order.get(38), 151: 0, 14: 0, 6: 0} | fields)
