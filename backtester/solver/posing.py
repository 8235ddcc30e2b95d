"""From a window's rows, a measure and a run's limits to the task that is solved."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import Floats
from backtester.errors import InfeasibleError, InputError
from backtester.settings import Draws
from backtester.solver.limits.by_name import Limits
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Tracking
from backtester.solver.measures import CDaR, Form, Measure, RiskParity, goal_of
from backtester.solver.measures.safeties import Parity, Quadratic
from backtester.solver.problem import Problem
from backtester.solver.scenario_models import generate, horizon_rows
from backtester.solver.scenarios import Scenarios
from backtester.solver.task import Method, Task, compounded
from backtester.solver.textbook.model import Customise


@dataclass(frozen=True)
class ModelInputs:
    """What a model is given. `index` has a return for each row, and `risk_free` is per row.

    Rows that are `made_up` are a plugin's own scenarios, which no scenario model replaces.
    """

    returns: pd.DataFrame
    probabilities: ArrayLike | None = None
    index: Floats | None = None
    periods_per_year: int | None = None
    risk_free: float = 0.0
    seed: tuple[int, ...] = (0,)
    made_up: bool = False
    scenarios: Scenarios = field(init=False)

    def __post_init__(self) -> None:
        checked = Scenarios.checked(self.returns.to_numpy(), self.probabilities, self.returns.columns)
        object.__setattr__(self, "scenarios", checked)

    def whole_index(self, flag: str) -> Floats:
        """The index's return in each of the scenarios, for the setting that needs it."""
        if self.index is None:
            remedy = "Give it with --index"
            if self.made_up:
                remedy = "Pass a DataFrame with window.returns' row labels"
            raise InputError(f"{flag} needs the index's return in each scenario. {remedy}.")
        if self.scenarios.whole:
            possible = np.full(len(self.index), True)
        else:
            possible = np.asarray(self.probabilities) > 0
        blank = self.returns.index[possible & ~np.isfinite(self.index)]
        if len(blank):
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
    scenarios = inputs.scenarios
    index = inputs.whole_index(limits.index_flag) if limits.index_flag else None
    draws = None if inputs.made_up else limits.draws
    horizon = 1
    if draws:
        horizon = horizon_rows(draws, inputs.periods_per_year)
        scenarios, index = _drawn(scenarios, index, draws, horizon, inputs.seed)

    # What is not invested earns the risk-free rate, and what is borrowed pays it.
    risk_free = compounded(inputs.risk_free, horizon)
    hurdle = risk_free * region.budget
    if index is not None:
        region = with_tracking(region, limits, scenarios, index, inputs.periods_per_year, horizon)
        if limits.relative:
            scenarios = _less_index(scenarios, index, region.budget)
            hurdle -= risk_free  # the index takes the rate's place as the return to beat

    goal = goal_of(measure, form, scenarios, hurdle)
    if draws and isinstance(goal.safety, Quadratic | Parity) and goal.safety.ridge:
        raise InputError(
            "shrink would take the drawn scenarios for new observations, and do next to nothing. "
            "Drop shrink or --scenarios."
        )
    problem = Problem(
        scenarios=scenarios,
        measure=goal.safety,
        region=region,
        mean_weight=goal.mean_weight,
        hurdle=goal.hurdle,
    )
    return Task(
        problem=problem, assets=inputs.returns.columns, method=method, customise=customise, horizon=horizon
    )


def _drawn(
    window: Scenarios, index: Floats | None, draws: Draws, horizon: int, seed: tuple[int, ...]
) -> tuple[Scenarios, Floats | None]:
    """The index is drawn with the assets, as one more column."""
    if index is None:
        return Scenarios.checked(generate(window, draws, horizon, seed)), None
    together = Scenarios.checked(np.column_stack([window.returns, index]), window.probabilities)
    drawn = generate(together, draws, horizon, seed)
    return Scenarios.checked(drawn[:, :-1]), drawn[:, -1].copy()


def _less_index(scenarios: Scenarios, index: Floats, budget: float) -> Scenarios:
    """The weights sum to the budget, so this takes the index's return off every portfolio's."""
    share = index / budget
    return Scenarios(
        returns=scenarios.returns - share[:, None],
        probabilities=scenarios.probabilities,
        mean=scenarios.mean - scenarios.probabilities @ share,
        whole=scenarios.whole,
    )


def with_tracking(
    region: Region,
    limits: Limits,
    scenarios: Scenarios,
    index: Floats,
    periods_per_year: int | None,
    horizon: int = 1,
) -> Region:
    """The region under the ceiling on tracking error, if the limits have one."""
    ceiling = limits.max_tracking_error
    if ceiling is None:
        return region
    if not periods_per_year:
        raise InputError(
            "--max-tracking-error is yearly, and the rows have no dates. Give --periods-per-year."
        )
    per_year = float(np.sqrt(periods_per_year / horizon))
    tracking = Tracking(
        name=f"max_tracking_error {ceiling:g}",
        scenarios=scenarios,
        index=index,
        limit=ceiling / per_year,
        per_year=per_year,
    )
    return region.adding(tracking)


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
