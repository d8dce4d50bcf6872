"""Logs: for people on a terminal, and as JSON lines anywhere else. Logging never raises, and never waits."""

import json
import logging
import sys
from typing import Any

import structlog
from structlog.typing import EventDict, Processor

from openbell import output


def _escape(_logger: Any, _method: str, event: EventDict) -> EventDict:
    """A client's text must not be able to start a line or move the cursor."""
    for key, value in event.items():
        if isinstance(value, str) and not value.isprintable():
            event[key] = ascii(value)[1:-1]
    return event


def _unfailing(steps: list[Processor]) -> Processor:
    def render(logger: Any, method: str, event: EventDict) -> Any:
        name = str(event.get("event"))
        try:
            line: Any = event
            for step in steps:
                line = step(logger, method, line)
        except Exception as error:
            return json.dumps({"event": name, "level": method, "details_lost": type(error).__name__})
        return line

    return render


def configure_logs() -> None:
    output.protect()
    steps: list[Processor] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    if sys.stderr.isatty():
        # The fancier traceback would print local variables, passwords among them.
        steps += [
            _escape,
            structlog.dev.ConsoleRenderer(sort_keys=False, exception_formatter=structlog.dev.plain_traceback),
        ]
    else:
        steps += [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    structlog.configure([_unfailing(steps)], logger_factory=structlog.WriteLoggerFactory(sys.stderr))
    # aiohttp logs a traceback for each malformed request, which it has already answered with a 400.
    logging.getLogger("aiohttp.server").setLevel(logging.CRITICAL)
