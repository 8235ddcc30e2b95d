import pandas as pd
import pytest
from support import table, write

from backtester import load_data
from backtester.data.reading.side_files import read_membership
from backtester.settings import Reading

PRICES = table("D", A=range(1, 9), B=range(1, 9), C=range(1, 9))
# From 3 January: A throughout, B until the 5th, and C from the 6th.
SHAPES = [
    "asset,start,end\nA,2020-01-03,\nB,2020-01-03,2020-01-05\nC,2020-01-06,",
    "Our index\n\nName,ticker,start_date,exit_date\nAy,A,,present\n"
    "Bee,B,2020-01-01,2020-01-05\nCee,C,2020-01-06,9999-12-31\n\nSource: us",
    "permno,MbrStartDt,MbrEndDt,indno\nA,20200101,99991231,7\nB,20200101,20200105,7\nC,20200106,20991231,7",
    "symbol;from;thru\nA;31.12.2019;31.12.9999\nB;31.12.2019;05.01.2020\nC;06.01.2020;-",
    "date,asset\n2020-01-03,A\n2020-01-03,B\n2020-01-06,A\n2020-01-06,C",
    "date,tickers\n2020-01-03,\"A,B\"\n2020-01-06,\"['A', 'C']\"",
    "date,asset,weight\n2020-01-03,A,0.5\n2020-01-03,B,0.5\n2020-01-06,A,0.5\n2020-01-06,B,0\n"
    "2020-01-06,C,0.5",
    "date,asset,member\n2020-01-03,A,1\n2020-01-03,B,1\n2020-01-06,A,1\n2020-01-06,B,0\n2020-01-06,C,1",
    "date,asset,member\n2020-01-03,A,1\n2020-01-03,B,1\n2020-01-06,A,1\n2020-01-06,C,1",
    "date,asset,in_index\n2020-01-03,A,TRUE\n2020-01-03,B,TRUE\n2020-01-06,B,FALSE\n2020-01-06,C,TRUE",
    "date,ticker,action\n2020-01-06,B,Removed\n2020-01-06,C,Added\n2020-01-03,A,add\n2020-01-03,B,add",
    "date,ticker,change\n2020-01-03,A,1\n2020-01-03,B,1\n2020-01-06,B,-1\n2020-01-06,C,+1",
    'date,add,remove\n2020-01-03,"A,B",\n2020-01-06,C,B',
    "Date,A,B,C\n2020-01-03,1,1,\n2020-01-06,1,0,1",
    "Date,A,B,C\n2020-01-06,True,False,True\n2020-01-03,True,True,False",
    "ticker,2020-01-03,2020-01-06\nA,1,1\nB,1,0\nC,0,1",
    "date,ticker,reason\n2020-01-03,A,added\n2020-01-03,B,added\n2020-01-06,B,removed\n2020-01-06,C,added",
    "date,added_tickers,removed_tickers\n2020-01-03,\"['A', 'B']\",nan\n2020-01-06,['C'],['B']",
    "Titolo,Inizio,Fine,Industry Group\nA,2020-01-03,,x\nB,2020-01-03,2020-01-05,y\nC,2020-01-06,,y",
    "date,ticker,price\n2020-01-03,A,5\n2020-01-03,B,6\n2020-01-06,A,7\n2020-01-06,C,8",
]


def members(source):
    known = load_data(PRICES, membership=source).membership.reindex(PRICES.index, method="ffill")
    return ["".join(sorted(known.columns[row])) for row in known.to_numpy()]


@pytest.mark.parametrize("text", SHAPES)
def test_every_shape_gives_the_same_members(text):
    assert members(write("m.csv", text)) == ["AB"] * 3 + ["AC"] * 5


@pytest.mark.parametrize(
    ("text", "dates"), [(SHAPES[0], ["start", "end"]), (SHAPES[7], ["date"]), (SHAPES[14], ["Date"])]
)
def test_so_does_a_dataframe_whatever_its_index(text, dates):
    frame = pd.read_csv(write("m.csv", text), parse_dates=dates)
    for given in (
        frame,
        frame.set_index(frame.columns[0]),
        frame.set_index(frame.columns[0]).rename_axis(None),
    ):
        assert members(given) == ["AB"] * 3 + ["AC"] * 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,start,gone\nA,2020-01-03,2020-01-05", "column 'gone' is not understood"),
        ("date,asset,note\n2020-01-03,A,\n2020-01-04,A,Removed on merger", "column 'note'"),
        ("asset,start,end,member\nA,2020-01-03,,0", "column 'member' is not understood"),
        ("date,asset,index\n2020-01-03,A,Large\n2020-01-03,B,Small", "column 'index' is not understood"),
        ("date,asset,action\n2020-01-03,A,add\n2020-01-04,A,renamed", "row 3, column 'action': 'renamed'"),
        ("date,asset,action\n2020-01-03,A,add\n2020-01-04,B,remove", "removes B before adding"),
        ("date,asset,member\n" + "".join(f"2020-01-03,{a},1\n" for a in "ABC") + "2020-01-04,A,1", "unclear"),
        ("asset,start,end\nA,2020-01-05,2020-01-03", "row 2, column 'start': the start is after the end"),
        ("asset,start,end\nA,2020-01-05,soon", "row 2, column 'end': 'soon' is not a date"),
        ("Date,A,B\n2020-01-03,1,0.5", "column 'B': '0.5' is not understood"),
    ],
)
def test_what_is_not_understood_is_refused_by_name(text, message, refusal):
    assert message in refusal(PRICES, membership=write("m.csv", text))


@pytest.mark.parametrize(
    "source",
    [
        "date,tickers\n2020-01-02,['A', 'B']\n2020-02-03,['B']\n2020-03-02,[]",
        "date,holdings\n2020-01-02,\"{'A', 'B'}\"\n2020-02-03,\"('B',)\"\n2020-03-02,set()",
        "date;tickers\n2020-01-02;['A' 'B']\n2020-02-03;[B]\n2020-03-02;[]",
        "date,tickers,notes\n2020-01-02,\"['A', 'B']\",first\n2020-02-03,['B'],removed A\n2020-03-02,[],",
        "date,A,B,Remarks\n2020-01-02,1,1,first\n2020-02-03,0,1,A left\n2020-03-02,,-,",
        pd.DataFrame(
            {"date": ["2020-01-02", "2020-02-03", "2020-03-02"], "tickers": [["A", "B"], ["B"], []]}
        ),
    ],
)
def test_lists_and_remarks_leave_the_members_as_they_are(source):
    found = read_membership(write("m.csv", source) if isinstance(source, str) else source, Reading())
    assert found.to_dict("list") == {"A": [True, False, False], "B": [True, True, False]}
