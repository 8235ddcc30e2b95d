import numpy as np
import pandas as pd
import pytest
from support import write

from backtester import InputError
from backtester.portfolio.holdings import read_positions
from backtester.settings import Reading
from backtester.warning import collecting


def positions(source, assets=("A", "B"), **allowed):
    source = write("h.csv", source) if isinstance(source, str) else source
    return read_positions(source, pd.Index(assets), np.array([50.0, 20.0]), Reading(), **allowed)


@pytest.mark.parametrize(
    "source",
    [
        "asset,shares\nA,100\nB,200\ncash,1000",
        "asset,position\nA,100\nB,200\ncash,1000",
        "position,asset,value\n1,A,5000\n2,B,4000\n3,cash,1000",
        "Symbol,Quantity,Market Value\nA,100,5000\nB,200,4000\nCash,1,1000",
        'Ticker,Shares\nA,100\nB,200\nCASH,1000\n\n"Note one.\nNote two.\nThree.\nFour.\nFive."',
        '"Positions as of 09:41, 2024/03/15"\n\nSymbol,Qty (Quantity),Mkt Val (Market Value)\n'
        'A,100,"$5,000.00"\n'
        'B,200,"$4,000.00"\nCash & Cash Investments,--,"$1,000.00"\nAccount Total,--,"$10,000.00"',
        "Account,Symbol,Description,Quantity,Current Value,Type\n"
        "1,MMF**,HELD IN MONEY MARKET,,$1100.00,Cash,\n"
        "1,A,Ay,60,$3000.00,Cash,\n2,A,Ay,40,$2000.00,Cash,\n2,B,Bee,200,$4000.00,Cash,\n"
        "2,,Pending activity,,-$100.00,,\n\n"
        "Date downloaded 03/15/2024",
        "Symbol,Shares,Total Value\nA,100,5000\nB,,4000\nGONE,0,0\ncash,,1000\n\n"
        "Trade Date,Symbol,Shares\n2024-03-01,A,5",
        "ISIN;Name;Stück;Kurswert\nXX1;A;100;5.000,00\nXX2;B;200;4.000,00\n;Bargeld;;1.000,00\n"
        ";Summe;;10.000,00",
        "Symbol,Quantity,Market Value USD\nA,100,5000\nB,200,4000\nCash,1,1000\n\n03/15/2024 4:01 PM ET",
        "Symbol,Value\nA,5000\nB,4000\nCash,1000\nTotal Cash,1000\nTotal (3 positions),10000",
        'My fund\nHoldings as of,"Nov 11, 2020"\nStock,"-"\nBond,"-"\n\xa0\n'
        "Ticker,Name,Market Value,Weight (%),Shares\nA,Ay,5000,50,100\nB,Bee,4000,40,200\n"
        "USD,USD CASH,1000,10,1000",
        "Name,My fund\nCurrency,USD\n\nTicker,Shares\nA,100\nB,200\ncash,1000",
        "Product,Symbool/ISIN,Aantal,Lokale waarde,,Waarde in EUR\n"
        'CASH & CASH FUND (EUR),,,EUR,"1000,00","1000,00"\n'
        'Ay,A,100,EUR,"5000,00","5000,00"\nBee,B,200,EUR,"4000,00","4000,00"',
        "Account,Ending Value\nX1,10000\n,\nSymbol/CUSIP,Description,Quantity,Beginning Value,Ending Value\n"
        "X1,,,,\nStocks,,,,\nA,Ay,100,1,5000\nB,Bee,200,1,4000\nSubTotal of Stocks,,,,9000\n"
        "Core Account,,,,\n"
        "MMF,GOVERNMENT MONEY MARKET,1000,900,1000\nSubTotal of Core Account,,,,1000",
        pd.DataFrame({"value": [5000, 4000, 1000]}, ["A", "B", "cash"]),
    ],
)
def test_brokers_exports_give_the_same_positions(source):
    found = positions(source)
    assert (found.weights.tolist(), found.wealth) == ([0.5, 0.4], 10_000)


@pytest.mark.parametrize(
    "source",
    ["asset,shares\nA,300\nB,-200\ncash,-1000", "asset,side,quantity\nA,Long,300\nB,Short,200\ncash,,(1000)"],
)
def test_shorts_are_signed_and_need_the_flag(source):
    found = positions(source, shorts=True)
    assert (found.weights.tolist(), found.wealth) == ([1.5, -0.4], 10_000)
    with pytest.raises(InputError, match=r"short of B.*--max-short"):
        positions(source)


def test_a_token_quantity_of_cash_beside_an_unknown_column_is_refused():
    with pytest.raises(InputError, match="column 'Bewertung': the cash may be 1000"):
        positions("Symbol,Quantity,Bewertung\nA,100,5000\nCash,1,1000")


def test_weights_above_one_need_borrowing_or_a_debt():
    assert positions({"A": 1.5, "cash": -0.5}).weights.tolist() == [1.5, 0]
    assert positions(pd.Series({"A": 1.5}), borrowing=True).weights.tolist() == [1.5, 0]
    assert positions({"A": 0.60001, "B": 0.4}).weights.sum() == pytest.approx(1, abs=1e-15)
    for weights, borrowing in (({"A": 1.5}, False), ({"A": 60, "B": 40}, True)):
        with pytest.raises(InputError, match="weights sum to"):
            positions(weights, borrowing=borrowing)


def test_tickers_may_be_numbers_or_look_like_cash_or_a_total():
    assert positions({1101: 0.25, 2202: 0.5}, [1101, 2202]).weights.tolist() == [0.25, 0.5]
    assert positions("asset,weight (%)\nCASH,25\nTOTAL,50", ["CASH", "TOTAL"]).weights.tolist() == [0.25, 0.5]


def test_values_that_the_prices_contradict_are_mentioned():
    with collecting() as raised:
        positions("asset,shares,value\nA,100,50\nB,200,4000")
    assert "shares of A are worth over 25%" in raised[0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("asset,value,currency\nA,1,EUR\nB,1,USD", "column 'currency' has EUR, USD"),
        ("date,asset,shares\n2024-01-15,A,1\n2024-01-16,B,1", "column 'date'"),
        ("asset,side,shares\nA,borrowed,1", "neither long nor short"),
        ("asset,shares\nA,1\nB", "row 3, column 'shares' is empty"),
        ("asset,name,price,shares\nA,Ay,1,1\nB,,,", "row 3, column 'shares' is empty"),
        ("Ticker,Bewertung\nA,1\n\nDate,Symbol,Shares\n2024-01-15,A,1", "no column named shares"),
        ("asset,shares\nA,1\nA,1", "listed twice"),
        ("asset,shares\nA,1\ncash,-50", "worth 0.00 in all"),
        ("asset,shares\nTOTAL,5\nA,1", "TOTAL is not in the data"),
        ("asset,cost\nA,1", "no column named shares"),
        (
            pd.DataFrame({"asset": ["AA"], "shares": [1]}),
            r"^The table for --holdings, row 1.* Did you mean 'A'\?$",
        ),
    ],
)
def test_what_cannot_be_added_up_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        positions(source)
