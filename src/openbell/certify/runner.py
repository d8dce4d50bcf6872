"""Plays cases in turn, and gives each its verdict."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread

from openbell.certify.cases.catalogue import Case
from openbell.certify.connector import Connector
from openbell.certify.transcript import printable
from openbell.certify.verdicts import Absent, Doubtful, Failed, Result, Skipped, Verdict

MAX_SUMMARY_CHARS = 1000  # it quotes the client


def not_run(case: Case, cause: str) -> Result:
    return Result(case.id, case.title, case.group, "skipped", f"Not run, because {cause}.")


def run_in_threads(cases: Sequence[Case], connectors: Sequence[Connector]) -> Iterator[Result]:
    """Each connector takes the next case when it is free, and the results come as they are ready.

    Even one gets a thread, so that a KeyboardInterrupt cannot land on a client that is half started or half ended.
    """
    remaining = iter(cases)
    outcomes: SimpleQueue[Result | Exception | None] = SimpleQueue()

    def work(connector: Connector) -> None:
        try:
            for result in run(remaining, connector):
                outcomes.put(result)
        except Exception as error:
            outcomes.put(error)
        outcomes.put(None)

    for connector in connectors:
        Thread(target=work, args=[connector], daemon=True).start()
    for _ in connectors:
        while (outcome := outcomes.get()) is not None:
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome


def run(cases: Iterable[Case], connector: Connector) -> Iterator[Result]:
    remaining = iter(cases)
    try:
        for case in remaining:
            result, error = _play(case, connector, second_try=False)
            if isinstance(error, Doubtful):
                result, error = _play(case, connector, second_try=True)
            yield result
            if isinstance(error, Absent):
                yield from (not_run(later, f"no client logged on for case {case.id}") for later in remaining)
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
