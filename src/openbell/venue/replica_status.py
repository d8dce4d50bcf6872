"""How a replica stands, for the web side to show."""

from collections.abc import Callable

from openbell.journal.jetstream.lease import Lease
from openbell.journal.jetstream.stream import Stream


class ReplicaStatus:
    def __init__(self, stream: Stream, failure: Callable[[], str]) -> None:
        self.failure = failure  # why the process is ending, if it has failed
        self.stream = stream
        self.lease = Lease(stream.link)
        self.position: Callable[[], int] = lambda: 0
        self.is_following = False
        self.is_leader = False
        self.port_fault = ""
        self.take_overs = 0
        self.step_downs = 0
