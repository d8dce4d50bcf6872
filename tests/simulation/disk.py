"""A simulated disk. The files are real, but a sync only notes how much of each would outlast a power cut."""

import errno
import os
import stat

from tests.simulation.world import US


class Crash(SystemExit):
    """Neither the venue nor asyncio catches this kind, so the process ends right where it is."""


class Disk:
    """Stands in for the `os` module."""

    def __init__(self, world, folder):
        self.folder = folder
        self.fuse = 0  # the write or sync, counting from now, that goes wrong
        self.fault = Crash
        self._world = world
        self._safe_bytes = {}  # by inode
        self._safe_names = set()
        self._open = set()
        self._held = []  # so that no inode is used again

    def __getattr__(self, name):
        return getattr(os, name)

    def open(self, *args):
        self._open.add(descriptor := os.open(*args))
        return descriptor

    def close(self, descriptor):
        self._open.remove(descriptor)
        os.close(descriptor)

    def write(self, descriptor, data):
        if self._blows():
            os.write(descriptor, data[: self._world.up_to(len(data) + (self.fault is Crash))])
            raise self.fault(errno.ENOSPC, "simulated")
        is_short = self._world.chance(0.02)
        return os.write(descriptor, data[: 1 + self._world.up_to(len(data))] if is_short else data)

    def ftruncate(self, descriptor, size):
        os.ftruncate(descriptor, size)
        inode = os.fstat(descriptor).st_ino
        if inode in self._safe_bytes:
            self._safe_bytes[inode] = min(self._safe_bytes[inode], size)

    def fsync(self, descriptor):
        blows = self._blows()
        if not blows or self._world.chance(0.3):
            self._make_safe(descriptor)
        if blows:
            raise self.fault(errno.EIO, "simulated")
        self._world.now_ns += self._world.up_to(800 * US)

    fdatasync = fsync

    def _blows(self):
        self.fuse -= 1
        return self.fuse == 0

    def _make_safe(self, descriptor):
        status = os.fstat(descriptor)
        if stat.S_ISDIR(status.st_mode):
            self._safe_names = {path.name for path in self.folder.iterdir()}
            return
        if status.st_ino not in self._safe_bytes:
            self._held.append(os.dup(descriptor))
        self._safe_bytes[status.st_ino] = status.st_size

    def lose_process(self):
        while self._open:
            os.close(self._open.pop())

    def lose_power(self):
        for path in sorted(self.folder.iterdir()):
            status = path.stat()
            safe = self._safe_bytes.get(status.st_ino, 0)
            if path.name not in self._safe_names and self._world.chance(0.5):
                path.unlink()
            elif safe < status.st_size:
                data = path.read_bytes()
                path.write_bytes(data[:safe] + self._tear(data[safe:]))

    def _tear(self, data):
        """A file's length can reach the disk without its contents, and a later block without an earlier one."""
        at = self._world.up_to(len(data))
        return self._world.draw.choice((b"", data, data[:at], data[:at].ljust(len(data), b"\0"), bytes(at) + data[at:]))

    def discard(self):
        self.lose_process()
        while self._held:
            os.close(self._held.pop())
