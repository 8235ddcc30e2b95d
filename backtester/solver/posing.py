"""From a window's rows, a measure and a run's limits to the task that is solved."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import Floats
from backtester.errors import InfeasibleError, InputError
from backtester.settings import Draws, flag
from backtester.solver.covariance import Covariance
from backtester.solver.limits.by_name import Limits
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import RiskLimit
from backtester.solver.measures import CDaR, Form, Measure, RiskParity, Variance, goal_of
from backtester.solver.measures.safeties import Goal, Parity, SecondMoment
from backtester.solver.problem import Problem
from backtester.solver.scenario_models import generate, horizon_rows
from backtester.solver.scenarios import Scenarios
from backtester.solver.task import Method, Task, compounded
from backtester.solver.textbook.model import Customise


@dataclass(frozen=True)
class ModelInputs:
    """What a model is given. `index` has a return for each row, and `risk_free` is per row.

    Rows that are `made_up` are a plugin's own scenarios, which no scenario model replaces. The scenarios are
    shifted to the `expected` means, where those are not NaN. With a `covariance` there need be no rows.
    `active_risk` is that covariance, measured against the index's weights.
    """

    returns: pd.DataFrame
    probabilities: ArrayLike | None = None
    index: Floats | None = None
    periods_per_year: int | None = None
    risk_free: float = 0.0
    seed: tuple[int, ...] = (0,)
    made_up: bool = False
    expected: Floats | None = None
    covariance: Covariance | None = None
    active_risk: Covariance | None = None
    scenarios: Scenarios = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "scenarios", self._scenarios())

    def _scenarios(self) -> Scenarios:
        expected = self.expected
        if self.covariance and not len(self.returns):
            all_known = expected is not None and not np.isnan(expected).any()
            return Scenarios.without_rows(expected if all_known else None, self.covariance)
        if expected is not None and not len(self.returns):
            raise InputError("expected gives the means alone. Give a covariance or returns with it.")
        checked = Scenarios.checked(self.returns.to_numpy(), self.probabilities, self.returns.columns)
        if expected is None:
            return checked
        return checked.shifted_to(np.where(np.isnan(expected), checked.mean, expected))

    def require_means(self, what: str) -> None:
        if not self.scenarios.has_means:
            raise InputError(f"{what} needs each asset's mean. Give expected, or returns.")

    def whole_index(self, flag: str) -> Floats:
        """The index's return in each of the scenarios, for the setting that needs it."""
        if self.index is None and not self.scenarios.has_rows:
            raise InputError(f"Without returns, {flag} needs the index's weights. Give --index-weights.")
        if self.index is None:
            remedy = "Give it with --index"
            if self.made_up:
                remedy = "Pass a DataFrame with window.returns' row labels"
            raise InputError(f"{flag} needs the index's return in each scenario. {remedy}.")
        if self.scenarios.whole:
            possible = np.full(len(self.index), True)
        else:
            possible = np.asarray(self.probabilities) > 0
        gaps = possible & ~np.isfinite(self.index)
        if gaps.any():
            blank = self.returns.index[gaps]
            first = f"on {blank[0]:%Y-%m-%d}" if isinstance(blank, pd.DatetimeIndex) else f"in row {blank[0]}"
            raise InfeasibleError(
                f"The index has no return in {len(blank):,} of the {len(self.index):,} rows, first {first}, "
                f"and {flag} needs them all. Give an index that covers the window."
            )
        return np.asarray(self.index[possible])


def pose(
    inputs: ModelInputs,
    measure: Measure,
    form: Form,
    limits: Limits,
    region: Region,
    method: Method,
    customise: Customise | None,
) -> Task:
    """The task without its floor. `region` has the limits that do not depend on the returns."""
    _refuse_misfits(measure, limits, customise)
    _refuse_without_rows(inputs, measure, limits)
    scenarios = inputs.scenarios
    index = None
    if limits.index_flag and (limits.relative or not inputs.active_risk):
        index = inputs.whole_index(limits.index_flag)
    draws = None if inputs.made_up else limits.draws
    horizon = 1
    if draws:
        horizon = horizon_rows(draws, inputs.periods_per_year)
        scenarios, index = _drawn(inputs, index, draws, horizon)
    region = with_risk_limits(region, limits, inputs, scenarios, index, horizon)

    # What is not invested earns the risk-free rate, and what is borrowed pays it.
    risk_free = compounded(inputs.risk_free, horizon)
    hurdle = risk_free * region.budget
    covariance = inputs.covariance
    if limits.relative and index is not None:
        scenarios = _less_index(scenarios, index, region.budget)
        hurdle -= risk_free  # the index takes the rate's place as the return to beat
        covariance = inputs.active_risk
    if covariance:
        covariance = covariance.over(horizon)

    goal = goal_of(measure, form, scenarios, hurdle)
    if goal.mean_weight or goal.hurdle is not None:
        inputs.require_means("This model")
    if isinstance(goal.safety, SecondMoment):
        _refuse_misfit_estimates(goal, inputs, limits)
        if covariance:
            scenarios = replace(scenarios, risk=covariance)
        elif goal.components:
            scenarios = replace(
                scenarios, risk=Covariance.of_components(scenarios.deviations, goal.components)
            )
    problem = Problem(
        scenarios=scenarios,
        measure=goal.safety,
        region=region,
        mean_weight=goal.mean_weight,
        hurdle=goal.hurdle,
    )
    return Task(
        problem=problem,
        assets=inputs.returns.columns,
        method=method,
        customise=customise,
        horizon=horizon,
        covariance=covariance,
        shares=goal.shares,
    )


