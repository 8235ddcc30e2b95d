"""Error cells, words for no value and uncomputed formulas, in each kind of side file."""

import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
from support import write

from backtester import InputError, load_data
from backtester.data.reading import side_files
from backtester.data.reading.grids.failed_cells import failed_cells
from backtester.settings import Reading
from backtester.warning import collecting

READERS = {
    "weights": lambda source: side_files.read_weights(source, Reading()),
    "holdings": lambda source: side_files.read_holdings(source, ["A", "B"], Reading()),
    "membership": lambda source: side_files.read_membership(source, Reading()),
    "groups": lambda source: side_files.read_groups(source, Reading()),
    "rates": lambda source: side_files.read_rates(source, Reading()),
}
# In each, X stands in row 3. Words for no value are refused too in the first group.
STRICT = [
    ("weights", "date,Bills,Notes\n2020-01-02,0.5,0.5\n2020-01-03,0.5,X"),
    ("weights", "date,A,B\n2020-01-02,0.5,\n2020-01-03,0.5,X"),
    ("weights", "date,asset,weight\n2020-01-02,A,0.5\n2020-01-02,B,X"),
    ("holdings", "asset,shares\nA,1\nB,X"),
    ("holdings", "asset,side,shares\nA,short,1\nB,X,1"),
    ("membership", "date,Bills,Notes\n2020-01-02,1,1\n2020-01-03,1,X"),
    ("membership", "date,asset,member\n2020-01-02,A,1\n2020-01-02,B,X"),
    ("groups", "asset,group\nA,Banks\nB,X"),
]
OTHERS = [
    ("weights", "date,A\n2020-01-02,0.5\nX,0.6\n2020-01-06,0.5"),
    ("weights", "date,asset,weight\n2020-01-02,A,0.5\nX,B,0.5"),
    ("holdings", "asset,shares\nA,1\nX,1"),
    ("holdings", "asset,shares,value\nA,1,50\ncash,1,X"),
    ("membership", "asset,start,end\nA,2020-01-02,\nB,2020-01-02,X"),
    ("membership", "date,asset\n2020-01-02,A\n2020-01-02,X"),
    ("groups", "asset,group\nA,Banks\nX,Oil"),
    ("rates", "date,rate\n2020-01-02,0.01\n2020-01-03,X"),
]


def workbook(text):
    book = openpyxl.Workbook()
    for line in text.split("\n"):
        book.active.append([float(cell) if cell[:2] == "0." else cell or None for cell in line.split(",")])
    book.save("x.xlsx")
    return Path("x.xlsx")


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    return packed(path, {name: part.replace(old, new) for name, part in parts.items()})


def packed(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return Path(path)


@pytest.mark.parametrize(("kind", "text"), STRICT + OTHERS)
def test_errors_and_uncomputed_formulas_are_refused_with_their_cell(kind, text):
    for error in ("#DIV/0!", "#N/A"):
        for source in (write("x.csv", text.replace("X", error)), workbook(text.replace("X", error))):
            with pytest.raises(InputError, match=f"row 3.*'{error}' is not a value"):
                READERS[kind](source)
    with pytest.raises(InputError, match=r"row 3.*never computed"):
        READERS[kind](workbook(text.replace("X", "=1-B2")))


@pytest.mark.parametrize(("kind", "text"), STRICT)
def test_a_word_for_no_value_is_no_blank(kind, text):
    for word in ("N/A", "null", "NaN"):
        with pytest.raises(InputError, match="row 3"):
            READERS[kind](write("x.csv", text.replace("X", word)))


def test_errors_that_change_nothing_are_passed_over():
    held = READERS["holdings"](workbook("asset,shares,value,yield\nA,0.5,#N/A,#REF!"))
    assert held.amounts.to_dict() == {"A": 0.5}
    assert READERS["groups"](write("x.csv", "asset,group\nNA,NA")) == {"NA": "NA"}
    holiday = "observation_date,DFF\n2020-01-02,0.5\n2020-01-03,#N/A"
    with collecting() as raised:
        assert (READERS["rates"](workbook(holiday)).tolist(), raised) == ([0.005], [])
        assert READERS["rates"](write("x.csv", OTHERS[-1][1].replace("X", "NA"))).tolist() == [0.01]
    assert "row 3, column 'rate': 'NA' is no rate" in raised[0]
    gap = workbook("date,A\n2020-01-02,0.5\n2020-01-03,#REF!\n2020-01-06,0.6")
    assert load_data(gap).prices["A"].tolist() == [0.5, 0.6]


def test_a_formula_counts_by_its_stored_result():
    def weight(stored):
        book = workbook("date,A,B\n2020-01-02,0.6,=1-B2")
        empty = (
            b"<v></v>"
            if b"<v></v>" in zipfile.Path(book, "xl/worksheets/sheet1.xml").read_bytes()
            else b"<v />"
        )
        path = rewritten(book, b"><f>1-B2</f>" + empty, stored)
        return READERS["weights"](path)[""]["B"].item()

    assert weight(b"><f>1-B2</f><v>0.4</v>") == 0.4
    assert weight(b' t="str"><f>""</f><v></v>') == 0
    # So XlsxWriter leaves every formula.
    with pytest.raises(InputError, match="never computed"):
        weight(b"><f>1-B2</f><v>0</v>")


def test_errors_are_found_in_opendocument_and_binary_workbooks():
    table = "urn:oasis:names:tc:opendocument:xmlns:table:1.0"
    ods = f"""<d xmlns:t="{table}" xmlns:c="calc">
        <t:table t:name="S"><t:table-row t:number-rows-repeated="2"/>
        <t:table-row><t:table-cell t:number-columns-repeated="3"/>
        <t:table-cell c:value-type="error"><p>#REF!</p></t:table-cell></t:table-row></t:table></d>"""
    assert failed_cells(packed("x.ods", {"content.xml": ods}).read_bytes(), "S") == {3: {4: "#REF!"}}

    sheet = bytes(8) + b"".join(
        struct.pack("<I", len(text)) + text.encode("utf-16-le") for text in ("r1", "S")
    )
    parts = {
        "xl/workbook.bin": b"\x9c\x01" + bytes([len(sheet)]) + sheet,
        "xl/_rels/workbook.bin.rels": '<r><l Id="r1" Target="worksheets/s.bin"/></r>',
        "xl/worksheets/s.bin": b"\0\4" + struct.pack("<I", 2) + b"\3\x09" + struct.pack("<IIB", 3, 0, 0x17),
    }
    assert failed_cells(packed("x.xlsb", parts).read_bytes(), "S") == {3: {4: "#REF!"}}
