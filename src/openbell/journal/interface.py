"""What a running venue needs of its journal, whether that is files or a JetStream stream."""

from collections.abc import Iterator
from typing import Protocol


class Journal(Protocol):
    end: int  # the position that the next batch will have

    def append(self, payload: bytes) -> int:
        """Returns the batch's position, once it is as safe as the configuration asks."""

    def read(self, position: int) -> bytes: ...

    def payloads(self) -> Iterator[bytes]:
        """Every batch that is still kept. Another thread may use it."""

    def between(self, first: int, last: int) -> Iterator[bytes]:
        """The same, from the batch at one position to that at another."""

    def first_kept(self) -> int:
        """Nothing before this position is left. It may understate."""

    def roll(self) -> None:
        """Start a new segment, as at the end of a trading day."""

    def close(self) -> None: ...
