"""Ways to damage a data folder."""

from msgspec import msgpack

from openbell.journal.recovery import recover
from openbell.journal.segments import FileJournal


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x40
    path.write_bytes(data)


def append_batch_that_replays_differently(folder):
    """It has no commands, and yet says that they caused something. Returns its position."""
    recovery = recover(folder)
    journal = FileJournal(folder, recovery.end, False)
    position = journal.append(
        msgpack.encode([[], 12345, recovery.state.last_exec_id, recovery.state.feed_sequences, []])
    )
    journal.close()
    return position
