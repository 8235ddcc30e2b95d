import numpy as np
import pandas as pd
import pytest

from backtester.dates.calendar import Calendar

DAYS = pd.date_range("2015-01-01", "2020-12-31")
WEEKDAYS = DAYS[DAYS.day_of_week < 5]


def last_rows(dates, period):
    return dates[~dates.to_period(period).duplicated(keep="last")]


@pytest.mark.parametrize(("period", "periods"), [("W", 52), ("M", 12), ("Q", 4), ("Y", 1)])
def test_even_rows_count_as_equal_shares_of_a_year_despite_holidays(period, periods):
    dates = last_rows(WEEKDAYS.delete(range(20, 1500, 23)), period)
    calendar = Calendar.of(dates)
    assert (calendar.periods_per_year, calendar.years) == (periods, (len(dates) - 1) / periods)


@pytest.mark.parametrize(
    ("dates", "periods"),
    [
        (DAYS, 365),
        (WEEKDAYS, 252),
        (WEEKDAYS[:4], 252),
        (WEEKDAYS.delete(range(0, 1500, 10)), 236),
        (DAYS[DAYS.day_of_week != 5], 313),
        (DAYS[DAYS.day_of_week.isin([1, 4])], 104),
        (DAYS[::28], 13),
        (DAYS[::7].delete(100), 52),
        (last_rows(DAYS[:397], "M"), 12),
        (last_rows(DAYS[:92], "M"), 12),
    ],
)
def test_other_rows_span_the_time_that_passed(dates, periods):
    calendar = Calendar.of(dates)
    assert calendar.periods_per_year == periods
    assert calendar.years == pytest.approx((dates[-1] - dates[0]).days / 365.25)


def test_a_part_of_the_dates_has_its_own_pace_unless_one_was_stated():
    dates = WEEKDAYS[(WEEKDAYS.year > 2017) | (WEEKDAYS.day_of_week == 4)]
    assert Calendar.of(dates).between(200, 800).periods_per_year == 252
    assert Calendar.of(dates, 100).between(200, 800).periods_per_year == 100


def test_interest_accrues_by_the_row_on_daily_data_and_by_the_day_on_uneven_data():
    assert Calendar.of(WEEKDAYS).per_period(0.05) == pytest.approx(1.05 ** (1 / 252) - 1)
    uneven = Calendar.of(DAYS[DAYS.day_of_week.isin([1, 4])])
    assert np.prod(1 + uneven.per_period(0.05)) == pytest.approx(1.05**uneven.years)
