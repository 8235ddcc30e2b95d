"""Tracing a strategy's frontier, and what `frontier` returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats, growth_of_one
from backtester.errors import InputError
from backtester.files import write_csv, writing
from backtester.portfolio.optimize import problem_of, warn_of_holdings
from backtester.portfolio.scenarios import Sample
from backtester.report import FrontierView, Risk, held_returns, terminal
from backtester.results import Progress, silent
from backtester.settings import FrontierSettings
from backtester.solver import Drawdown, Parity, Quadratic, Shortfall, Spectral, Task, frontiers
from backtester.study import Entry
from backtester.warning import Caution, collecting, in_order

FRONTIER_FILES = ("frontier.csv", "frontier-weights.csv", "frontier.html")


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """The portfolios that `frontier` found, by point from 1.

    >>> returns = pd.DataFrame({"A": [0.03, -0.02, 0.01, 0.02], "B": [-0.01, 0.02, 0.01, -0.01]})
    >>> traced = frontier(returns, "minimax", points=3)
    >>> traced.weights["A"].round(3).tolist()
    [0.429, 0.714, 1.0]

    Attributes:
        points: A row per portfolio, with the figures of a Solution, as fractions per period. It also has
            the shape of the returns, and with `holdout` the statistics out of sample.
        weights: A row per portfolio and a column per asset, as fractions of wealth.
    """

    points: pd.DataFrame
    weights: pd.DataFrame
    _view: FrontierView

    @property
    def warnings(self) -> list[Caution]:
        """What to beware of, in sentences."""
        return list(self._view.warnings)

    def plot(self) -> Any:
        """A plotly figure of the mean against the risk."""
        from backtester.report.frontiers import page as frontier_page

        return frontier_page.plot(self._view)

    def save(self, folder: str | Path, *, report: bool = True) -> Path:
        """Write frontier.csv, frontier-weights.csv and frontier.html."""
        folder = Path(folder).expanduser()
        with writing(folder, last=FRONTIER_FILES[0], replacing=FRONTIER_FILES) as staged:
            write_csv(self.points.reset_index(), staged / FRONTIER_FILES[0])
            rows, columns = np.nonzero(self.weights.to_numpy())
            held = {
                "point": self.weights.index[rows],
                "asset": self.weights.columns[columns],
                "weight": self.weights.to_numpy()[rows, columns],
            }
            write_csv(pd.DataFrame(held), staged / FRONTIER_FILES[1])
            if report:
                from backtester.report.frontiers import page as frontier_page

                frontier_page.write_page(self._view, staged / FRONTIER_FILES[2])
        return folder

    def __repr__(self) -> str:
        return terminal.frontier_text(self._view)


def trace_frontier(
    sample: Sample,
    entry: Entry,
    settings: FrontierSettings,
    earlier: list[Caution],
    progress: Progress = silent,
) -> Frontier:
    """`earlier` are the warnings of reading the sample, which the page shows too."""
    with collecting() as raised:
        label, task = problem_of(sample, entry, settings)
        if isinstance(task.problem.measure, Parity):
            raise InputError(
                f"{label} is one portfolio, and has no frontier. Trace min_variance in its place."
            )
        task = frontiers.without_reward(task)
        later = None if sample.later is None else sample.later[list(task.assets)]
        points, weights = _traced(task, settings, later, progress)
        warn_of_holdings(sample, weights.abs().max(), "Up to ")
    view = FrontierView(
        label=label,
        name=sample.name,
        simulated=sample.simulated,
        warnings=in_order([*earlier, *raised], settings.ignore_warning),
        points=points,
        weights=weights,
        risk=_risk(task),
        scenarios=task.problem.scenarios,
        window=sample.data.returns,
        later=later,
        periods_per_year=sample.data.periods_per_year,
        horizon=task.horizon,
        relative=settings.relative,
        later_index=sample.later_index if settings.relative else None,
        own_objective=frontiers.has_own_objective(task),
        forecast=sample.data.expected is not None,
        given_covariance=sample.data.covariance is not None,
    )
    return Frontier(points, weights.reindex(columns=sample.data.returns.columns, fill_value=0.0), view)


def _traced(
    task: Task, settings: FrontierSettings, later: pd.DataFrame | None, progress: Progress
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The figures and the weights, by point. `later` are the returns held out."""
    scenarios = task.problem.scenarios
    growth = None if later is None else growth_of_one(later.to_numpy())
    found, expected = _points(task, settings)
    rows: list[dict[str, object]] = []
    weights = []
    for place, best in found:
        progress("Tracing the frontier", len(rows) / expected)
        shares = np.array(best.weights, dtype=np.float64)
        row: dict[str, object] = dict(place)
        row |= {name: getattr(best, name) for name in ("mean", "objective", "cvar", "var", "std", "holdings")}
        shape = _shape(scenarios.returns @ shares, scenarios.probabilities, best.mean)
        row |= shape if scenarios.has_rows else dict.fromkeys(shape, np.nan)
        if growth is not None:
            row |= _out_of_sample(held_returns(growth, shares))
        row |= {"gap": best.gap, "status": best.status}
        rows.append(row)
        weights.append(best.weights)
    index = pd.RangeIndex(1, len(rows) + 1, name="point")
    return pd.DataFrame(rows, index), pd.DataFrame(weights, index)


