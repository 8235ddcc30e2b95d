"""Archives, workbooks, folders and code pages, and the limits on their size."""

import bz2
import datetime
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import prices, write

from backtester import InputError, load_data
from backtester.files.toml import read_toml

TEXT = "Date,A\n2024-03-14,1.5\n2024-03-15,2.5\n"


def zipped(**members):
    with zipfile.ZipFile("x.zip", "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return Path("x.zip")


def workbook(rows, **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for address, value in cells.items():
        book.active[address] = value
    return book


def test_any_level_of_bzip2_and_a_zip_from_macos_are_read():
    Path("x.csv.bz2").write_bytes(bz2.compress(TEXT.encode(), 1))
    for path in ("x.csv.bz2", zipped(**{"x.csv": TEXT, "__MACOSX/._x.csv": "\0", ".DS_Store": "\0"})):
        assert load_data(path).prices["A"].tolist() == [1.5, 2.5]


@pytest.mark.parametrize(("offset", "value", "cause"), [(8, 1, "is encrypted"), (10, 9, "Deflate64")])
def test_a_zip_that_cannot_be_opened_is_explained(offset, value, cause, refusal):
    content = bytearray(zipped(x=TEXT).read_bytes())
    content[content.index(b"PK\x01\x02") + offset] = value
    Path("x.zip").write_bytes(content)
    assert cause in refusal("x.zip")
    assert "holds 2 files" in refusal(zipped(a=TEXT, b=TEXT))


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp932", "日付,始値,終値"),
        ("gb18030", "日期,开盘,收盘"),
        ("cp950", "日期,開盤價,收盤價"),
        ("cp949", "일자,시가,종가"),
        ("cp1251", "Дата,Открытие,Закрытие"),
        ("cp1254", "Tarih,Açılış,Kapanış"),
    ],
)
def test_a_code_page_is_told_by_the_words_of_the_header(encoding, header):
    market = load_data(write("x.csv", f"{header}\n2024-03-14,1.5,2.5\n2024-03-15,1.6,2.6", encoding))
    assert market.prices["x"].tolist() == [2.5, 2.6]
    assert header.split(",")[2] in market.how_read


def test_a_quoted_remark_may_have_many_lines_but_may_not_swallow_rows(refusal):
    assert len(load_data(write("x.csv", TEXT + '\n"One,\ntwo.\nThree.\nFour.\nFive."')).prices) == 2
    assert "row 4: a quotation mark" in refusal(write("x.csv", TEXT + '"2024-03-18,1.5'))
    assert "row 4: a quotation mark" in refusal(write("x.csv", TEXT + '2024-03-18,"1.5\n2024-03-19,1.6"\n'))


def test_a_folder_keeps_odd_names_and_suffixes_and_names_what_it_skips():
    for name in ("_GSPC.mst", "A.mst", "B.csv", ".hidden.csv", "~$B.csv"):
        write(f"all/{name}", TEXT.replace(",A", ",Close"))
    write("all/README", "Not prices")
    market = load_data("all")
    assert list(market.prices) == ["A", "B", "_GSPC"]
    assert market.warnings == ("all: not read, as they are not data files: README.",)


@pytest.mark.parametrize("frequency", ["B", "W-FRI", "BME"])
def test_returns_give_one_market_in_every_layout(frequency):
    returns = prices(40, 4, freq=frequency).pct_change().iloc[1:]
    returns.iloc[:11, 1] = returns.iloc[:22, 2] = returns.iloc[30:, 3] = returns.iloc[5, 0] = np.nan
    returns.stack().dropna().rename_axis(["date", "asset"]).rename("return").to_csv("long.csv")
    for asset in returns:
        write(f"assets/{asset}.csv", returns[asset].dropna().to_csv())
    for number, part in enumerate([returns[:15], returns[15:]]):
        write(f"periods/{number}.csv", part.to_csv())
    wide = load_data(returns, returns=True)
    assert len(wide.prices) == 40
    assert wide.returns.to_numpy() == pytest.approx(returns.to_numpy(), nan_ok=True)
    for source in ("long.csv", "assets", "periods"):
        found = load_data(source, returns=True).prices
        pd.testing.assert_frame_equal(found[wide.prices.columns], wide.prices)


def test_bare_serials_count_from_1904_where_the_workbook_says_so():
    book = workbook([["Date", "A"], [43_903, 1.5], [43_904, 2.5]])
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.save("x.xlsx")
    assert load_data("x.xlsx").prices.index[0] == pd.Timestamp("1904-01-01") + pd.Timedelta(days=43_903)


