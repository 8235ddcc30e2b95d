"""A traced frontier as people read it: risk and return a year, the single assets, and the holdout."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis import returns_of
from backtester.arrays import Floats, growth_of_one
from backtester.dates import period_name
from backtester.errors import count
from backtester.report import formats
from backtester.solver import Scenarios, tail_mean
from backtester.warning import Caution

_PLACES = {"alpha": "α", "lam": "λ", "level": "Level", "position": "Position"}


class Risk(NamedTuple):
    """What a model calls risk. `safety` takes outcomes and their probabilities.

    A `spread` is the mean less the safety; a `variance` or `drawdown` is minus the safety.
    """

    name: str
    safety: Callable[[Floats, Floats], float]
    kind: Literal["spread", "variance", "drawdown"] = "spread"
    origin: str = "the mean"

    @classmethod
    def cvar(cls, beta: float) -> "Risk":
        return cls(f"CVaR {100 * beta:.4g}%", lambda outcomes, chances: tail_mean(outcomes, chances, beta))


@dataclass(frozen=True, eq=False, repr=False)
class FrontierView:
    """`scenarios` are as the model saw them, each `horizon` rows long, and less the index if `relative`.

    `window` has the returns that they came from, and `later` those held out, by the columns of `weights`.
    With `own_objective` a plugin changed what is maximised, and that takes the place of the risk.
    `forecast` and `given_covariance` tell what the user gave. With both, `window` may have no rows.
    """

    label: str
    name: str
    simulated: bool
    warnings: list[Caution]
    points: pd.DataFrame
    weights: pd.DataFrame
    risk: Risk
    scenarios: Scenarios
    window: pd.DataFrame
    later: pd.DataFrame | None = None
    periods_per_year: int | None = None
    horizon: int = 1
    relative: bool = False
    later_index: Floats | None = None
    own_objective: bool = False
    forecast: bool = False
    given_covariance: bool = False

    @property
    def title(self) -> str:
        return formats.title_on_data(f"Frontier of {self.label}", self.name, simulated=self.simulated)

    @property
    def unit(self) -> str:
        """Scenarios without dates cannot be annualised."""
        if self.periods_per_year:
            return "a year"
        return "per scenario" if self.scenarios.has_rows else "per period"

    @property
    def caveat(self) -> str:
        if self.forecast:
            return "The frontier takes the given means for true, so it is only as good as they are."
        return (
            "The frontier is fitted to the very returns that it is drawn from, "
            "so expect less of it afterwards."
        )

    @property
    def return_name(self) -> str:
        return "Mean return over the index" if self.relative else "Mean return"

    @property
    def across(self) -> str:
        """The column of `table` that the return is drawn against."""
        return "Objective" if self.own_objective else "Risk"

    @property
    def risk_name(self) -> str:
        if "alpha" in self.points:
            return "CVaR"
        return "Tracking error" if self.relative and self.risk.kind == "variance" else self.risk.name

    @property
    def risk_title(self) -> str:
        if self.own_objective:
            return "Customised objective"
        return self.risk_name if self.risk.kind == "drawdown" else f"{self.risk_name}, {self.unit}"

    @property
    def facts(self) -> dict[str, str]:
        facts = {"Chosen on": f"{count(self.window.shape[1], 'asset')}, {self._basis}"}
        if self.later is not None:
            held_out = (
                f"{self._span(self.later)}; bought and held without costs, which gave the holdout total"
            )
            if self.relative:
                held_out += ". That total is its own, and not over the index"
            facts["Held out"] = held_out
        if self.own_objective:
            return facts | {"Customised objective": "as the strategy maximised it, and not annualised"}
        risk = self.risk_name
        if self.risk.kind == "spread":
            risk += f", measured from {self.risk.origin}"
        if self.periods_per_year:
            scale = f"{self.periods_per_year / self.horizon:.4g}"
            risk += f". For a year, the mean is × {scale}"
            if self.risk.kind != "drawdown":
                risk += f" and the risk × √{scale}"
        return facts | {"Risk": risk}

    @property
    def _basis(self) -> str:
        if not self.scenarios.has_rows:
            return "their given means and covariance"
        basis = self._span(self.window)
        if self.forecast:
            basis += ", shifted to the given means"
        if self.given_covariance and self.risk.kind == "variance":
            basis += "; the covariance is given"
        return basis

    @cached_property
    def table(self) -> pd.DataFrame:
        """By point, under the headings that are shown."""
        chances = self.scenarios.probabilities
        shares = self.weights.to_numpy()
        table = self.points[[name for name in _PLACES if name in self.points]].rename(columns=_PLACES)
        table[["Return", "Risk"]] = [
            self._return_and_risk(risk, self.scenarios.returns @ own, chances, self.horizon)
            for risk, own in zip(self._risks, shares, strict=True)
        ]
        if covariance := self.scenarios.risk:
            table["Risk"] = self._volatilities(np.array([covariance.variance(own) for own in shares]))
        if self.later is not None:
            growth = growth_of_one(self.later.to_numpy())
            even = np.full(len(self.later), 1 / len(self.later))
            index = 0.0 if self.later_index is None else self.later_index
            table[["Holdout return", "Holdout risk"]] = [
                self._return_and_risk(risk, held_returns(growth, own) - index, even, 1)
                for risk, own in zip(self._risks, shares, strict=True)
            ]
            # Moved to the end, so that the two returns stand side by side, and then the two risks.
            for name in ("Risk", "Holdout risk"):
                table[name] = table.pop(name)
            table["Holdout total"] = self.points["out_cumulative"]
        if self.own_objective:
            # Only the plugin can value its objective, so there is none for the holdout.
            table["Risk"] = self.points["objective"]
            table = table.rename(columns={"Risk": "Objective"}).drop(columns="Holdout risk", errors="ignore")
        return table.assign(Holdings=self.points["holdings"]).rename_axis("Point")

    @property
    def shows(self) -> dict[str, formats.Show]:
        names = ("Return", "Risk", "Holdout return", "Holdout risk", "Holdout total")
        plain = (*_PLACES.values(), "Objective")
        return dict.fromkeys(plain, formats.significant) | dict.fromkeys(names, formats.percent)

    @cached_property
    def assets(self) -> pd.DataFrame:
        """Each asset held alone. On a grid of CVaRs, the risk is the first one's.

        Against the index it takes the whole budget, as only then is the whole index taken off.
        """
        budget = float(self.weights.iloc[0].sum()) if self.relative else 1.0
        places = [
            self._return_and_risk(self._risks[0], outcomes, self.scenarios.probabilities, self.horizon)
            for outcomes in self.scenarios.returns.T * budget
        ]
        assets = pd.DataFrame(places, self.weights.columns, ["Return", "Risk"])
        if covariance := self.scenarios.risk:
            of_index = covariance.variance(np.zeros(len(assets)))
            variances = budget**2 * covariance.variances - 2 * budget * covariance.pull + of_index
            assets["Risk"] = self._volatilities(variances)
        return assets

    def _volatilities(self, variances: Floats) -> Floats:
        """For a model that has a covariance in place of its scenarios' own."""
        periods = self.periods_per_year / self.horizon if self.periods_per_year else 1.0
        return np.asarray(np.sqrt(periods * np.maximum(variances, 0.0)))

    @cached_property
    def _risks(self) -> list[Risk]:
        """By point."""
        if "alpha" in self.points:
            return [Risk.cvar(1 - alpha) for alpha in self.points["alpha"]]
        return [self.risk] * len(self.points)

    def _return_and_risk(
        self, risk: Risk, outcomes: Floats, chances: Floats, rows: int
    ) -> tuple[float, float]:
        """Only a spread about the mean grows with the root of time. A drawdown is of the whole path."""
        periods = self.periods_per_year / rows if self.periods_per_year else 1.0
        if np.isnan(outcomes).any():  # the index has gaps in the holdout
            return np.nan, np.nan
        mean = float(chances @ outcomes)
        safety = risk.safety(outcomes, chances)
        if risk.kind == "drawdown":
            return periods * mean, -safety
        spread = np.sqrt(max(0.0, -safety)) if risk.kind == "variance" else mean - safety
        return periods * mean, float(np.sqrt(periods) * spread)

    def _span(self, returns: pd.DataFrame) -> str:
        dates = returns.index
        if not isinstance(dates, pd.DatetimeIndex):
            return count(len(dates), "scenario")
        return formats.span(dates, period_name(self.periods_per_year or 0))


def held_returns(growth: Floats, weights: Floats) -> Floats:
    """Of a portfolio that is bought and held, given each asset's growth of 1. The rest is idle cash."""
    return returns_of(1 + (growth - 1) @ weights)