def _drawn(
    inputs: ModelInputs, index: Floats | None, draws: Draws, horizon: int
) -> tuple[Scenarios, Floats | None]:
    """The index is drawn with the assets, as one more column."""
    window = inputs.scenarios
    if index is not None:
        window = Scenarios.checked(np.column_stack([window.returns, index]), window.probabilities)
    drawn = generate(window, draws, horizon, inputs.seed)
    if inputs.expected is not None:  # the luck of the draw must not blur the forecasts
        drawn += [compounded(mean, horizon) for mean in window.mean.tolist()] - drawn.mean(axis=0)
    if index is None:
        return Scenarios.checked(drawn), None
    return Scenarios.checked(drawn[:, :-1]), drawn[:, -1].copy()


def _less_index(scenarios: Scenarios, index: Floats, budget: float) -> Scenarios:
    """The weights sum to the budget, so this takes the index's return off every portfolio's."""
    share = index / budget
    return replace(
        scenarios,
        returns=scenarios.returns - share[:, None],
        mean=scenarios.mean - scenarios.probabilities @ share,
    )


def with_risk_limits(
    region: Region,
    limits: Limits,
    inputs: ModelInputs,
    scenarios: Scenarios,
    index: Floats | None,
    horizon: int = 1,
) -> Region:
    """The region under the ceilings on volatility and tracking error. A covariance comes before scenarios."""
    for figure, ceiling, covariance, less in (
        ("volatility", limits.max_volatility, inputs.covariance, None),
        ("tracking error", limits.max_tracking_error, inputs.active_risk, index),
    ):
        if ceiling is None:
            continue
        setting = "max_" + figure.replace(" ", "_")
        if not inputs.periods_per_year:
            raise InputError(
                f"{flag(setting)} is yearly, and the rows have no dates. Give --periods-per-year."
            )
        per_year = float(np.sqrt(inputs.periods_per_year / horizon))
        measured_on = scenarios
        if covariance:
            measured_on = Scenarios.without_rows(None, covariance.over(horizon))
        if covariance or less is None:
            less = np.zeros(len(measured_on))
        rule = RiskLimit(
            name=f"{setting} {ceiling:g}",
            scenarios=measured_on,
            index=less,
            limit=ceiling / per_year,
            per_year=per_year,
            figure=figure,
        )
        region = region.adding(rule)
    return region


def _refuse_without_rows(inputs: ModelInputs, measure: Measure, limits: Limits) -> None:
    if inputs.scenarios.has_rows:
        return
    if limits.draws:
        raise InputError("--scenarios draws from returns, and there are none. Give returns, or drop it.")
    caps_cvar = isinstance(measure, Variance) and not (measure.max_cvar is None and measure.position is None)
    if caps_cvar or not isinstance(measure, Variance | RiskParity):
        raise InputError(
            "This model needs scenarios, and a covariance has none. "
            "Give returns, or use min_variance, mean_variance, max_sharpe or risk_parity."
        )
    if limits.min_return:
        inputs.require_means("--min-return")


def _refuse_misfit_estimates(goal: Goal, inputs: ModelInputs, limits: Limits) -> None:
    assert isinstance(goal.safety, SecondMoment)
    if inputs.covariance and (goal.shrinks or goal.components):
        estimate = "shrink" if goal.shrinks else "components"
        raise InputError(f"{estimate} estimates the covariance, and one is given. Leave out one of the two.")
    if inputs.covariance and limits.relative and not inputs.active_risk:
        raise InputError("With a covariance, --relative needs the index's weights. Give --index-weights.")
    if inputs.covariance and limits.relative and isinstance(goal.safety, Parity):
        raise InputError("Risk parity on a covariance shares the portfolio's own risk. Drop --relative.")
    if limits.draws and not inputs.made_up and goal.safety.ridge:
        raise InputError(
            "shrink would take the drawn scenarios for new observations, and do next to nothing. "
            "Drop shrink or --scenarios."
        )


def _refuse_misfits(measure: Measure, limits: Limits, customise: Customise | None) -> None:
    if isinstance(measure, CDaR) and limits.draws:
        raise InputError(
            "A drawdown needs the rows in their order, and drawn scenarios have none. Drop --scenarios."
        )
    if isinstance(measure, RiskParity) and not limits.budget:
        raise InputError(
            "Risk parity holds every asset long, so it cannot have --budget 0. Raise the budget."
        )
    if isinstance(measure, RiskParity) and customise:
        raise InputError("Risk parity has no PuLP model. Leave out customise.")
