"""A replay's progress: a bar on a terminal, and elsewhere a line in the log now and then."""

import asyncio
import sys
import time
from typing import Any

import structlog
from rich.console import Console
from rich.progress_bar import ProgressBar
from structlog.typing import EventDict

from openbell.replay.cursor import LINE_S
from openbell.replay.player import Player
from openbell.replay.summary import time_of_day

log = structlog.get_logger()

BAR_S = 0.2
_ERASE = "\r\x1b[K"


class Progress:
    """The bar is the terminal's last line, and makes way for each line of the log. It has no thread, since we fork."""

    def __init__(self, player: Player) -> None:
        self._player = player
        self._console = Console(file=sys.stderr)
        self._has_bar = sys.stderr.isatty() and not self._console.is_dumb_terminal
        self._is_drawn = False
        self._line_due_s = time.monotonic() + LINE_S
        if self._has_bar:
            structlog.configure([self._before_log, *structlog.get_config()["processors"]])
        self._timer = asyncio.get_running_loop().call_later(BAR_S, self._show)

    def erase(self) -> None:
        if self._is_drawn:
            self._is_drawn = False
            sys.stderr.write(_ERASE)

    def end(self) -> None:
        self._timer.cancel()
        self.erase()

    def _before_log(self, _logger: Any, _level: str, event: EventDict) -> EventDict:
        self.erase()
        return event

    def _show(self) -> None:
        player = self._player
        self._timer = asyncio.get_running_loop().call_later(BAR_S, self._show)
        share, time_text = player.cursor.progress(), time_of_day(player.now_ns())[:8]
        if self._has_bar:
            pace = "paused" if player.paused else f"x{player.speed:g}" if player.speed else "flat out"
            text = f" {share:4.0%} {time_text} {player.cursor.passed:,} rows, {pace}"
            with self._console.capture() as bar:
                self._console.print(ProgressBar(1, share, max(min(self._console.width - 50, 40), 4)), end="")
            sys.stderr.write(f"{_ERASE}{bar.get()}{text}")
            self._is_drawn = True
        elif time.monotonic() >= self._line_due_s and not player.paused:
            self._line_due_s = time.monotonic() + LINE_S
            log.info("replaying", time=time_text, percent=round(100 * share), rows=player.cursor.passed)
