"""Columns that are no assets, and assets that look like none. Each message's advice is followed."""

import numpy as np
import pandas as pd
import pytest
from support import prices, write

from backtester import load_data

PRICES = prices(30, 2, freq="ME").round(2).set_axis(["AAA US Equity", "BBB"], axis=1)
DATES = PRICES.index


@pytest.mark.parametrize("name", ["AAA Dividend Yield", "BBB_div_yld", "BBB Yield (%)", "Yield", "AAA P/E"])
@pytest.mark.parametrize("first", [0, 2.9])
def test_yields_beside_prices_are_refused_whatever_else_is_tried(name, first, refusal):
    frame = PRICES.assign(**{name: [first, 3.1, 3.0] * 10})
    for tried in ({}, {"missing": 0}, {"wide": True}, {"returns": True}):
        assert "--assets" in refusal(frame, **tried)
    assert load_data(frame, assets=list(PRICES)).prices.to_dict() == PRICES.to_dict()
    assert name in load_data(frame, assets=list(frame), missing=0).prices


@pytest.mark.parametrize("name", ["AAA High Yield", "Fund Dividend", "DIV", "PE", "Corporate", "RF"])
def test_funds_and_tickers_with_such_names_are_held(name):
    market = load_data(PRICES.assign(**{name: PRICES["BBB"][::-1].to_numpy() / 5}))
    assert (name in market.prices, market.warnings) == (True, ())


@pytest.mark.parametrize("name", ["10y yield", "DGS10", "^TNX"])
def test_a_yield_of_no_asset_is_pointed_out(name):
    assert "--exclude" in load_data(PRICES.assign(**{name: [4.1, 4.3, 4.2] * 10})).warnings[0]


@pytest.mark.parametrize("rows", [5, 29])
@pytest.mark.parametrize("percent", [None, True])
def test_levels_among_returns_are_refused(rows, percent, refusal):
    returns = PRICES.pct_change()[1 : rows + 1]
    frame = (returns * (100 if percent else 1)).assign(Value=100 * (1 + returns["BBB"]).cumprod())
    assert "--assets" in refusal(frame)
    assert "column 'Value'" in refusal(frame, returns=True, percent=percent)
    assert "Leave out --returns" in refusal(frame, returns=True, percent=percent, assets="Value")
    market = load_data(frame, returns=True, percent=percent, assets=list(returns))
    assert market.returns.to_numpy() == pytest.approx(returns.to_numpy())


@pytest.mark.parametrize(
    "numbers",
    [
        DATES.strftime("%Y%m%d").astype(int),
        DATES.strftime("%Y%m").astype(int),
        DATES.year + (DATES.month - 0.5) / 12,
        (DATES - pd.Timestamp("1899-12-30")).days,
    ],
)
def test_a_second_column_of_dates_is_no_asset(numbers, refusal):
    frame = PRICES.assign(Stamp=numbers)
    assert "--exclude 'Stamp'" in refusal(frame)
    assert list(load_data(frame, exclude="Stamp").prices) == list(PRICES)


@pytest.mark.parametrize(
    ("header", "cells", "advice"),
    [
        ("A,B,Volume", "900", "--assets"),
        ("A,B,", "7.5", "--exclude 'column 4'"),
        ("A,B,Change", "-0.5", "--assets"),
        ("A,B,Rendite", "0", "--exclude"),
        ("A,B,Move", "1.5%", "--exclude"),
    ],
)
def test_the_refusal_of_another_kind_of_column_says_how_to_leave_it_out(header, cells, advice, refusal):
    write("x.csv", f"Date,{header}\n2024-01-15,21.5,32.5,{cells}\n2024-01-16,21.6,32.4,{cells}")
    assert advice in refusal("x.csv")
    for choice in ({"assets": "A,B"}, {"exclude": header[4:] or "column 4"}):
        assert list(load_data("x.csv", **choice).prices) == ["A", "B"]


def test_low_prices_are_no_returns_in_per_cent(refusal):
    frame = pd.DataFrame({"A": [20.1, 20.4, 19.9]}, DATES[:3])
    assert "Leave out --returns and --percent" in refusal(frame, returns=True, percent=True)


def test_dates_under_an_unknown_heading_are_no_asset(refusal):
    returns = PRICES.pct_change()[1:].round(4)
    write("x.csv", returns.rename_axis("Stamp").to_csv(date_format="%Y%m%d"))
    assert "--date-column 'Stamp'" in refusal("x.csv", returns=True, periods_per_year=12)
    assert load_data("x.csv", returns=True, date_column="Stamp").returns.index.equals(returns.index)


@pytest.mark.parametrize("name", ["DAY", "YEAR", "MONTH", "WEEK", "TIME", "ORA", "ROK", "Day", "MO", "Q"])
@pytest.mark.parametrize("first", [11, 60, 2010])
def test_a_ticker_that_is_a_word_for_part_of_a_date_is_held(name, first):
    values = [first, first + 25, first + 2] * 10
    frame = pd.concat([pd.DataFrame({name: values}, DATES), PRICES], axis=1)
    for data in (frame, write("x.csv", frame.to_csv())):
        assert load_data(data).prices[name].tolist() == values