def _risk(task: Task) -> Risk:
    measure = task.problem.measure
    if isinstance(measure, Quadratic):
        return Risk("Volatility", measure.of, "variance")
    if isinstance(measure, Drawdown):
        names = {0.0: "Maximum drawdown", 1.0: "Average drawdown"}
        return Risk(names.get(measure.share, f"CDaR {100 * measure.share:.4g}%"), measure.of, "drawdown")
    if isinstance(measure, Shortfall):
        return Risk("Mean shortfall", measure.of, origin="the hurdle")
    assert isinstance(measure, Spectral)
    if measure.beta is not None:
        return Risk.cvar(measure.beta)
    if measure.curve:
        return Risk("Gini's mean difference" if measure.curve.is_gini else "Spectral risk", measure.of)
    return Risk("Weighted CVaR" if measure.reach else "Worst loss", measure.of)


def _points(task: Task, settings: FrontierSettings) -> tuple[frontiers.Points, int]:
    """The kind of frontier follows from the model and the settings. Also, about how many points it has."""
    measure, floor = task.problem.measure, settings.min_return
    if settings.alphas or settings.lams:
        if frontiers.has_own_objective(task):
            raise InputError(
                "--alphas and --lams weigh CVaR against the mean, and this strategy customises its "
                "objective. Leave them out."
            )
        if not isinstance(measure, Spectral) or measure.beta is None or task.problem.mean_weight:
            raise InputError(
                "--alphas and --lams make a grid for mean_cvar or cvar, in the safety form. "
                "Use one of those, or leave them out."
            )
        alphas, lams = settings.alphas or (1 - measure.beta,), settings.grid_lams
        return frontiers.confidence_grid(task, floor, alphas, lams), len(alphas) * len(lams)
    if isinstance(measure, Quadratic) and measure.position is not None:
        return frontiers.variance_cvar_surface(
            task, floor, settings.levels, settings.portfolios
        ), settings.levels * settings.portfolios
    return frontiers.mean_safety(task, floor, settings.points), settings.points


def _shape(outcomes: Floats, chances: Floats, mean: float) -> dict[str, float]:
    # The scenarios' own, which a given covariance need not agree with.
    std = float(chances @ (outcomes - mean) ** 2) ** 0.5
    scores = (outcomes - mean) / (std if std > 1e-14 else np.nan)
    order = np.argsort(outcomes)
    middle = np.searchsorted(np.cumsum(chances[order]), [0.5 - 1e-12, 0.5 + 1e-12])
    moments = {"skewness": float(chances @ scores**3), "kurtosis": float(chances @ scores**4) - 3}
    return {
        "median": float(outcomes[order[middle]].mean()),
        **moments,
        "min": float(outcomes.min()),
        "max": float(outcomes.max()),
    }


def _out_of_sample(returns: Floats) -> dict[str, float]:
    figures = {
        "mean": returns.mean(),
        "median": np.median(returns),
        "std": returns.std(),
        "min": returns.min(),
        "max": returns.max(),
    }
    return {
        f"out_{name}": float(value)
        for name, value in {**figures, "cumulative": np.prod(1 + returns) - 1}.items()
    }
