import numpy as np
import pandas as pd
import pytest
from support import prices, write

from backtester import InputError, backtest
from backtester.data.reading.side_files import read_rates
from backtester.settings import Reading
from backtester.warning import collecting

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
    found = read_rates(write("r.csv", source) if isinstance(source, str) else source, Reading())
    return found.set_axis(found.index.strftime("%m-%d"))


@pytest.mark.parametrize(
    "source",
    [
        "observation_date,NEWSERIES\n2024-03-14,5.25\n2024-03-15,\n2024-03-18,-0.10",
        "DATE,DGS10\n2024-03-14,5.25\n2024-03-15,.\n2024-03-18,-0.10",
        "DATE,RF\n2024-03-14,0.0525\n2024-03-18,-0.001",
        "Date;Euribor\n18.03.2024;-0,10%\n14.03.2024;5,25%",
        "date,rate (%)\n2024-03-14,5.25\n2024-03-18,-0.1",
        pd.Series([0.0525, -0.001], DAYS),
        pd.Series([0.0525, -0.001], DAYS - pd.Timedelta(hours=2), name="mine"),
    ],
)
def test_rates_become_yearly_fractions(source):
    assert rates(source).to_dict() == pytest.approx({"03-14": 0.0525, "03-18": -0.001})


def test_freds_monthly_average_is_known_at_the_months_end():
    found = rates("DATE,FEDFUNDS\n2024-01-01,0.05\n2024-02-01,0.04\n2024-03-01,0.03")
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


MONTHS = pd.period_range("2019-11", periods=8, freq="M")
ENDS = MONTHS.to_timestamp(how="end").normalize()
WEEKDAYS = pd.bdate_range("2019-12-02", periods=30)


def read(source, unit=None):
    """The yearly rate, which is constant, and the warnings."""
    with collecting() as raised:
        found = read_rates(source, Reading(rate_unit=unit).for_side_files())
    assert found.nunique() == 1
    return found.iloc[0], raised


def both(series):
    series.rename_axis("date").to_csv("r.csv")
    return series, "r.csv"


@pytest.mark.parametrize(
    ("dates", "periods"), [(ENDS, 12), (MONTHS, 12), (WEEKDAYS, 252), (ENDS[1::3], 4), (WEEKDAYS[4::5], 52)]
)
def test_the_four_units_spell_one_rate(dates, periods):
    earned = 1.05 ** (1 / periods) - 1
    values = {"fraction": 0.05, "percent": 5, "period-fraction": earned, "period-percent": 100 * earned}
    for unit, value in values.items():
        for source in both(pd.Series(value, dates, name="bills")):
            assert read(source, unit) == (pytest.approx(0.05), [])
        assert read(pd.Series(value, dates, name=unit), "period-percent") == (pytest.approx(0.05), [])


@pytest.mark.parametrize(
    ("name", "value", "dates", "right"),
    [
        ("rate", 0.002, ENDS, 0.002),
        ("RF", 0.2, MONTHS, 1.002**12 - 1),
        ("RF", 0.002, MONTHS, 1.002**12 - 1),
        ("RF", 0.00021, WEEKDAYS, 1.00021**252 - 1),
        ("DCPF3M", 0.13, WEEKDAYS, 0.0013),
        ("IUDSOIA", 0.0498, WEEKDAYS, 0.000498),
        ("USD3MTD156N", 0.23838, ENDS, 0.0023838),
        # 100 face costs 100 − 5.25 × 91/360, and is bought 365/91 times a year.
        ("DTB3", 5.25, WEEKDAYS, (100 / 98.6729167) ** (365 / 91) - 1),
        ("TB6MS", 4.0, ENDS, (100 / 97.9777778) ** (365 / 182) - 1),
    ],
)
def test_a_known_name_settles_the_unit_in_pandas_as_in_a_file(name, value, dates, right):
    for source in both(pd.Series(value, dates, name=name)):
        assert read(source) == (pytest.approx(right), [])


