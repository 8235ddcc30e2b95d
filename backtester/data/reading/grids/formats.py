"""Opening a file as what its first bytes say it is: text, a workbook or Parquet, packed or not."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import pandas as pd

from backtester.data.reading.grids.delimited import split_text
from backtester.data.reading.grids.grid import MOST_BYTES, Grid, check_size
from backtester.data.reading.grids.or_library import read_or_library
from backtester.data.reading.grids.workbooks import is_workbook, open_workbook
from backtester.data.reading.spelling import words
from backtester.errors import InputError, count
from backtester.files import decode
from backtester.settings import Reading
from backtester.warning import warn

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# What macOS and Windows add to an archive.
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$)")


class _KeepingErrors(Reading):
    """See `keeping_errors`."""


def keeping_errors(reading: Reading) -> Reading:
    """Under this reading, a workbook's error cells and uncomputed formulas are texts, and not blanks."""
    return _KeepingErrors(**reading.part(Reading))


def read_bytes(path: Path) -> bytes:
    """Unpacked, unless it is a workbook."""
    try:
        _check_bytes(path, path.stat().st_size)
        return _unpacked(path, path.read_bytes())
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged or cut off ({error}). Export or download it again.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the path and its permissions."
        ) from None


def open_file(path: Path, reading: Reading) -> Grid | pd.DataFrame:
    content = read_bytes(path)
    if content.startswith(b"PAR1"):
        return _parquet(path, content)
    if is_workbook(content):
        return open_workbook(path, content, reading.sheet, keep_errors=isinstance(reading, _KeepingErrors))
    try:
        text, guessed = decode(content, reading.encoding, words.known_words)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"Cannot decode {path}: {error}. Name its encoding with --encoding, as in cp1250."
        ) from None
    del content
    if text[:200].lstrip().lower().startswith(("<!doctype", "<html", "<?xml", "{", "[{")):
        raise InputError(f"{path} is a web page, XML or JSON, not a table. Export it as CSV or Excel.")
    if (research := read_or_library(text)) is not None:
        return research
    grid = split_text(str(path), text)
    if guessed:
        warn(
            "reading",
            f"{path} is not plain UTF-8, and was read as {guessed}. If names look wrong, pass --encoding.",
        )
    return grid


def _check_bytes(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{path} holds more than the limit of {MOST_BYTES / 1024**3:g} GiB. Keep fewer assets or dates."
        )


def _unpacked(path: Path, content: bytes) -> bytes:
    for start, unpack in _UNPACKERS.items():
        if re.match(start, content):
            with unpack(io.BytesIO(content)) as file:
                parts, size = [], 0
                while part := file.read(1 << 24):
                    parts.append(part)
                    _check_bytes(path, size := size + len(part))
            return b"".join(parts)
    return _unzipped(path, content) if content.startswith(b"PK\x03\x04") else content


def _unzipped(path: Path, content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [own for own in archive.infolist() if not (own.is_dir() or _CLUTTER.search(own.filename))]
        _check_bytes(path, sum(member.file_size for member in members))
        names = [member.filename for member in members]
        if any(member.flag_bits & 1 for member in members):
            raise InputError(f"{path} is encrypted. Unzip it with its password, and give what it holds.")
        if any(name.startswith("xl/") or name == "content.xml" for name in names):
            return content
        if len(members) != 1:
            raise InputError(
                f"{path} holds {count(len(names), 'file')}, not one. Unzip it, and give a file or the folder."
            )
        try:
            return archive.read(members[0])
        except NotImplementedError:
            raise InputError(
                f"{path} is packed by a method that cannot be read, such as Deflate64. Unzip it first."
            ) from None


def _parquet(path: Path, content: bytes) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        check_size(str(path), file.metadata.num_rows, file.metadata.num_columns)
        frame: pd.DataFrame = file.read().to_pandas(memory_pool=pa.system_memory_pool())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is not a readable Parquet file ({error}). Export it again.") from None
    # Arrow's own pool would keep what it has freed, which is twice the size of the table.
    pa.default_memory_pool().release_unused()
    return frame
