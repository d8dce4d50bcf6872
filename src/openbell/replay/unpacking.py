"""A file's bytes as a stream, whatever it was compressed with."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from typing import Any

from openbell.replay.sink import HistoryError

BLOCK_BYTES = 256 << 10  # read and turned into rows at a time, in a few milliseconds
INSTALL_EXTRA = "install the databento extra, with pip install '.[databento]' in Openbell's folder"
_NOT_READ = {b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR", b"\x04\x22\x4d\x18": "LZ4"}


class Unpacked(io.RawIOBase):
    """Where the compressed data fails, the stream ends and `fault` says why, so all that came before is kept."""

    def __init__(self, file: io.BufferedReader) -> None:
        self.inner_name = ""
        self.fault = ""
        self._offset = 0
        self._source = self._open(file)

    def _open(self, file: io.BufferedReader) -> Any:
        start = file.peek(6)
        if start.startswith(b"\x1f\x8b"):
            return gzip.GzipFile(fileobj=file)
        if start.startswith(b"BZh"):
            return bz2.BZ2File(file)
        if start.startswith(b"\xfd7zXZ"):
            return lzma.LZMAFile(file)
        if start.startswith(b"\x28\xb5\x2f\xfd") or start[1:4] == b"\x2a\x4d\x18":
            return _zstd(file)
        if start.startswith(b"PK\x03\x04"):
            return self._member(file)
        for magic, name in _NOT_READ.items():
            if start.startswith(magic):
                raise HistoryError(f"this is packed with {name}; unpack it")
        return file

    def _member(self, file: io.BufferedReader) -> Any:
        """LOBSTER's archives hold a message file, a book file and a read-me."""
        try:
            archive = zipfile.ZipFile(file)
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if "[Content_Types].xml" in names:
                raise HistoryError("this is a workbook or another Office file; save it as CSV")
            names = [name for name in names if "_message" in name.lower()] or names
            if len(names) != 1:
                raise HistoryError(f"this archive holds {len(names)} files; unpack the one to play")
            self.inner_name = names[0].rpartition("/")[2]
            return archive.open(names[0])
        except (zipfile.BadZipFile, RuntimeError) as error:
            raise HistoryError(f"this archive cannot be opened: {error}") from None

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._offset

    def readinto(self, buffer: Any) -> int:
        filled = 0
        try:
            while not self.fault and filled < len(buffer) and (data := self._source.read1(len(buffer) - filled)):
                buffer[filled : filled + len(data)] = data
                filled += len(data)
        except Exception as error:  # each library has errors of its own
            cause = "is cut short" if isinstance(error, EOFError) else f"cannot be read ({error})"
            self.fault = f"offset {self._offset + filled}, unpacked: the file {cause}"
        self._offset += filled
        return filled


def _zstd(file: io.BufferedReader) -> Any:
    try:
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd
    except ImportError:
        raise HistoryError(f"this is compressed with Zstandard; unpack it, or {INSTALL_EXTRA}") from None
    return zstd.ZstdFile(file)
