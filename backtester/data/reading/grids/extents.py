"""How far a zipped workbook's cells reach, found before calamine lays out each sheet's whole rectangle."""

import io
import re
import struct
import zipfile
from typing import IO
from xml.etree.ElementTree import iterparse

# A rectangle is a danger if it is larger than this, and this many times its cells.
_SMALL_AREA, _MOST_EMPTY = 2_000_000, 20
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def sparse_area(content: bytes) -> int:
    """The size of the largest rectangle that is large and nearly empty, or 0."""
    largest = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            if sheet := re.fullmatch(r"xl/worksheets/[^/]+\.(xml|bin)|content\.xml", member.filename):
                with archive.open(member) as file:
                    area, cells = {"xml": _xlsx, "bin": _xlsb, None: _ods}[sheet[1]](file)
                largest = max(largest, area if area > max(_SMALL_AREA, _MOST_EMPTY * cells) else 0)
    return largest


def _xlsx(sheet: IO[bytes]) -> tuple[int, int]:
    """By the cells' addresses, as the size that a sheet declares may be wrong."""
    height, width, cells = 1, 26, 0
    while part := sheet.read(1 << 22):
        cells += part.count(b' r="')
        height = max([height, *map(int, re.findall(rb' r="(\d+)"', part))])
        width = max([width, *map(_column_number, set(re.findall(rb' r="([A-Z]{2,3})', part)))])
    return height * width, cells


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * int(26**place) for place, letter in enumerate(reversed(letters)))


def _xlsb(sheet: IO[bytes]) -> tuple[int, int]:
    """By its BrtWsDim record: first and last row, first and last column. A cell takes 10 bytes or more."""
    declared = re.search(rb"\x94\x01\x10(.{16})", sheet.read(1000), re.DOTALL)
    _, row, _, column = struct.unpack("<4I", declared[1]) if declared else (0, 0, 0, 0)
    return (row + 1) * (column + 1), sheet.seek(0, io.SEEK_END) // 10


def _ods(content: IO[bytes]) -> tuple[int, int]:
    """Runs of like rows and cells are stored once, with a count. Empty ones at the end cost nothing."""
    area = cells = row = width = 0
    for _, element in iterparse(content):
        if element.tag == f"{_ODS_TABLE}table":
            row = width = 0
        elif element.tag == f"{_ODS_TABLE}table-row":
            row += int(element.get(f"{_ODS_TABLE}number-rows-repeated", 1))
            column = 0
            for cell in element:
                column += int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
                if len(cell) or any(name.endswith("value-type") for name in cell.attrib):
                    cells, width = cells + 1, max(width, column)
                    area = max(area, row * width)
            element.clear()
    return area, cells
