"""Checking a run's limits and models before any work is done."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from backtester.data import check_assets, last_known, named_table, read_groups
from backtester.engine import History, Intercepted, Mandate, Window, WindowData, limits_of, with_least_cash
from backtester.errors import InputError, listing
from backtester.plugins import Strategy
from backtester.settings import EVERY, BacktestSettings, Draws, Limiting, Reading, Tracing
from backtester.solver import (
    Drawdown,
    Limits,
    Method,
    Parity,
    Problem,
    Quadratic,
    Spectral,
    compounded,
    explain,
    horizon_rows,
    is_empty,
    refuse_too_many_draws,
)
from backtester.warning import warn

WithLimits = TypeVar("WithLimits", bound=Limiting)


# The papers go up to a tail of 0.75. Anything larger is a confidence level.
_WIDEST_LIKELY_TAIL = 0.8
_HIGHEST_LIKELY_FLOOR = 0.6
_HIGHEST_LIKELY_LEVERAGE = 5


def toy_problem(strategy: Strategy, parameters: Mapping[str, Any], settings: Limiting) -> Problem | None:
    """What a strategy would solve on a toy window. Its measure refuses bad values and settings on the way.

    Only for a built-in or a bare measure: a user's plugin may not survive such a window.
    """
    toy = pd.DataFrame([[0.01, 0.02], [0.03, 0.01]])
    limits = Limits(budget=settings.budget, draws=Draws("student", 4) if settings.scenarios else None)
    mandate = Mandate(limits=limits, method=Method(), assets=toy.columns, held=np.zeros(2), intercept=True)
    try:
        strategy(Window(WindowData(toy), mandate, {}), **parameters)
    except InputError as error:
        raise InputError(f"{strategy.name}: {error}") from None
    except Intercepted as caught:
        return caught.task.problem
    return None


def check_draws(history: History, windows: Sequence[tuple[int, int]], settings: BacktestSettings) -> None:
    """Against the window with the most assets, so that the advice holds for all."""
    draws, expected = Draws.parse(settings.scenarios), history.market.expected
    horizon = horizon_rows(draws, history.calendar.periods_per_year)
    with suppress(InputError):
        refuse_too_many_draws(draws.draws, horizon, len(history.assets))
        return
    most = 1
    for start, row in windows:
        assets = history.names(history.universe(start, row, settings)[0])
        if expected is not None:
            assets = assets.intersection(last_known(expected, history.dates[row]).index)
        most = max(most, len(assets))
    refuse_too_many_draws(draws.draws, horizon, most)


def warn_of_idle_forecasts(name: str, problem: Problem, settings: Limiting) -> None:
    """For a model that is given forecasts, and looks at risk alone."""
    measure = problem.measure
    if problem.hurdle is not None or settings.min_return:
        return
    if isinstance(measure, Quadratic):
        only_risk = not problem.mean_weight and measure.max_cvar is None and measure.position is None
    elif isinstance(measure, Spectral):
        only_risk = problem.mean_weight == -measure.mean_part
    else:
        only_risk = isinstance(measure, Parity)
    if only_risk:
        warn(
            "no-effect",
            f"{name} looks at risk alone, so --expected only tells which assets it may hold, and whether it "
            "meets the floor on the mean. To weigh the forecasts, use mean_variance or max_sharpe.",
        )


def warn_of_slips(
    problem: Problem | None,
    parameters: Mapping[str, Any],
    settings: Limiting,
    periods_per_year: int | None,
    *,
    own_index: bool = True,
) -> None:
    """Of values that are allowed, but more likely a slip of unit than meant."""
    _warn_of_limits(settings, periods_per_year)
    if (settings.relative or settings.max_tracking_error) and not own_index:
        warn(
            "no-index",
            "The data have no index, so equal weights are tracked. To track another, give --index.",
        )
    horizon = horizon_rows(Draws.parse(settings.scenarios), periods_per_year) if settings.scenarios else 1
    if problem:
        _warn_of_model(problem, parameters, settings, (periods_per_year or 1) / horizon)


def _warn_of_limits(settings: Limiting, periods: int | None) -> None:
    floor, gross = settings.min_return or 0.0, settings.max_gross
    if periods and (floor > 1 or compounded(floor, min(periods, 1000)) > _HIGHEST_LIKELY_FLOOR):
        meant = floor / 100 if floor >= 1 else floor
        warn(
            "setting-unit",
            f"--min-return {floor:g} is a mean per period, and a year has {periods} of them. "
            f"For {100 * meant:.3g}% a year, write {(1 + meant) ** (1 / periods) - 1:.2g}.",
        )
    bounded = settings.bounds.get(EVERY, (None, None))[0] is not None
    for flag, value, most, meaning in (
        ("--max-turnover", settings.max_turnover, 2 * gross, "is more than can be traded, so it never binds"),
        ("--max-tracking-error", settings.max_tracking_error, 0.5, "is a yearly deviation of {:.0%}"),
        ("--max-volatility", settings.max_volatility, 1.0, "is a yearly deviation of {:.0%}"),
        (
            "--max-short",
            0.0 if bounded else settings.max_short,
            _HIGHEST_LIKELY_LEVERAGE,
            "allows shorts of {:.0%} of wealth",
        ),
        ("--budget", settings.budget, _HIGHEST_LIKELY_LEVERAGE, "invests {:.0%} of wealth"),
    ):
        if value and value > most:
            warn(
                "setting-unit",
                f"{flag} {value:g} {meaning.format(value)}. For {value:g}%, write {value / 100:g}.",
            )
    lowest = [lower for lower, _ in settings.bounds.values()]
    if settings.max_short and bounded and all(end is not None and end >= 0 for end in lowest):
        warn(
            "no-effect",
            "--max-short has no effect, as --bound allows no weight below 0. Make its lower end negative.",
        )


def _warn_of_model(
    problem: Problem, parameters: Mapping[str, Any], settings: Limiting, periods: float
) -> None:
    """`periods` is the number of scenarios' spans in a year."""
    measure, tail = problem.measure, problem.measure.beta or 0.0
    if isinstance(measure, Drawdown):
        tail = measure.share
    elif isinstance(measure, Spectral) and not tail:
        tail = min([1.0, *(beta for beta, _ in measure.tails), measure.curve.reach if measure.curve else 1.0])
    if _WIDEST_LIKELY_TAIL <= tail < 1 and "levels" not in parameters:
        name, given, meaning = (
            ("alpha", 1 - tail, "a confidence level")
            if "alpha" in parameters
            else ("beta", tail, "the share in the tail")
        )
        warn(
            "setting-unit",
            f"{name}={given:.6g} is {meaning}, so the model takes the worst {100 * tail:.4g}% of outcomes. "
            f"For the worst {100 * (1 - tail):.4g}%, write {name}={1 - given:.6g}.",
        )
    if isinstance(measure, Quadratic) and (ceiling := measure.max_cvar) is not None:
        if ceiling < 0:
            warn(
                "setting-unit",
                f"max_cvar={ceiling:g} asks the worst outcomes to gain. For a loss, write {-ceiling:g}.",
            )
        elif ceiling >= 1 or ceiling * np.sqrt(periods) > 1.5:
            warn(
                "setting-unit",
                f"max_cvar={ceiling:g} allows a loss of {ceiling:.0%} in one period. Give a fraction.",
            )
    rewards_mean = problem.hurdle is not None or (isinstance(measure, Quadratic) and problem.mean_weight)
    rewards_mean = rewards_mean or isinstance(settings, Tracing)
    if not (settings.budget or rewards_mean or (settings.min_return or 0) > 0 or settings.bounds):
        warn(
            "setting-unit",
            "With --budget 0 the safest is usually to hold nothing. Set --min-return, or use a ratio.",
        )


