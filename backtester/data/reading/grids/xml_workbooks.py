"""Excel 2003's XML workbooks, which some fund houses still export under the name .xls."""

import datetime
import re
from xml.etree.ElementTree import Element, fromstring

from backtester.data.reading.grids.failed_cells import UNCOMPUTED, Cells
from backtester.files import decode

_SPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{_SPACE}}}"
_ROOT = re.compile(rb"[^<]{0,20}(<[?!][^>]*>[^<]*)*<(\w+:)?Workbook\b[^>]*" + _SPACE.encode())
# Exporters that paste names into a template leave these unescaped, as in S&P 500.
_BARE_AMPERSAND = re.compile(
    r"<!\[CDATA\[.*?(?:\]\]>|\Z)|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\dA-Fa-f]+);)", re.DOTALL
)
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384


def is_xml_workbook(content: bytes) -> bool:
    # Without its zero bytes, UTF-16 looks like ASCII.
    return _ROOT.match(content[:4000].replace(b"\0", b"")) is not None


def xml_sheets(content: bytes, *, keep_errors: bool) -> dict[str, Cells]:
    """The filled cells of each sheet. Raises ValueError or ParseError for a file that is not sound."""
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", content)
    text, _ = decode(content, declared[1].decode() if declared else None)
    # Entities, which could swell without end or name other files, can be declared only there.
    if "<!DOCTYPE" in text:
        raise ValueError("it declares a document type, which no spreadsheet does")
    text = _BARE_AMPERSAND.sub(lambda found: "&amp;" if found[0] == "&" else found[0], text)
    book = fromstring(text[text.index("<") :])
    return {
        sheet.get(f"{_SS}Name", f"Sheet{number}"): _cells(sheet, keep_errors)
        for number, sheet in enumerate(book.iter(f"{_SS}Worksheet"), 1)
    }


def _cells(sheet: Element, keep_errors: bool) -> Cells:
    """A row or cell follows the one before it, unless it gives its own number."""
    cells: Cells = {}
    line = 0
    for row in sheet.iter(f"{_SS}Row"):
        line = int(row.get(f"{_SS}Index", line + 1))
        column = 0
        for cell in row.iterfind(f"{_SS}Cell"):
            column = int(cell.get(f"{_SS}Index", column + 1))
            if not (0 < line <= _MOST_ROWS and 0 < column <= _MOST_COLUMNS):
                raise ValueError(f"no sheet has a row {line} with a column {column}")
            if (value := _value(cell, keep_errors)) is not None:
                cells.setdefault(line, {})[column] = value
            column += int(cell.get(f"{_SS}MergeAcross", 0))
        line += int(row.get(f"{_SS}Span", 0))
    return cells


def _value(cell: Element, keep_errors: bool) -> object:
    data = cell.find(f"{_SS}Data")
    if data is None:
        return UNCOMPUTED if keep_errors and cell.get(f"{_SS}Formula") else None
    kind, text = data.get(f"{_SS}Type"), "".join(data.itertext()).strip()
    if not text or (kind == "Error" and not keep_errors):
        return None
    try:
        if kind == "Number":
            return float(text)
        if kind == "DateTime":
            return datetime.datetime.fromisoformat(text)
    except ValueError:
        pass  # a mislabelled cell, such as --, is judged as the text that it is
    return text
