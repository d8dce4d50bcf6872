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

    def roll(self) -> None:
        """A trading day has ended."""

    def close(self) -> None: ...
