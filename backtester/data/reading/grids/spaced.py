"""Text whose columns are lined up with spaces, or with tabs and spaces."""

import re
from bisect import bisect_left

from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.dates import looks_like_date
from backtester.data.reading.spelling.numerals import looks_like_number

_WORD = re.compile(r"\S+")
_WIDE_GAP = re.compile(r"[ \t]*\t[ \t]*| {2,}")
_SAMPLE_LINES = 120


def mixes_tabs_and_spaces(text: str) -> bool:
    """Whether the header and the first rows have one width if both part cells, but not if only tabs do."""
    lines = [line for line in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip()]
    first = next((number for number, line in enumerate(lines) if _is_row(line)), 0)
    header, rows = lines[first - 1], list(filter(_is_row, lines[first:]))
    if not first or not any("\t" in line for line in [header, *rows]):
        return False
    widths = {len(row.split()) for row in rows}
    tabs = {row.count("\t") for row in rows}
    # An empty cell between tabs would be lost.
    if len(widths) > 1 or tabs == {header.count("\t")}:
        return False
    names = header.split()
    if tabs == {header.count("\t") + 1} and len(tabs) == 1 and words.key(names[0]) not in words.DATES:
        return False  # R leaves the dates without a heading
    return len(names) in widths or len(_WIDE_GAP.split(header.strip())) in widths


def with_plain_spaces(text: str) -> str:
    """Cells parted by spaces alone, with quotes around the headings that hold spaces."""
    lines = text.split("\n")
    for number, line in enumerate(lines[:-1]):
        is_heading = not line.lstrip()[:1].isdigit() and '"' not in line and line.strip()
        if is_heading and _is_row(lines[number + 1]) and (names := _headings(line, lines[number + 1])):
            lines[number] = " ".join(f'"{name}"' for name in names)
    return "\n".join(line.strip(" \t") for line in lines).replace("\t", " ")


def _is_row(line: str) -> bool:
    """A date, and then mostly figures."""
    cells = line.split(maxsplit=12)[:12]
    if len(cells) < 2 or not looks_like_date(cells[0], bare_numbers=True):
        return False
    return 2 * sum(map(looks_like_number, cells[1:])) >= len(cells) - 1


def _headings(header: str, row: str) -> list[str] | None:
    """A name for each cell of the row below; None if the header needs no help, or fits in no way."""
    cells = list(_WORD.finditer(row))
    indent = len(header) - len(header.lstrip())
    # In Kenneth French's files, nothing stands over the dates.
    unnamed = [""] if indent >= cells[0].end() or header.startswith("\t") else []
    for names in (header.split(), _WIDE_GAP.split(header.strip())):
        if len(unnamed) + len(names) == len(cells):
            return [*unnamed, *names]
    ends = [cell.end() for cell in cells]
    over: list[list[str]] = [[] for _ in cells]
    for word in _WORD.finditer(header):
        column = bisect_left(ends, word.end())
        if column == len(cells):
            return None
        over[column].append(word[0])
    return [" ".join(name) for name in over] if unnamed and all(over[1:]) else None
