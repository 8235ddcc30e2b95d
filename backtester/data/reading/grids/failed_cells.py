"""A sheet's error cells and uncomputed formulas, which calamine shows as empty cells."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import fromstring, iterparse

# By row and then column, each from 1.
Cells = dict[int, dict[int, object]]
_Failures = Iterator[tuple[int, int, str]]

UNCOMPUTED = "#UNCOMPUTED!"
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_XLSB_ROW, _XLSB_ERROR, _XLSB_FORMULA_ERROR, _XLSB_SHEET = 0, 3, 11, 156


def failed_cells(content: bytes, sheet: str) -> Cells:
    """Each as a spreadsheet shows it, such as #REF!, or else as UNCOMPUTED."""
    cells: Cells = {}
    for row, column, text in _failures(content, sheet):
        cells.setdefault(row, {})[column] = text
    return cells


def _failures(content: bytes, sheet: str) -> _Failures:
    if not content.startswith(b"PK"):
        yield from _xls(content, sheet)
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            yield from _xlsx(content, archive, sheet)
        elif "xl/workbook.bin" in archive.namelist():
            yield from _xlsb(archive, sheet)
        else:
            yield from _ods(archive, sheet)


def _xlsx(content: bytes, archive: zipfile.ZipFile, sheet: str) -> _Failures:
    import openpyxl

    parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
    if not any(re.search(rb"""t=["']e["']|<(\w+:)?f[ />]""", archive.read(name)) for name in parts):
        return
    stored, written = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)[sheet]
        for data_only in (True, False)
    )
    stored.reset_dimensions()
    written.reset_dimensions()
    zeros, computed = [], False
    for row, pair in enumerate(zip(stored.iter_rows(), written.iter_rows(), strict=True), 1):
        for column, (result, source) in enumerate(zip(*pair, strict=True), 1):
            if result.data_type == "e":
                yield row, column, str(result.value or UNCOMPUTED)
            elif source.data_type != "f":
                continue
            # A formula that came to an empty text has the type str.
            elif result.value is None and result.data_type != "str":
                yield row, column, UNCOMPUTED
            elif result.value == 0:
                zeros.append((row, column, UNCOMPUTED))
            else:
                computed = True
    # XlsxWriter stores 0 for every formula, and asks whoever opens the file to compute them.
    if not computed and re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")):
        yield from zeros


def _xls(content: bytes, sheet: str) -> _Failures:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())
    for row, cells in enumerate(book.sheet_by_name(sheet).get_rows(), 1):
        for column, cell in enumerate(cells, 1):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, _error_text(cell.value)


def _error_text(code: int) -> str:
    import xlrd

    return str(xlrd.error_text_from_code.get(code, "#VALUE!"))


def _xlsb(archive: zipfile.ZipFile, sheet: str) -> _Failures:
    links = fromstring(archive.read("xl/_rels/workbook.bin.rels"))
    paths = {link.get("Id"): link.get("Target", "") for link in links}
    path = ""
    for kind, body in _records(archive.read("xl/workbook.bin")):
        if kind == _XLSB_SHEET:
            # After 8 bytes come two texts in UTF-16, each behind its length: the link and the name.
            end = 12 + 2 * struct.unpack_from("<I", body, 8)[0]
            if body[end + 4 :].decode("utf-16-le") == sheet:
                path = paths[body[12:end].decode("utf-16-le")]
    row = 0
    for kind, body in _records(archive.read("xl/" + path.removeprefix("/xl/"))):
        if kind == _XLSB_ROW:
            row = struct.unpack_from("<I", body)[0] + 1
        elif kind in (_XLSB_ERROR, _XLSB_FORMULA_ERROR):
            yield row, struct.unpack_from("<I", body)[0] + 1, _error_text(body[8])


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Each starts with its kind and its size, written 7 bits to a byte."""
    stream = io.BytesIO(part)

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            byte = stream.read(1)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    while stream.tell() < len(part):
        kind = number()
        yield kind, stream.read(number())


def _ods(archive: zipfile.ZipFile, sheet: str) -> _Failures:
    chosen, row = False, 1
    for event, element in iterparse(io.BytesIO(archive.read("content.xml")), ("start", "end")):
        if event == "start" and element.tag == f"{_ODS_TABLE}table":
            chosen, row = element.get(f"{_ODS_TABLE}name") == sheet, 1
        elif event == "end" and element.tag == f"{_ODS_TABLE}table-row":
            column = 1
            for cell in element if chosen else ():
                # LibreOffice marks an error in a second attribute of that name.
                kinds = [kind for name, kind in cell.attrib.items() if name.endswith("}value-type")]
                if "error" in kinds:
                    yield row, column, "".join(cell.itertext()).strip() or UNCOMPUTED
                elif cell.get(f"{_ODS_TABLE}formula") and not kinds and not len(cell):
                    yield row, column, UNCOMPUTED
                column += int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
            row += int(element.get(f"{_ODS_TABLE}number-rows-repeated", 1))
            element.clear()
