"""History as short lines, played into the engine's rig; and files read to the end as such lines."""

import struct
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from openbell.engine.replay import rows
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.prices import format_price
from openbell.engine.vocabulary.tape import TimeMoved
from openbell.replay.history import Choices, History
from openbell.replay.sink import clock_text
from tests.support.engine import Rig

SHARED = Path(__file__).parents[3] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the folder of reference material is missing")
ROW = struct.Struct("<qqqqIHBB")
KINDS = {
    name: getattr(rows, name.upper().replace("-", "_"))
    for name in ["add", "reduce", "delete", "execute", "hidden", "cross", "status", "replace", "amend"]
} | {"clear": rows.CLEAR, "execute-leaving": rows.EXECUTE_LEAVING}
NAMES = {kind: name for name, kind in KINDS.items()}


class ReplayRig(Rig):
    """`history add #1 buy 100 @10.00; execute #1 40; replace #1 >2 50 @10.01; hidden 10 @10.005; status halt`."""

    def __init__(self, mirrored=False):
        super().__init__(mirrored)
        self.given(cmd.BeginReplay("source", "name"), cmd.NameReplayed([self.symbol]))

    def parse(self, line):
        if not line.startswith("history "):
            return super().parse(line)
        return cmd.PlayHistory(b"".join(self._row(*text.split()) for text in line[8:].split(";")))

    def _row(self, kind, *words):
        order = other = price = shares = side = 0
        for word in words:
            if word in ("buy", "sell"):
                side = rows.BUY if (word == "buy") != self.mirrored else rows.SELL
            elif word in ("halt", "resume"):
                shares = rows.ON if word == "halt" else rows.OFF
            elif word[0] == "#":
                order = int(word[1:])
            elif word[0] == ">":
                other = int(word[1:])
            elif word[0] == "@":
                price = self.price(word[1:])
            elif word[0] == "+":
                self.now_ns += int(word) * 1_000_000
            else:
                shares = int(word)
        return ROW.pack(self.now_ns, order, other, price, shares, 0, KINDS[kind], side)

    def send(self, command):
        command = self.parse(command) if isinstance(command, str) else command
        if isinstance(command, cmd.PlayHistory):  # which is submitted at the time that the engine has reached
            later_ns, self.now_ns = self.now_ns, self.engine.context.now_ns
            lines, self.now_ns = super().send(command), later_ns
            self.feed = [line for line in self.feed if line]
            return lines
        return super().send(command)

    def describe_public(self, event):
        return "" if isinstance(event, TimeMoved) else super().describe_public(event)


def read(path, *symbols, day=None, port=0):
    """The history, read to its end or its damage, and its rows."""
    with closing(History(path, Choices(symbols, day and date.fromisoformat(day), port))) as history:
        blocks = []
        while not history.is_read:
            blocks.append(history.read())
    return history, b"".join(blocks)


def lines(history, packed, timed=False):
    texts = []
    for time_ns, order, other, price, shares, stock, kind, side in ROW.iter_unpack(packed):
        is_named = side or NAMES[kind] in ("hidden", "cross", "status", "clear")
        words = [timed and clock_text(time_ns - history.sink.midnight_ns), NAMES[kind]]
        words += [is_named and history.sink.symbols[stock], order and f"#{order}", other and f">{other}"]
        words += [["", "buy", "sell"][side], shares, price and f"@{format_price(price)}"]
        texts.append(" ".join(str(word) for word in words if word))
    return texts
