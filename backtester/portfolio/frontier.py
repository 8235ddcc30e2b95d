"""Tracing a strategy's frontier, and what `frontier` returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.errors import InputError
from backtester.files.folders import writing
from backtester.files.tables import write_csv
from backtester.portfolio.optimize import problem_of
from backtester.portfolio.scenarios import Sample
from backtester.runs.saving import Progress, silent
from backtester.settings import FrontierSettings
from backtester.solver import frontiers
from backtester.solver.measures import Variance, WeightedCVaR
from backtester.solver.solve import Task
from backtester.study.config import Entry

FRONTIER_FILES = ("frontier.csv", "frontier-weights.csv", "frontier.html")


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """`points` has a row per portfolio, with figures per period; `weights` has its composition."""

    points: pd.DataFrame
    weights: pd.DataFrame
    _title: str
    _notes: list[str]

    def plot(self) -> Any:
        """A plotly figure."""
        from backtester.report import frontier_page

        return frontier_page.chart(self.points, self._title)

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
                from backtester.report import frontier_page

                frontier_page.write(
                    self.points, self.weights, self._title, self._notes, staged / FRONTIER_FILES[2]
                )
        return folder

    def __repr__(self) -> str:
        return f"{self._title}\n{self.points}"


def trace_frontier(
    sample: Sample, entry: Entry, settings: FrontierSettings, progress: Progress = silent
) -> Frontier:
    label, task = problem_of(sample, entry, settings)
    scenarios, later = task.problem.scenarios, _holdout_prices(sample, task)
    found, expected = _points(task, settings)
    rows: list[dict[str, object]] = []
    weights = []
    for place, best in found:
        progress("Tracing the frontier", len(rows) / expected)
        shares = best.weights.to_numpy()
        row = {
            **place,
            "mean": best.mean,
            "objective": best.objective,
            "cvar": best.cvar,
            "var": best.var,
            "std": best.std,
        }
        row |= {
            "holdings": best.holdings,
            **_shape(scenarios.returns @ shares, scenarios.probabilities, best.mean, best.std),
        }
        rows.append(
            row
            | ({} if later is None else _out_of_sample(later @ shares))
            | {"gap": best.gap, "status": best.status}
        )
        weights.append(best.weights)
    index = pd.RangeIndex(1, len(rows) + 1, name="point")
    title = f"{'SIMULATED · ' if sample.simulated else ''}Frontier of {label} on {sample.name}"
    composition = pd.DataFrame(weights, index).reindex(columns=sample.past.returns.columns, fill_value=0.0)
    return Frontier(pd.DataFrame(rows, index), composition, title, sample.notes)


def _points(task: Task, settings: FrontierSettings) -> tuple[frontiers.Points, int]:
    """The kind of frontier follows from the model and the settings. Also, about how many points it has."""
    measure, floor = task.problem.measure, settings.min_return
    if settings.alphas or settings.lams:
        if not (isinstance(measure, WeightedCVaR) and len(measure.betas) == 1) or task.problem.mean_weight:
            raise InputError(
                "--alphas and --lams make a grid for mean_cvar or cvar, in the safety form. "
                "Use one of those, or leave them out."
            )
        alphas, lams = (
            settings.alphas or (1 - measure.betas[0],),
            settings.lams or tuple(k / 10 for k in range(11)),
        )
        return frontiers.confidence_grid(task, floor, alphas, lams), len(alphas) * len(lams)
    if isinstance(measure, Variance) and measure.position is not None:
        return frontiers.variance_cvar_surface(
            task, floor, measure.beta, settings.levels, settings.portfolios
        ), settings.levels * settings.portfolios
    return frontiers.mean_safety(task, floor, settings.points), settings.points


def _holdout_prices(sample: Sample, task: Task) -> Floats | None:
    if sample.later is None:
        return None
    growth = np.cumprod(1 + sample.later[list(task.assets)].to_numpy(), axis=0)
    return np.vstack([np.ones(growth.shape[1]), growth])


def _shape(outcomes: Floats, chances: Floats, mean: float, std: float) -> dict[str, float]:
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


def _out_of_sample(wealth: Floats) -> dict[str, float]:
    """Bought and held."""
    returns = wealth[1:] / wealth[:-1] - 1
    figures = {
        "mean": returns.mean(),
        "median": np.median(returns),
        "std": returns.std(),
        "min": returns.min(),
        "max": returns.max(),
    }
    return {f"out_{name}": float(value) for name, value in {**figures, "cumulative": wealth[-1] - 1}.items()}