@pytest.mark.parametrize(
    ("name", "value", "dates", "unit", "right"),
    [
        ("RF", 0.03, ENDS, "period-percent", 1.0003**12 - 1),
        ("RF", 0.03, ENDS, "fraction", 0.03),
        ("RF", 0.021, WEEKDAYS, "period-percent", 1.00021**252 - 1),
        ("RF", 5.25, MONTHS, "percent", 0.0525),
        ("DGS10", 0.0425, WEEKDAYS, "fraction", 0.0425),
        ("rate", 5.25, WEEKDAYS, "percent", 0.0525),
        ("lira", 0.45, WEEKDAYS, "fraction", 0.45),
    ],
)
def test_a_refusal_names_the_flag_that_reads_the_rates(name, value, dates, unit, right):
    for source in both(pd.Series(value, dates, name=name)):
        with pytest.raises(InputError, match="--rate-unit"):
            read(source)
        assert read(source, unit) == (pytest.approx(right), [])


def test_any_other_name_is_read_as_fractions_with_a_warning():
    for source in both(pd.Series(0.0043, ENDS, name="Risk Free Rate")):
        rate, (warning,) = read(source)
        assert rate == 0.0043
        assert "yearly fractions, about 0.43% a year. Say what they are with --rate-unit" in warning
        assert read(source, "period-fraction") == (pytest.approx(1.0043**12 - 1), [])
    assert read(pd.Series(0.0043, ENDS)) == (0.0043, [])


def test_a_flag_against_a_known_name_is_followed_unless_it_is_absurd():
    rate, (warning,) = read(pd.Series(0.05, ENDS, name="DGS10"), "fraction")
    assert (rate, "though its name suggests" in warning) == (0.05, True)
    rate, (warning,) = read(pd.Series(5.0, ENDS, name="DGS10"), "period-fraction")
    assert (rate, "as its name says" in warning) == (0.05, True)


@pytest.mark.parametrize("code", [-99.99, -999])
def test_frenchs_code_for_no_value_keeps_the_last_rate(code):
    source = write("r.csv", FRENCH.replace("0.50", str(code)))
    with collecting() as raised:
        found = read_rates(source, Reading())
    assert found.index.strftime("%m-%d").tolist() == ["02-29", "04-30"]
    assert found.tolist() == pytest.approx([1.004**12 - 1, 0])
    assert len(raised) == 1
    assert "no rate, on 1 date from 2024-04-30" in raised[0]


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2020", periods=14, freq="ME"),
        pd.date_range("2020", periods=14, freq="BME"),
        pd.date_range("2020", periods=14, freq="MS"),
        pd.date_range("2020", periods=14, freq="MS") + pd.Timedelta(days=27),
        pd.bdate_range("2020", periods=14),
    ],
)
def test_cash_earns_each_periods_own_rate(dates):
    earned = pd.Series(np.random.default_rng(0).uniform(0, 2e-4, 14), dates, name="bills")
    market = prices(20, 2).iloc[:14].set_axis(dates).set_axis(["A", "B"], axis=1)
    result = backtest({"A": 0.0}, market, cash_rate=earned, rate_unit="period-fraction")
    assert result.returns.iloc[:, 0].to_numpy() == pytest.approx(earned[1:].to_numpy())


def test_a_run_with_two_units_repeats_exactly_under_any_flag():
    market = prices(30, 2).set_axis(["A", "B"], axis=1)
    dates = market.index
    first = backtest(
        {"A": 0.5},
        market,
        cash_rate=pd.Series(0.02, dates, name="bills"),
        risk_free=pd.Series(3.0, dates, name="percent"),
        rate_unit="period-percent",
    )
    first.save("run", report=False)
    for unit in (None, "period-percent"):
        cash, free = (f"run/inputs/rates/{name}.csv" for name in ("bills", "percent"))
        assert read(free, unit) == (0.03, [])
        again = backtest({"A": 0.5}, market, cash_rate=cash, risk_free=free, rate_unit=unit)
        pd.testing.assert_frame_equal(again.stats, first.stats, check_exact=True)
