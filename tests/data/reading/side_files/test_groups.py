import pandas as pd
import pytest
from support import write

from backtester import InputError
from backtester.data.reading.side_files import read_groups
from backtester.settings import Reading
from backtester.warning import collecting

GROUPS = {"1101": "A+", "2202": "A-"}


@pytest.mark.parametrize(
    "source",
    [
        "asset,rating\n1101,A+\n2202,A-\n\nRatings are our own.",
        ",sector\n1101,A+\n2202,A-",
        "Ticker,Name,GICS Sector\n1101,Ay,A+\n2202,Bee,A-",
        "Ticker,Name,ICB Industry\n1101,Ay,A+\n2202,Bee,A-",
        {1101: "A+", 2202: "A-"},
        pd.DataFrame({"group": ["A+", "A-"]}, [1101, 2202]),
    ],
)
def test_groups_from_any_source(source):
    assert read_groups(write("g.csv", source) if isinstance(source, str) else source, Reading()) == GROUPS


def test_a_column_that_goes_unused_is_named():
    with collecting() as raised:
        assert read_groups(write("g.csv", "asset,country,sector\nA,Italy,Banks"), Reading()) == {"A": "Banks"}
    assert "'country' went unused" in raised[0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("asset,group\nA,Banks\nB,banks", "row 3, column 'group': the groups 'Banks' and 'banks'"),
        ({"A": "Real Estate", "B": "real_estate"}, "differ only in case"),
        (pd.Series({"A": "Banks", "B": None}), "B has no group"),
        ("asset,size,style\nA,Large,Value", "among 'size', 'style'"),
    ],
)
def test_groups_that_would_void_a_bound_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_groups(write("g.csv", source) if isinstance(source, str) else source, Reading())
