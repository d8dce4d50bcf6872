"""Runs cases in this process, against the reference client in a thread."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from openbell.certify.cases.catalogue import named
from openbell.certify.connector import Connector
from openbell.certify.line import Listener
from openbell.certify.runner import run
from tests.certify.reference import Reference

TIMEOUT_S = 4


def play(cases, start, timeout_s=TIMEOUT_S):
    with closing(Listener("127.0.0.1", 0)) as listener:
        return list(run(cases, Connector(listener, start, timeout_s, 30, lambda _: None)))


def grade(cases, client=Reference, timeout_s=TIMEOUT_S, **options):
    """Starts the client for each case."""

    def start(case_id, host, port):
        return client(host, port, **{"interval": 2 if case_id in ("4a", "6") else 30, **options}).start()

    return play(named(cases), start, timeout_s)


def grade_all(jobs):
    """Each job is a case's id and the client's options. They run at once, since they mostly wait."""
    with ThreadPoolExecutor(48) as pool:
        return list(pool.map(lambda job: grade(job[0], **job[1])[0], jobs))
