"""Opening a file as what its first bytes say it is: text, a workbook or Parquet, packed or not."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import pandas as pd

from backtester.data.reading.delimited import split_text
from backtester.data.reading.grid import MOST_BYTES, Grid, check_size
from backtester.errors import InputError, did_you_mean, listing
from backtester.files.text import decode
from backtester.settings import Reading

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def open_file(path: Path, reading: Reading) -> Grid | pd.DataFrame:
    try:
        _check_bytes(path, path.stat().st_size)
        content = _unpacked(path, path.read_bytes())
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged or cut off ({error}). Export or download it again.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the path and its permissions."
        ) from None
    if content.startswith(b"PAR1"):
        return _parquet(path, content)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(path, content, reading.sheet)
    try:
        text, guessed = decode(content, reading.encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"Cannot decode {path}: {error}. Name its encoding with --encoding, as in cp1250."
        ) from None
    del content
    if text[:200].lstrip().lower().startswith(("<!doctype", "<html", "<?xml", "{", "[{")):
        raise InputError(f"{path} is a web page, XML or JSON, not a table. Export it as CSV or Excel.")
    grid = split_text(str(path), text)
    if guessed:
        grid.notes.append(
            f"{path} is not plain UTF-8, and was read as {guessed}. If names look wrong, pass --encoding."
        )
    return grid


def _check_bytes(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{path} holds more than the limit of {MOST_BYTES / 1024**3:g} GiB. Keep fewer assets or dates."
        )


def _unpacked(path: Path, content: bytes) -> bytes:
    for start, unpack in _UNPACKERS.items():
        if content.startswith(start):
            with unpack(io.BytesIO(content)) as file:
                parts, size = [], 0
                while part := file.read(1 << 24):
                    parts.append(part)
                    _check_bytes(path, size := size + len(part))
            return b"".join(parts)
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            _check_bytes(path, sum(member.file_size for member in members))
            if len(members) == 1:
                return archive.read(members[0])
    return content


def _parquet(path: Path, content: bytes) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        check_size(str(path), file.metadata.num_rows, file.metadata.num_columns)
        frame: pd.DataFrame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is not a readable Parquet file ({error}). Export it again.") from None
    return frame


def _workbook(path: Path, content: bytes, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            hint = did_you_mean(sheet, book.sheet_names) or f" It has {listing(book.sheet_names)}."
            raise InputError(f"{path} has no sheet '{sheet}'.{hint}")
        tables = {}
        for name in [sheet] if sheet else book.sheet_names:
            page = book.get_sheet_by_name(name)
            check_size(str(path), page.total_height, page.total_width)
            tables[name] = page.to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(
            f"{path} is not a readable workbook ({error}). Unzip it, or save it as .xlsx or CSV."
        ) from None
    # Covers and notes have no run of rows with numbers in them.
    filled = [
        name for name, rows in tables.items() if sum(any(map(_is_figure, row)) for row in rows[:200]) > 1
    ]
    if len(filled) > 1:
        raise InputError(f"{path} has data on several sheets: {listing(filled)}. Choose one with --sheet.")
    return Grid.from_values(str(path), tables[filled[0] if filled else next(iter(tables))])


def _is_figure(cell: object) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and cell[:1].isdigit())
