import pandas as pd
import pytest
from support import write

from backtester import InputError
from backtester.data.reading.side_files import read_rates
from backtester.settings import Reading

FRENCH = """
    Made-up factors, in the shape of the library's files.
    The bill's return is made up too.

    ,Mkt-RF,SMB,HML,RF
    202403,    2.50,   -1.00,    0.30,    0.40
    202404,   -4.10,    0.20,    0.10,    0.50
    202405,    3.30,    0.70,   -1.60,    0.00

     Annual Factors: January-December
    ,Mkt-RF,SMB,HML,RF
      2024,   12.00,    1.00,    2.00,    5.00

    Copyright 2025 Nobody
"""
DAYS = pd.to_datetime(["2024-03-14", "2024-03-18"])


def rates(source):
    found = read_rates(write("r.csv", source) if isinstance(source, str) else source, Reading(), [])
    return found.set_axis(found.index.strftime("%m-%d"))


@pytest.mark.parametrize(
    "source",
    [
        "observation_date,NEWSERIES\n2024-03-14,5.25\n2024-03-15,\n2024-03-18,-0.10",
        "DATE,DTB3\n2024-03-14,5.25\n2024-03-15,.\n2024-03-18,-0.10",
        "DATE,RF\n2024-03-14,0.0525\n2024-03-18,-0.001",
        "Date;Euribor\n18.03.2024;-0,10%\n14.03.2024;5,25%",
        "date,rate (%)\n2024-03-14,5.25\n2024-03-18,-0.1",
        pd.Series([0.0525, -0.001], DAYS),
        pd.Series([0.0525, -0.001], DAYS - pd.Timedelta(hours=2), name="DTB3"),
    ],
)
def test_rates_become_yearly_fractions(source):
    assert rates(source).to_dict() == pytest.approx({"03-14": 0.0525, "03-18": -0.001})


def test_freds_monthly_average_is_known_at_the_months_end():
    found = rates("DATE,TB3MS\n2024-01-01,0.05\n2024-02-01,0.04\n2024-03-01,0.03")
    assert found.to_dict() == pytest.approx({"01-31": 0.0005, "02-29": 0.0004, "03-31": 0.0003})


def test_frenchs_monthly_return_is_known_at_the_close_before_its_month():
    copy = pd.DataFrame(
        {"Mkt-RF": [2.5, -4.1, 3.3], "RF": [0.4, 0.5, 0]}, pd.period_range("2024-03", periods=3, freq="M")
    )
    for source in (FRENCH, copy, copy / 100):
        # 29 March 2024 was Good Friday.
        assert ((1 + rates(source)) ** (1 / 12) - 1).to_dict() == pytest.approx(
            {"02-29": 0.004, "03-28": 0.005, "04-30": 0}
        )


def test_frenchs_daily_return_is_known_on_the_row_before():
    found = rates(
        ",Mkt-RF,SMB,HML,RF\n20240315,0.5,0.1,0.1,0.021\n20240318,-0.2,0.1,0.1,0.022\n"
        "20240319,0.1,0.1,0.1,0.023"
    )
    assert ((1 + found) ** (1 / 252) - 1).to_dict() == pytest.approx(
        {"03-14": 0.00021, "03-15": 0.00022, "03-18": 0.00023}
    )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pd.Series([5.25, 0.1], DAYS), "5.25 on 2024-03-14, or 525% a year.*per cent"),
        ("date,rate\n2024-03-14,0.5\n2024-03-15,0.75", "per cent"),
        ("DATE,DTB3\n2024-03-14,0.0525", "looks like fractions"),
        ("DATE,DTB3,DGS10\n2024-03-14,5.25,4.3", r"several columns \(DTB3, DGS10\)"),
        (pd.Series([0.01, 0.02]), "no column of dates"),
    ],
)
def test_doubtful_rates_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        rates(source)


def test_a_very_high_rate_can_be_insisted_on():
    assert rates(pd.Series([0.45, 1.2], DAYS, name="fraction")).tolist() == [0.45, 1.2]


@pytest.mark.parametrize("values", [[1e-4, 1e-5, 1 / 3e4], [1.5, 1.234, 2.0], [0.0, 0.0, 0.0], [0.05]])
def test_fractions_in_a_file_come_back_exactly(values):
    given = pd.Series(
        values, pd.date_range("2024", periods=len(values), freq="MS", name="date"), name="fraction"
    )
    assert rates(given.to_csv()).to_dict() == given.set_axis(given.index.strftime("%m-%d")).to_dict()
