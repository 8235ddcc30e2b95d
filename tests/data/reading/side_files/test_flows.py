import numpy as np
import pandas as pd
import pytest
from support import write

from backtester import InputError
from backtester.data import read_flows, read_price_index
from backtester.settings import Reading


@pytest.mark.parametrize(
    "text",
    [
        "date,amount\n2020-01-15,1000\n2020-01-15,200.5\n2020-02-20,-300\n",
        "Date;Importo;Notes\n20.02.2020;-300,00;car\n15.01.2020;1.200,50;bonus\n",
        'Date,Deposit\n2020-01-15,"$1,200.50"\n2020-02-01,\n2020-02-20,-$300\n',
        'Date,Amount\n2020-01-15,"1,200.50"\n2020-02-20,(300.00)\n',
    ],
)
def test_flows_add_up_by_date(text):
    amounts = read_flows(write("flows.csv", text), Reading())
    assert amounts.to_dict() == {pd.Timestamp("2020-01-15"): 1200.5, pd.Timestamp("2020-02-20"): -300}


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("date,amount,type\n2020-01-15,5,deposit\n2020-02-15,5,withdrawal\n", "'type' is not understood"),
        ("date,in,out\n2020-01-15,5,0\n2020-02-15,0,5\n", "no column named amount"),
        ("date,withdrawal\n2020-01-15,5\n2020-02-15,5\n", "minus sign"),
        ("date,amount\n2020-01-15,5\n2020-02-15,#REF!\n", "row 3"),
        ("date,amount\n2020-01-15,-4%\n2021-01-15,-4%\n", "in per cent"),
    ],
)
def test_flows_that_could_mean_something_else_are_refused(text, phrase):
    with pytest.raises(InputError, match=phrase):
        read_flows(write("flows.csv", text), Reading())


def monthly(values):
    return pd.Series(values, pd.date_range("2020-01-01", periods=len(values), freq="MS"), dtype=float)


@pytest.mark.parametrize(
    "values",
    [
        [0.2, -0.1, 0.3],
        [0.021, 0.022, 0.023],
        [2.3, 1.5, 0.3, 0.1, 0.6, 1.0],
        [2.1, 2.0, 2.2, 2.1, 1.9, 2.0],
        [1.4, 1.7, 2.6, 4.2, 5.0],
        [2.0, 2.0, 2.0],
    ],
)
def test_rates_are_not_taken_for_a_price_index(values):
    with pytest.raises(InputError, match="is no price index"):
        read_price_index(monthly(values), Reading())


@pytest.mark.parametrize(
    "levels", [17 * 0.99 ** np.arange(40), 100 * 1.3 ** np.arange(40), [1, 1.004, 1.003]]
)
def test_deflation_and_runaway_prices_are(levels):
    assert read_price_index(monthly(levels), Reading()).tolist() == pytest.approx(list(levels))


def test_a_named_index_is_found_among_other_columns_and_without_its_padding():
    path = write(
        "macro.csv", "Date,Stocks,CPI\n2020-01-01,3000,258.7\n2020-02-01,2900,259.0\n2020-03-01,2800,0\n"
    )
    assert read_price_index(path, Reading()).tolist() == [258.7, 259.0]
