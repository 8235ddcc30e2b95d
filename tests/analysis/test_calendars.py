"""Luck, the paper's tables, the charts and the pages agree with stats.csv on every calendar."""

import numpy as np
import pandas as pd
import pytest
from support import scenarios

from backtester import backtest
from backtester.analysis.paper_tables import paper_tables
from backtester.analysis.periods import calendar_years, trailing_returns
from backtester.dates.calendar import Calendar

DAYS = pd.date_range("2015-01-02", "2019-03-08")
CALENDARS = {
    "daily": DAYS[DAYS.day_of_week < 5],
    "six-day": DAYS[DAYS.day_of_week < 6],
    "monthly, then weekly": DAYS[np.where(DAYS.year < 2017, DAYS.is_month_end, DAYS.day_of_week == 4)],
    "a last stub": DAYS[DAYS.is_month_end | DAYS.isin(DAYS[-1:])],
}


@pytest.fixture(params=CALENDARS)
def dates(request):
    return CALENDARS[request.param]


def test_a_steady_ten_per_cent_is_ten_per_cent_in_every_table(dates):
    frame = pd.DataFrame({"A": 1.1 ** ((dates - dates[0]).days / 365.25)}, dates)
    record = backtest("equal_weight", frame, window=1, rebalance="3m")._record
    tables = {table.name: table.frame.iloc[0] for table in paper_tables(record, ["equal_weight"])}
    for name in ("single_period", "cumulative", "recent", "subperiods"):
        assert tables[name].to_numpy() == pytest.approx(0.1, abs=1e-9), name
    assert tables["ex_post"]["r_av"] == pytest.approx(0.1, abs=1e-4)
    trailing = trailing_returns(record.returns, record.calendar)["equal_weight"]
    assert trailing[["3 years", "Whole run"]].tolist() == pytest.approx([0.1, 0.1], abs=1e-9)
    assert trailing["1 year"] == pytest.approx(0.1, abs=0.003)


def test_luck_and_the_charts_are_centred_on_stats_csv(dates):
    frame = (1 + scenarios(len(dates), 3) / 3).cumprod().set_axis(dates)
    result = backtest(lambda window: [0.7, 0.3], frame, index="S2", window=1, risk_free=0.04)
    stats, luck, index = result.stats.iloc[0], result.luck.iloc[0], result.stats.loc["index"]
    assert np.sqrt((1 + luck["return_low"]) * (1 + luck["return_high"])) - 1 == pytest.approx(
        stats["annual_return"]
    )
    assert (luck["sharpe_low"] + luck["sharpe_high"]) / 2 == pytest.approx(stats["sharpe"])
    assert luck["sharpe_difference"] == pytest.approx(stats["sharpe"] - index["sharpe"])
    control = backtest("equal_weight", frame, index="S2", window=1, risk_free=0.04).stats["sharpe"].iloc[0]
    assert (luck["control_sharpe"], luck["control_difference"]) == pytest.approx(
        (control, stats["sharpe"] - control)
    )
    line = result.plot_wealth().data[-1]
    assert (line.x[0], line.y[-1]) == (f"{dates[1]:%Y-%m-%d}", pytest.approx(1 + stats["cumulative"]))


def test_calendar_years_and_trailing_returns_by_hand():
    calendar = Calendar.of(pd.date_range("2019-12-31", periods=15, freq="ME"))
    returns = pd.DataFrame({"A": np.arange(14) / 100, "gap": [np.nan, *[0.01] * 13]}, calendar.dates[1:])
    years, trailing = calendar_years(returns, calendar), trailing_returns(returns, calendar)
    growth = 1 + returns["A"]
    assert years["A"].to_dict() == pytest.approx({"2020": growth[:12].prod() - 1, "2021*": 1.12 * 1.13 - 1})
    assert trailing["A"].to_dict() == pytest.approx(
        {
            "1 month": 0.13,
            "3 months": 1.11 * 1.12 * 1.13 - 1,
            "6 months": growth[-6:].prod() - 1,
            "1 year": growth[-12:].prod() - 1,
            "Whole run": growth.prod() ** (12 / 14) - 1,
        }
    )
    assert years["gap"].isna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("first", "last", "freq", "years"),
    [
        ("2016-12-30", "2017-12-29", "B", ["2017"]),
        ("2017-01-03", "2018-12-26", "B", ["2017*", "2018*"]),
        ("2019-12-27", "2020-12-25", "W-FRI", ["2020"]),
        ("2019-12-31", "2020-11-30", "ME", ["2020*"]),
    ],
)
def test_only_part_years_are_starred(first, last, freq, years):
    calendar = Calendar.of(pd.date_range(first, last, freq=freq))
    assert list(calendar_years(pd.DataFrame({"A": 0.0}, calendar.dates[1:]), calendar).index) == years


def test_quarterly_rows_have_no_trailing_month():
    calendar = Calendar.of(pd.date_range("2019-12-31", periods=4, freq="QE"))
    trailing = trailing_returns(pd.DataFrame({"A": 0.1}, calendar.dates[1:]), calendar)["A"]
    assert trailing.to_dict() == pytest.approx({"3 months": 0.1, "6 months": 0.21, "Whole run": 0.331})