def test_parts_of_the_dates_are_left_out_by_name():
    parts = {
        "YEAR": DATES.year,
        "Month": DATES.month_name(),
        "DAY": DATES.day,
        "Quarter": DATES.quarter % 4 + 1,
    }
    market = load_data(PRICES.assign(**parts))
    assert list(market.prices) == list(PRICES)
    assert "Left out: YEAR, Month, DAY, Quarter." in market.how_read
    assert list(load_data(PRICES.assign(**parts), assets="DAY").prices) == ["DAY"]
    write("x.csv", "Year,Month,DAY\n2020,3,55.5\n2020,4,56.5")
    assert load_data("x.csv").prices["DAY"].tolist() == [55.5, 56.5]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Close,Dividends", "5.5,0.1"),
        ("Date,Ticker,Close,divCash", "A,5.5,0.1"),
        ("Date,A_Close,A_Dividends,B_Close,B_Dividends", "5.5,0.1,6.5,0"),
        (",Close,Dividends\n,A,A", "5.5,0.1"),
    ],
)
def test_dividends_that_are_not_used_are_pointed_out(header, cells):
    def warnings(header, cells):
        return load_data(write("x.csv", f"{header}\n2024-01-15,{cells}\n2024-01-16,{cells}")).warnings

    assert "too low by the dividends" in warnings(header, cells)[0]
    assert not warnings(header.replace("Close", "Adj Close"), cells)
    assert not warnings(header, cells.replace("0.1", "0.0"))


@pytest.mark.parametrize(
    "text",
    [
        "Date,A,B,C\n2024-01-15,$1.5,£2.5,3.5 USD",
        "Date,A,B,C\n,USD,GBP,USD\n2024-01-15,1.5,2.5,3.5",
        "Date,Ticker,Close,Currency\n2024-01-15,A,1.5,USD\n2024-01-15,B,2.5,GBp\n2024-01-15,C,3.5,USD",
        "Date,Ticker,Close\n2024-01-15,A,$1.5\n2024-01-15,B,£2.5\n2024-01-15,C,$3.5",
        None,
    ],
)
def test_mixed_currencies_are_pointed_out(text):
    for name, price in {"A": "$1.5", "B": "£2.5", "C": "$3.5"}.items():
        write(f"x/{name}.csv", f"Date,Close\n2024-01-15,{price}")
    data = write("x.csv", text) if text else "x"
    (warning,) = load_data(data).warnings
    assert "A, C in USD; B in GBP" in warning
    assert not load_data(data, assets="A,C").warnings


def test_currencies_as_assets_are_not_mixed_currencies():
    assert not load_data(write("x.csv", "Date,EUR,GBP\n2024-01-15,1.1,1.3")).warnings
    assert "mixes" in load_data(write("x.csv", "Date,A (EUR),B (GBP)\n2024-01-15,1.1,1.3")).warnings[0]


@pytest.mark.parametrize("stamp", ["16:00", "11:32 AM ET", "Today"])
def test_a_live_quote_at_the_top_is_left_out(stamp):
    market = load_data(
        write("x.csv", f'date,close,volume\n{stamp},9.5,"1,200"\n2024/01/16,2.5,900\n2024/01/15,1.5,800')
    )
    assert market.prices["x"].tolist() == [1.5, 2.5]
    assert "live quote" in market.warnings[0]


@pytest.mark.parametrize(
    ("header", "gap", "names"),
    [
        ("Date\tA B\tC", "\t", ["A", "B", "C"]),
        ("%Date A\tB  C", "\t", ["A", "B", "C"]),
        ("Date A B C", "\t", ["A", "B", "C"]),
        ("Date\tFund A   Fund B\tC", "\t", ["Fund A", "Fund B", "C"]),
        ("Date\tA B\tC", "  ", ["A", "B", "C"]),
        ("Date\tFund A\tB\tC", " ", ["Fund A", "B", "C"]),
        ("Fund A\tB\tC", "\t", ["Fund A", "B", "C"]),
    ],
)
def test_a_header_may_mix_tabs_and_spaces(header, gap, names):
    rows = [gap.join([f"2024-01-{day}", "1.5", "2.5", "3.5"]) for day in (15, 16, 17)]
    found = load_data(write("x.txt", "\n".join([header, *rows]))).prices
    assert found.iloc[0].to_dict() == dict(zip(names, [1.5, 2.5, 3.5], strict=True))


@pytest.mark.parametrize(
    "names", [["Mkt-RF", "SMB", "HML"], ["<= 0", "Lo 30", "Hi 30"], ["BIG LoBM", "ME1 BM2", "Other"]]
)
@pytest.mark.parametrize("months", [3, 12])
def test_frenchs_text_files_are_read(names, months):
    values = np.random.default_rng(0).normal(0, 3, (months, 3)).round(2)
    header = " " * 6 + "".join(f"{name:>9}" for name in names)
    rows = [f"1999{month:02}" + "".join(f"{x:9.2f}" for x in row) for month, row in enumerate(values, 1)]
    lines = [
        *("Made from the 201901 database, by size.", "Gaps are marked -99.99 or -999.", ""),
        *("  Weighted by value -- Monthly", header, *rows, "", ""),
        *("  Weighted equally -- Monthly", header, *rows, ""),
        *("  Yearly: January-December", header, "  1999     1.00     2.00     3.00", "", "Copyright 2019 A"),
    ]
    market = load_data(write("x.txt", "\r\n".join(lines)), returns=True, percent=True)
    assert list(market.prices) == names
    assert market.returns.to_numpy() == pytest.approx(values / 100)
    assert market.prices.index[1] == pd.Timestamp("1999-01-31")
