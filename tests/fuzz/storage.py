"""The data folder: whatever a file holds, a start either recovers or raises JournalError.

An odd first byte makes the rest a whole file. An even one gives it a sound checksum, so that it gets past the check.
"""

import struct
from zlib import crc32

from openbell.journal.recovery import recover
from openbell.journal.segments import FileJournal, JournalError, list_segments
from tests.fuzz.fix import SCRIPTS, play
from tests.gateway.rig import OPTIONS, Gateway

SNAPSHOT_HEADER_BYTES = 32


def _traded(folder, scripts):
    """A venue that has run these, and where its journal ended before it did."""
    folder.mkdir()
    gateway = Gateway(folder, **OPTIONS)
    client, start = gateway.client(standard=False), gateway.journal.end
    for index, script in enumerate(scripts):
        play(client, script.encode(), b"%d" % index)
    gateway.journal.close()
    return gateway, start


def _recovers(folder):
    try:
        return not recover(folder, accept_changed_replay=True).torn
    except JournalError:
        return False


class Journal:
    def __init__(self, folder):
        self._folder = folder / "venue"
        gateway, start = _traded(self._folder, SCRIPTS[:-1])
        self._path = list_segments(self._folder)[0].path
        self._opening = self._path.read_bytes()[:start]
        self.seeds = [b"\1" + self._opening] + [b"\0" + payload for payload in gateway.journal.payloads()]

    def run(self, data):
        self._path.write_bytes(data[1:] if int.from_bytes(data[:1]) % 2 else self._opening)
        if not int.from_bytes(data[:1]) % 2:
            journal = FileJournal(self._folder, len(self._opening), False)
            journal.append(data[1:])
            journal.close()
        return _recovers(self._folder)


class Snapshot:
    def __init__(self, folder):
        self._folder = folder / "venue"
        gateway, _ = _traded(self._folder, [script.rpartition("\n")[0] or script for script in SCRIPTS[:-1]])
        self._path, self._position = gateway.snapshot(), gateway.journal.end
        self._sound = self._path.read_bytes()
        # With nothing to fall back on, a snapshot that is refused costs no replay.
        segment = list_segments(self._folder)[0].path
        segment.unlink()
        FileJournal(self._folder, self._position, False).close()
        self.seeds = [b"\1" + self._sound, b"\0" + self._sound[SNAPSHOT_HEADER_BYTES:]]

    def run(self, data):
        header = self._sound[: SNAPSHOT_HEADER_BYTES - 4] + struct.pack("<I", crc32(data[1:], self._position))
        self._path.write_bytes(data[1:] if int.from_bytes(data[:1]) % 2 else header + data[1:])
        return _recovers(self._folder)
