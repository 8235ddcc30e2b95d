"""Splitting text into cells, with whichever separator makes sense of it."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from backtester.arrays import Bools, Ints
from backtester.data.reading.grids.grid import Grid, check_size
from backtester.data.reading.grids.spaced import mixes_tabs_and_spaces, with_plain_spaces
from backtester.data.reading.spelling.dates import is_spelled_date
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.errors import InputError

_SEPARATORS = "\t;|, "
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 120, 400
_MOSTLY_WORDS = 0.3
_PIECE = 200_000
_END = "\x03"


def split_text(source: str, text: str) -> Grid:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a\0")
    if "\0" in text[:100_000]:
        raise InputError(f"{source} is not a text file. Give CSV, Excel or Parquet, or name its --encoding.")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    if separator == "\t" and not declared and mixes_tabs_and_spaces(text[:_PIECE]):
        separator = " "
    if separator == " ":
        text = with_plain_spaces(text)
    # Quotes are the only thing that needs a real parser, and often only the header has them.
    quoted = (text.find("\n", text.rfind('"')) + 1 or len(text)) if '"' in text else 0
    if separator == " " or not separator.isascii():
        quoted = len(text)
    head = _parse(source, text[:quoted], separator)
    if quoted == len(text):
        return head

    cells, starts = _split_plainly(source, text, quoted, separator)
    numbers = np.arange(len(starts) - 1) + text.count("\n", 0, quoted) + 1
    if not quoted:
        return Grid(source, cells, starts, numbers, separator)
    starts = np.append(head.starts[:-1], starts + head.starts[-1])
    return Grid(
        source, pa.concat_arrays([head.cells, cells]), starts, np.append(head.lines, numbers), separator
    )


def _split_plainly(source: str, text: str, start: int, separator: str) -> tuple[pa.Array, Ints]:
    """The cells from `start` on, and where each row begins among them.

    Big files are bound by fresh memory, so the text goes in small pieces into buffers made once.
    """
    mark = separator.encode()
    sizes = [
        [len(piece), *(int(np.count_nonzero(own)) for own in _breaks(piece, mark))]
        for piece in _pieces(text, start)
    ]
    length, size, rows = np.sum(sizes, axis=0).tolist()
    check_size(source, rows, -(-size // rows))
    letters, offsets = np.empty(length - size, dtype=np.uint8), np.zeros(size + 1, dtype=np.int64)
    starts, done = [np.zeros(1, dtype=np.intp)], 0
    for piece in _pieces(text, start):
        cell_ends, row_ends = _breaks(piece, mark)
        places = np.flatnonzero(cell_ends)
        ends, kept = np.append(0, places - np.arange(len(places))), piece.translate(None, mark + b"\n")
        if any(space in kept for space in (b" ", b"\t")) or not kept.isascii():
            cells = pa.LargeStringArray.from_buffers(len(places), pa.py_buffer(ends), pa.py_buffer(kept))
            _, trimmed_ends, kept = pc.utf8_trim_whitespace(cells).buffers()
            ends = np.frombuffer(trimmed_ends, np.int64, len(ends))
        letters[offsets[done] : offsets[done] + ends[-1]] = np.frombuffer(kept, np.uint8, ends[-1])
        offsets[done : done + len(ends)] = offsets[done] + ends
        starts.append(done + 1 + np.searchsorted(places, np.flatnonzero(row_ends)))
        done += len(places)
    cells = pa.LargeStringArray.from_buffers(size, pa.py_buffer(offsets), pa.py_buffer(letters))
    return cells, np.concatenate(starts)


def _pieces(text: str, start: int) -> Iterator[bytes]:
    """Whole lines, each with its line end."""
    while start <= len(text):
        end = text.find("\n", start + _PIECE)
        end = len(text) if end < 0 else end
        yield text[start:end].encode(errors="replace") + b"\n"
        start = end + 1


def _breaks(piece: bytes, mark: bytes) -> tuple[Bools, Bools]:
    """Where cells end, and where rows do."""
    letters = np.frombuffer(piece, np.uint8)
    row_ends = letters == ord("\n")
    return (letters == ord(mark)) | row_ends, row_ends


def _parse(source: str, text: str, separator: str) -> Grid:
    # A last line that is swallowed shows that a quotation mark was left open.
    reader = csv.reader(chain(io.StringIO(text), ["\n", _END]), delimiter=separator, skipinitialspace=True)
    rows, lines, size = [], [1], 0
    try:
        for row in reader:
            if reader.line_num > lines[-1] and _swallows_rows(row, separator):
                raise csv.Error
            rows.append(row)
            lines.append(reader.line_num + 1)
            size += len(row)
    except csv.Error:
        raise InputError(
            f"{source}, row {lines[-1]}: a quotation mark is never closed. Close or delete it."
        ) from None
    del rows[-2:]
    check_size(source, len(rows), size // max(1, len(rows)))
    return Grid.from_rows(source, rows, lines[: len(rows)], separator)


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds the end of the file, or rows of figures, and not a remark."""
    inner = [line.split(separator) for cell in cells for line in cell.split("\n")[1:] if line]
    figures = sum(len(parts) > 1 and 2 * sum(map(_is_value, parts)) >= len(parts) for parts in inner)
    return cells[-1].endswith(_END) or 2 * figures > len(inner)


def _is_value(cell: str) -> bool:
    return looks_like_number(cell.strip()) or is_spelled_date(cell)


def _separator(text: str) -> str:
    """The one under which most lines fall into several cells that are dates or numbers."""
    found = islice(re.finditer(r"[^\n]+", text), _SAMPLE_LINES)
    lines = [text[line.start() : min(line.end(), line.start() + _SAMPLE_CHARACTERS)] for line in found]

    def merit(separator: str) -> float:
        total = 0.0
        for line in lines:
            cells = [
                cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            ]
            if len(cells) > 1:
                values = sum(map(_is_value, cells))
                # Spaces also stand inside dates, numbers and names, so they must earn their place.
                total += (values + 0.1) / (sum(map(bool, cells)) + 0.1) * (0.4 if separator == " " else 1)
                total -= separator == " " and bool(re.search(r"[;|\t]|\d, ", line))
        return round(total / len(lines), 1)

    sample = "".join(line.strip(" ") for line in lines)
    present = [separator for separator in _SEPARATORS if separator in sample]
    if len(present) < 2:
        return present[0] if present else ","
    best = max(present, key=merit)
    if merit(best) >= _MOSTLY_WORDS:
        return best
    # Words, as in a file of groups, give no such sign. There it is the one that splits all lines alike.
    widths = {mark: {len(next(csv.reader([line], delimiter=mark))) for line in lines} for mark in present}
    return next(
        (mark for mark in present if mark != " " and len(widths[mark]) == 1 and widths[mark] != {1}), best
    )