class LimitChecker:
    """Remembers what it has checked, as a sweep repeats the same limits many times."""

    def __init__(self, assets: pd.Index) -> None:
        self._assets = assets
        self._groups: dict[object, dict[str, str]] = {}
        self._passed: set[str] = set()

    def checked(self, settings: WithLimits, *, given_weights: bool = False) -> WithLimits:
        """The settings with their groups read in. Given weights leave in cash what the limits cut off."""
        if settings.groups is not None:
            key = settings.groups if isinstance(settings.groups, str) else repr(dict(settings.groups))
            if key not in self._groups:
                self._groups[key] = read_groups(named_table(settings.groups, "groups", "--groups"), Reading())
            settings = settings.model_copy(update={"groups": self._groups[key]})
        limits = limits_of(settings, 0.0)
        key = repr((limits, given_weights))
        if key not in self._passed:
            self._check_names(settings)
            region, _ = limits.region(self._assets, np.zeros(len(self._assets)))
            if given_weights and region.rules:
                region = with_least_cash(region)
            if region.rules and is_empty(region):
                raise explain(region)
            self._passed.add(key)
        return settings

    def _check_names(self, settings: Limiting) -> None:
        if not (settings.bounds or settings.group_bounds):
            return
        names, groups = [str(asset) for asset in self._assets], settings.groups or {}
        present = {groups[name] for name in names if name in groups}
        if settings.group_bounds and not present:
            raise InputError(
                f"--groups names none of the data's assets ({listing(names, 3)}). Spell them alike."
            )
        check_assets([name for name in settings.bounds if name != EVERY], names, "--bound")
        check_assets(
            [name for name in settings.group_bounds if name != EVERY], sorted(present), "--group-bound"
        )
        if settings.group_bounds and (loose := [name for name in names if name not in groups]):
            warn(
                "no-effect",
                f"These assets are in no group, so no group bound holds them: {listing(loose)}.",
                assets=loose,
            )
