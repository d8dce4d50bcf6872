"""Plays cases in turn, and gives each its verdict."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from openbell.certify.cases.catalogue import Case
from openbell.certify.connector import Connector
from openbell.certify.transcript import printable
from openbell.certify.verdicts import Absent, Doubtful, Failed, Result, Skipped, Verdict

MAX_SUMMARY_CHARS = 1000  # it quotes the client


def not_run(case: Case, cause: str) -> Result:
    return Result(case.id, case.title, case.group, "skipped", f"Not run, because {cause}.")


def run(cases: Sequence[Case], connector: Connector) -> Iterator[Result]:
    try:
        for index, case in enumerate(cases):
            result, error = _play(case, connector, second_try=False)
            if isinstance(error, Doubtful):
                result, error = _play(case, connector, second_try=True)
            yield result
            if isinstance(error, Absent):
                yield from (not_run(later, f"no client logged on for case {case.id}") for later in cases[index + 1 :])
                return
        if connector.session:
            with suppress(Failed):
                connector.session.log_out("Certification is over")
                connector.session.wait(lambda _: False, connector.session.grace_s)
    finally:
        connector.hang_up()


def _play(case: Case, connector: Connector, second_try: bool) -> tuple[Result, Exception | None]:
    connector.begin(case.id, second_try)
    verdict: Verdict = "fail"
    error: Exception | None = None
    try:
        came = case.play(connector)
        warnings = connector.session.warnings if connector.session else []
        verdict, came = ("warn", f"{came}, but {warnings[0]}") if warnings else ("pass", came)
    except (Failed, Skipped) as caught:
        verdict, came, error = "fail" if isinstance(caught, Failed) else "skipped", str(caught), caught
    finally:
        output = connector.end(sound=verdict == "pass")
    expected = "a Logon" if isinstance(error, Absent) else case.expected
    summary = f"Not graded, because {came}." if verdict == "skipped" else f"Expected {expected}; {came}."
    summary, transcript = printable(summary[:MAX_SUMMARY_CHARS]), connector.transcript
    seconds, messages = transcript.seconds(), transcript.entries()
    return Result(case.id, case.title, case.group, verdict, summary, seconds, messages, output), error
