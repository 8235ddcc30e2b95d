"""Reading a run's factors, and checking that they fit it, before any backtest starts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis import FactorPeriods, common_periods, factor_names
from backtester.arrays import Bools
from backtester.data import RISK_FREE, factors_at_ends, named_table, read_factors
from backtester.dates import Calendar, frequency_name, period_name, usual_frequency
from backtester.errors import InputError, count, listing
from backtester.record import FACTOR_FIGURES, error_column
from backtester.settings import Settings
from backtester.study.planning.plan import Plan
from backtester.warning import warn

# With fewer periods for each coefficient, Newey and West's errors are much too small.
_PERIODS_PER_COEFFICIENT = 6
_MOST_MISFIT = 0.03


class Factors(NamedTuple):
    """`returns` have bars at their ends. They keep their risk-free rate only if the run has none."""

    returns: pd.DataFrame
    periods: FactorPeriods


def factors_of(plan: Plan) -> Factors | None:
    settings = plan.settings
    if settings.factors is None:
        return None
    returns = read_factors(named_table(settings.factors, "factors", "--factors"), settings.for_side_files())
    returns = factors_at_ends(returns, plan.market.prices, settings.bar_dates)
    # A rate of 0 counts if it was asked for.
    if settings.risk_free or Settings.alone("risk_free", plan.request.settings.get("risk_free")) is not None:
        returns = returns.drop(columns=RISK_FREE, errors="ignore")
    _check_names(factor_names(returns))
    calendar = plan.history.calendar.between(plan.period.first_trade, plan.period.end)
    periods = common_periods(returns, calendar)
    _check_enough(returns, periods, calendar)
    _check_distinct(periods.factors[factor_names(returns)])
    _warn_of_fit(periods, calendar)
    return Factors(returns=returns, periods=periods)


def _check_names(names: list[str]) -> None:
    taken = {"strategy", "date", *FACTOR_FIGURES, *map(error_column, names)}
    for name in names:
        if name in taken:
            raise InputError(
                f"--factors: a factor cannot be called '{name}', which names a column of the results. "
                "Rename it."
            )


def _check_enough(returns: pd.DataFrame, periods: FactorPeriods, calendar: Calendar) -> None:
    factors = len(factor_names(returns))
    found = len(periods.starts)
    needed = factors + 3
    if found >= needed:
        return
    dates = pd.DatetimeIndex(returns.dropna().index)
    if dates.empty:
        raise InputError("--factors has no date with a value in every column. Leave out the sparse ones.")
    run = calendar.dates
    shared_years = (min(dates[-1], run[-1]) - max(dates[0], run[0])).days / 365
    if shared_years * periods.pace > needed + 2:
        remedy = "Their periods do not end on the same days. Give daily factors, or ones on the run's dates."
    else:
        remedy = "Give factors that cover the run, at a faster pace if it is short."
    raise InputError(
        f"--factors and the run share {count(found, 'whole ' + period_name(periods.pace))}, and "
        f"{needed} are needed for {count(factors, 'factor')}. The factors are {_span(dates)}, "
        f"and the run is {_span(run)}. {remedy}"
    )


def _span(dates: pd.DatetimeIndex) -> str:
    return f"{frequency_name(usual_frequency(dates))} from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"


def _check_distinct(factors: pd.DataFrame) -> None:
    centred = (factors - factors.mean()).to_numpy()
    for number, name in enumerate(factors.columns):
        if np.linalg.matrix_rank(centred[:, : number + 1], tol=1e-10) <= number:
            raise InputError(
                f"--factors: over the run, '{name}' is constant or a sum of the factors before it, "
                "so its loading cannot be told. Leave it out."
            )


def _warn_of_fit(periods: FactorPeriods, calendar: Calendar) -> None:
    dates = calendar.dates
    period = period_name(periods.pace)
    found = len(periods.starts)
    covered = calendar.lengths @ _is_covered(periods, len(calendar.lengths))
    # A part of a period at each end of the run is always lost.
    allowed = 2 / periods.pace if periods.pace < usual_frequency(dates) else 0.5 / periods.pace
    has_gaps = (periods.starts[1:] != periods.ends[:-1]).any()
    if has_gaps or calendar.years - covered > max(allowed, 0.01 * calendar.years):
        warn(
            "factors",
            f"--factors covers {covered / calendar.years:.0%} of the run: {count(found, period)} between "
            f"{dates[periods.starts[0]]:%Y-%m-%d} and {dates[periods.ends[-1]]:%Y-%m-%d}. "
            "Alpha and the loadings are of those alone.",
        )
    names = factor_names(periods.factors)
    if found < _PERIODS_PER_COEFFICIENT * (len(names) + 1):
        warn(
            "factors",
            f"Alpha and the loadings on {listing(names)} rest on {count(found, period)}. "
            "With so few, their errors come out too small.",
        )
    if periods.misfit > _MOST_MISFIT:
        warn(
            "factors",
            f"The run's rows and the factors' do not end on the same days: they miss by {periods.misfit:.0%} "
            f"of a {period} on average, and the loadings shrink by about as much. Daily factors fit any run.",
        )


def _is_covered(periods: FactorPeriods, rows: int) -> Bools:
    covered = np.zeros(rows, dtype=bool)
    for start, end in zip(periods.starts, periods.ends, strict=True):
        covered[start:end] = True
    return covered