def test_an_old_workbook_that_calamine_rejects_is_read(shared):
    found = load_data(shared / "cases" / "files" / "old_xls_stream_order.xls").prices
    assert found.at[pd.Timestamp("2024-02-29"), "ALFA"] == 102.5


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is Linux's")
def test_memory_follows_the_filled_cells():
    rows = [
        ["Date", "A"],
        [datetime.date(2024, 3, 14), 1.5],
        [datetime.date(2024, 3, 15), "#N/A"],
        ["2024-03-18", 2.5],
    ]
    workbook(rows, XFD900000="x").save("far.xlsx")
    days = pd.date_range("1990", periods=10_000)
    pd.DataFrame({"date": days, "ticker": [f"T{k}" for k in range(10_000)], "close": 1.5}).to_csv("long.csv")
    write(
        "short.csv",
        "Date," + ",".join(f"T{k}" for k in range(15_000)) + "".join(f"\n{day:%F},1.5" for day in days),
    )
    code = """
import resource; resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
from backtester import InputError, load_data
for name in ("far.xlsx", "long.csv", "short.csv"):
    try: print(load_data(name).prices["A"].tolist())
    except InputError as error: print(error)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    far, long, short = done.stdout.splitlines()
    assert far == "[1.5, 2.5]"
    assert "only 10,000 values" in long
    assert "The limit for so empty a table" in short


def test_a_far_cell_in_a_workbook_that_cannot_be_streamed_is_refused(refusal):
    def cell(text="", times=1):
        value = f' office:value-type="string"><text:p>{text}</text:p>' if text else ">"
        return f'<table:table-cell table:number-columns-repeated="{times}"{value}</table:table-cell>'

    def document(last):
        rows = [
            (cell("Date") + cell("A"), 1),
            (cell("2024-03-14") + cell("1.5"), 1),
            (cell(), 900_000),
            (cell(times=900) + last, 1),
        ]
        body = "".join(
            f'<table:table-row table:number-rows-repeated="{n}">{row}</table:table-row>' for row, n in rows
        )
        spaces = " ".join(
            f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
            for name in ("office", "table", "text")
        )
        sheet = f'<table:table table:name="S">{body}</table:table>'
        content = f"<office:document-content {spaces}>{sheet}</office:document-content>"
        kind = "application/vnd.oasis.opendocument.spreadsheet"
        return zipped(**{"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})

    assert load_data(document(cell())).prices["A"].tolist() == [1.5]
    assert "Delete stray cells" in refusal(document(cell("x")))
    declared = b"\x81\x01\x00\x94\x01\x10" + np.array([0, 900_000, 0, 900], "<u4").tobytes()
    assert "Delete stray cells" in refusal(
        zipped(**{"xl/workbook.bin": "", "xl/worksheets/sheet1.bin": declared})
    )


@pytest.mark.parametrize("title", ["", "A title\n\n"])
def test_one_column_too_many_is_refused_and_not_cut_off(title, refusal):
    names = ",".join(f"T{k}" for k in range(50_000))
    assert "limits are 50,000 columns" in refusal(
        write("x.csv", f"{title}Date,{names}\n2024-03-14{',1.5' * 50_000}\n")
    )


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 5000 + "]" * 5000, "a = " + "{b = " * 40 + "1" + "}" * 40, "a" + ".a" * 200_000 + " = 1"],
    ids=len,
)
def test_deeply_nested_toml_is_refused(text):
    with pytest.raises(InputError, match=re.escape("x.toml nests lists or tables")):
        read_toml(write("x.toml", text))


def xml_workbook(*rows, prolog="", more=""):
    body = "".join(f"<Row>{row}</Row>" for row in rows)
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>{prolog}\n'
        f'<Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="Prices"><Table>{body}</Table></Worksheet>{more}</Workbook>'
    )


def xml_cell(value, kind="String", place=""):
    return f'<Cell {place}><Data ss:Type="{kind}">{value}</Data></Cell>'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_xml_workbook_is_read_with_its_skipped_cells(encoding):
    text = xml_workbook(
        xml_cell("Date") + xml_cell("S&P") + xml_cell("Nestlé &amp; Co"),
        xml_cell("2024-03-14T00:00:00.000", "DateTime") + xml_cell(1.5, "Number") + xml_cell(1.234, "Number"),
        xml_cell("2024-03-15") + xml_cell(1.3, "Number", 'ss:Index="3"'),
        xml_cell("2024-03-18") + xml_cell(1.6, "Number") + xml_cell("#REF!", "Error"),
        more=f'<Worksheet ss:Name="Legal"><Table><Row>{xml_cell("Words")}</Row></Table></Worksheet>',
    )
    Path("x.xls").write_text(text, encoding)
    found = load_data("x.xls").prices.fillna(0)
    assert found.to_dict("list") == {"S&P": [1.5, 0, 1.6], "Nestlé & Co": [1.234, 1.3, 0]}


def test_an_unsound_xml_workbook_is_refused(refusal):
    for text in (
        xml_workbook(xml_cell("&a;"), prolog='<!DOCTYPE Workbook [<!ENTITY a "b">]>'),
        xml_workbook(xml_cell("x", place='ss:Index="99999999999"')),
        xml_workbook(xml_cell("x"))[:-9],
    ):
        assert "is not a readable workbook" in refusal(write("x.xls", text))
