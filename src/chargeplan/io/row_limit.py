"""Refusing a table that has too many rows, before it is in memory."""

import bz2
import gzip
import zipfile
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from chargeplan.core.errors import InputError

SLACK = 1000  # lines that may be titles, notes or repeated headers
_NO_CONTENT = b' \t\r\n\0,;|"'


class TooManyRows(InputError):
    """No other way of reading the file is to be tried."""


class RowLimit(NamedTuple):
    most: int
    noun: str  # for the rows
    remedy: str

    def check(self, count: int, source: str) -> None:
        if count > self.most:
            raise TooManyRows(
                f"{source} has more {self.noun} than the limit of {self.most:,}. {self.remedy}"
            )

    def check_file(self, path: Path, member: str = "") -> None:
        """Counts no further than it must. What it cannot count is left to `check`, after reading.
        `member` is a file within a zip archive."""
        damaged = OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error
        count = 0
        with suppress(*damaged), ExitStack() as stack:
            file: Any = stack.enter_context(path.open("rb"))
            magic = file.peek(4)[:4]
            if magic == b"PAR1":
                import pyarrow.parquet as pq

                count = pq.read_metadata(file).num_rows
            elif stream := _text_stream(file, magic, member):
                count = _rows(stack.enter_context(stream), self.most + SLACK + 1) - SLACK
        self.check(count, f"{path}, {member}" if member else str(path))


def _text_stream(file: IO[bytes], magic: bytes, member: str) -> Any:
    if magic[:2] == b"\x1f\x8b":
        return gzip.GzipFile(fileobj=file)
    if magic[:3] == b"BZh":
        return bz2.BZ2File(file)
    if magic == b"PK\x03\x04":
        archive = zipfile.ZipFile(file)
        names = (
            [member]
            if member
            else [
                name
                for name in archive.namelist()
                if not Path(name).name.startswith(".") and name[-1] != "/"
            ]
        )
        return archive.open(names[0]) if len(names) == 1 else None
    return None if magic == b"\xd0\xcf\x11\xe0" else file  # an old workbook


def _rows(stream: Any, enough: int) -> int:
    start = stream.peek(8)[:8].lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\0")
    if start.startswith((b"{", b"[", b"PAR1", b"PK")):  # a line of these is not a row
        return 0
    count, quoted = 0, 0
    while count < enough and (line := stream.readline(1 << 20)):
        count += not quoted and bool(line.strip(_NO_CONTENT)) and not line.startswith(b"#")
        quoted ^= line.count(b'"') & 1
    return count
