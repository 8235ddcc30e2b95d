"""Every usual way to write the same prices reads the same."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import prices, write

from backtester import InputError, load_data

CLEAN = (
    (prices(30, 4, freq="17D") * [1, 40, 0.01, 3]).round(4).set_axis(["NA", "0700", "Società", "LOW"], axis=1)
)
CLEAN.iloc[3, 1] = np.nan
MONTHS = {
    "italian": (
        "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre"
    ),
    "polish": (
        "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia"
    ),
}
DATES = {
    **{
        style: lambda day, style=style: day.strftime(style)
        for style in (
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%y",
            "%Y%m%d",
            "%b %d, %Y",
            "%d-%b-%y",
            "%a, %d %B %Y",
            "%Y/%m/%d 17:30",
        )
    },
    **{
        name: lambda day, words=words: f"{day.day} {words.split()[day.month - 1]} {day.year}"
        for name, words in MONTHS.items()
    },
    "serial": lambda day: str((day - pd.Timestamp("1899-12-30")).days),
    "summer time": lambda day: str(day.tz_localize("Europe/Rome")),
}
NUMBERS = {
    "plain": "{:.4f}".format,
    "thousands": "{:,.4f}".format,
    "dollars": "${:,.4f}".format,
    "comma": lambda value: f"{value:.4f}".replace(".", ","),
    "italian": lambda value: f"{value:,.4f} €".translate(str.maketrans(",.", ".,")),
    "polish": lambda value: f"{value:,.4f} zł".translate(str.maketrans(",.", "\u00a0,")),
    "swiss": lambda value: f"CHF {value:,.4f}".replace(",", "'"),
}


def same(found, expected=CLEAN):
    pd.testing.assert_frame_equal(
        found, expected, check_freq=False, check_index_type=False, check_names=False, rtol=1e-12
    )


@settings(max_examples=150)
@given(
    date=st.sampled_from(list(DATES)),
    number=st.sampled_from(list(NUMBERS)),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
    missing=st.sampled_from(["", "NA", "#N/A N/A", "null", "-", "n.d."]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n"]),
    titled=st.booleans(),
    newest_first=st.booleans(),
)
def test_spelling_does_not_matter(date, number, separator, encoding, missing, ending, titled, newest_first):
    texts = CLEAN.map(NUMBERS[number], na_action="ignore").set_axis(CLEAN.index.map(DATES[date]))
    body = texts[:: -1 if newest_first else 1].to_csv(
        sep=separator, na_rep=missing, index_label="Data", lineterminator=ending
    )
    text = (
        f"Closing prices, all markets\nExported 2024-05-01\n\n{body}\nSource: a vendor, 2024\n"
        if titled
        else body
    )
    same(load_data(write("p.csv", text, encoding)).prices)


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Società"), ("cp1250", "Spółka Śląska")])
def test_legacy_code_pages_are_detected_and_mentioned(encoding, name):
    market = load_data(write("p.csv", f"Date;{name};B\n2020-01-02;1,5;2\n2020-01-03;1,6;3\n", encoding))
    assert list(market.prices) == [name, "B"]
    assert encoding in market.warnings[0]


def ohlc(name):
    close = CLEAN[name].dropna().rename_axis("Date")
    return pd.DataFrame({"Open": close * 3, "Close": close * 2, "Adj Close": close, "Volume": 1000})


def long_table():
    return pd.concat({name: ohlc(name) for name in CLEAN}, names=["Ticker"]).reset_index()


def by_ticker():
    return pd.concat({name: ohlc(name) for name in CLEAN}, axis=1, names=["Ticker", "Price"], sort=True)


WRITERS = {
    "wide.xlsx": lambda path: CLEAN.to_excel(path, startrow=3, startcol=1),
    "wide.parquet": CLEAN.to_parquet,
    "wide.csv.gz": CLEAN.to_csv,
    "wide.csv.zip": CLEAN.to_csv,
    "counted.csv": lambda path: CLEAN.reset_index().to_csv(path),
    "aligned.txt": lambda path: write(path, CLEAN.reset_index().to_string(index=False)),
    "repeated.csv": lambda path: pd.concat([CLEAN, CLEAN[5:9]]).to_csv(path),
    "long.csv": lambda path: long_table().to_csv(path, index=False),
    "long.parquet": lambda path: long_table().to_parquet(path),
    "long.xlsx": lambda path: long_table().to_excel(path, index=False),
    "ticker_first.csv": lambda path: by_ticker().to_csv(path),
    "field_first.csv": lambda path: by_ticker().swaplevel(axis=1).to_csv(path),
    "merged_cells.xlsx": lambda path: by_ticker().to_excel(path),
    "levels.parquet": lambda path: by_ticker().swaplevel(axis=1).to_parquet(path),
    "flattened.csv": lambda path: (
        by_ticker().set_axis(by_ticker().columns.map("_".join), axis=1).to_csv(path)
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_layout_and_format_do_not_matter(name):
    WRITERS[name](name)
    same(load_data(name).prices)


def test_a_folder_has_an_asset_per_file():
    Path("quotes").mkdir()
    for name in CLEAN:
        ohlc(name).to_csv(f"quotes/{name}.csv")
    write("quotes/README.txt", "Not prices")
    same(load_data("quotes").prices[CLEAN.columns])
    assert load_data("quotes/NA.csv", column="Close").prices.iloc[0, 0] == pytest.approx(2 * CLEAN.iloc[0, 0])


def test_returns_in_per_cent_from_the_first_of_several_tables():
    text = (
        "Notes on the data\n\n Monthly\n,A,B\n202001, 1.50, -2.00\n202002,-99.99, 3.00\n202003, 2.00, "
        "1.00\n\n Annual\n,A,B\n2020, 9.00, 9.00\n"
    )
    market = load_data(write("f.csv", text), returns=True, percent=True)
    assert list(market.returns.index.strftime("%m-%d")) == ["01-31", "02-29", "03-31"]
    assert market.returns.to_numpy() == pytest.approx(
        np.array([[0.015, -0.02], [np.nan, 0.03], [0.02, 0.01]]), nan_ok=True
    )
    assert "several tables" in market.warnings[0]


def test_first_of_the_month_dates_are_settled_by_their_spacing():
    monthly = prices(30, 2, freq="MS")
    for style in ("%d/%m/%Y", "%m/%d/%Y"):
        monthly.to_csv("p.csv", date_format=style)
        same(load_data("p.csv").prices, monthly)


@pytest.mark.parametrize(
    ("text", "flag", "choices"),
    [
        (
            "Date,A\n01/02/2024,1.5\n01/03/2024,1.6\n",
            "date_order",
            {"dmy": ("2024-02-01", 1.5), "mdy": ("2024-01-02", 1.5)},
        ),
        (
            "Date;A\n2024-01-02;1,234\n2024-01-03;1,235\n",
            "decimal",
            {",": ("2024-01-02", 1.234), ".": ("2024-01-02", 1234)},
        ),
    ],
)
def test_what_the_column_cannot_settle_names_the_flag_that_does(text, flag, choices):
    with pytest.raises(InputError, match=f"row 2.*Pass {flag}"):
        load_data(write("p.csv", text))
    for choice, (day, price) in choices.items():
        assert load_data("p.csv", **{flag: choice}).prices.at[pd.Timestamp(day), "A"] == price


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2020-01-03,1.5,halted", "row 3, column 'B': 'halted' is not a number"),
        ("2020-01-03,0,2.5", "row 3, column 'A': 0 is not a positive price"),
        ("2020-01-02,1.5,2.6", "row 2, column 'B': 2020-01-02 is also in row 3, with another value"),
        ("2020-13-45,1.5,2.5", "row 3, column 'Date': '2020-13-45' is not a real date"),
        ("yesterday,1.5,2.5", "row 3, starting 'yesterday', has no date"),
        ("2020-01-03,1,500.5,2.5", "row 3 has 4 cells, but the header has 3"),
        ('2020-01-03,"1,5",2.5', "row 3, column 'A': '1,5' does not fit its column's decimal mark"),
        ("2020-01-03,inf,2.5", "row 3, column 'A': 'inf' is not a number"),
    ],
)
def test_a_fault_is_named_with_its_row_and_column(rows, message):
    with pytest.raises(InputError, match=message):
        load_data(
            write("p.csv", f"Date,A,B\n2020-01-02,1.5,2.5\n{rows}\n2020-01-06,1.5,2.5\n2020-01-07,1.5,2.5\n")
        )


@pytest.mark.parametrize(
    ("frame", "settings", "message"),
    [
        (CLEAN.pct_change(), {}, "row .*column .*add returns=True"),
        (100 * CLEAN.pct_change(), {"returns": True}, "row .*column .*add percent=True"),
        (CLEAN, {"returns": True}, "looks like a price"),
        (CLEAN.set_axis(["A", "B", "A", "C"], axis=1), {}, "'A' names columns 2 and 4"),
        (CLEAN[:0], {}, "no rows of data"),
    ],
)
def test_the_wrong_kind_of_values_is_refused(frame, settings, message):
    frame.to_csv("p.csv")
    with pytest.raises(InputError, match=message):
        load_data("p.csv", **settings)


def test_damaged_and_oversized_files_are_refused(monkeypatch):
    Path("cut.csv.gz").write_bytes(gzip.compress(CLEAN.to_csv().encode())[:200])
    with pytest.raises(InputError, match="damaged or cut off"):
        load_data("cut.csv.gz")
    with pytest.raises(InputError, match="limits are 50,000 columns"):
        load_data(write("wide.csv", "Date" + ",A" * 60_000 + "\n2020-01-02" + ",1" * 60_000))
    monkeypatch.setattr("backtester.data.reading.grids.formats.MOST_BYTES", 10_000)
    Path("bomb.csv.gz").write_bytes(gzip.compress(b"0" * 1_000_000))
    with pytest.raises(InputError, match="more than the limit"):
        load_data("bomb.csv.gz")


def test_a_workbook_with_several_sheets_needs_a_choice():
    with pd.ExcelWriter("p.xlsx") as book:
        (2 * CLEAN).to_excel(book, sheet_name="Bid")
        CLEAN.to_excel(book, sheet_name="Last")
    with pytest.raises(InputError, match=r"Bid, Last\. Choose one with `sheet`"):
        load_data("p.xlsx")
    same(load_data("p.xlsx", sheet="Last").prices)


def test_real_vendors_files(shared):
    for row in pd.read_csv(shared / "expected" / "layouts.csv").itertuples():
        in_percent = row.values != "prices"
        market = load_data(
            shared / "data" / "layouts" / row.file, **dict.fromkeys(("returns", "percent"), in_percent)
        )
        frame = 100 * market.returns if in_percent else market.prices
        series = frame[next((name for name in frame if name in row.column), frame.columns[0])].dropna()
        assert (frame.shape[1], len(series)) == (row.assets, row.observations), row.file
        assert list(series.index[[0, -1]].strftime("%Y-%m-%d")) == [row.first_date, row.last_date]
        assert series.iloc[[0, -1]].tolist() == pytest.approx([row.first_value, row.last_value], rel=1e-6)


def test_a_file_larger_than_the_pieces_it_is_read_in():
    frame = (1 + prices(3000, 90, freq="B")).round(4).rename(columns={"S0": "Società"})
    frame.iloc[::7, 3] = np.nan
    frame.to_csv("p.csv")
    same(load_data("p.csv").prices, frame)
    write("p.csv", frame.to_csv()[:-3] + "x\n")
    with pytest.raises(InputError, match="row 3001, column 'S89'"):
        load_data("p.csv")
