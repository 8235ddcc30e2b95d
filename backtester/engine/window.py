"""What a strategy sees."""

from functools import cached_property
from typing import Any, cast, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import growth_of_one
from backtester.engine.mandate import Mandate
from backtester.engine.window_data import WindowData
from backtester.errors import InfeasibleError, InputError
from backtester.plugins import Registry
from backtester.solver import Customise, Form, Measure, ModelInputs, Solution


class Window:
    """The past up to and including `date`, over the assets that may be held. Changing it harms nothing.

    `state` is a dict that lasts for the whole backtest.
    `extra` maps each --extra name to its rows up to `date`.
    """

    def __init__(self, past: WindowData, mandate: Mandate, state: dict[str, Any]) -> None:
        self._past, self._mandate = past, mandate
        self._made_up = False
        self.state, self.extra = state, dict(past.extra)
        self.periods_per_year = past.periods_per_year

    @cached_property
    def returns(self) -> pd.DataFrame:
        """A row per period, oldest first."""
        return self._past.returns.copy(deep=False)  # pandas copies the values if they are written to

    @property
    def date(self) -> pd.Timestamp:
        """The decision's date; NaT for scenarios without dates."""
        dates = self._past.returns.index
        return dates[-1] if isinstance(dates, pd.DatetimeIndex) else cast(pd.Timestamp, pd.NaT)

    @cached_property
    def prices(self) -> pd.DataFrame:
        """One row more than `returns`, with gaps carrying the last price. Without prices, the growth of 1."""
        if self._past.prices is not None:
            return self._past.prices()
        return pd.DataFrame(growth_of_one(self._past.returns.to_numpy()), columns=self._mandate.assets)

    @cached_property
    def index(self) -> "pd.Series[float]":
        """The index's returns over the same periods; NaN where it has none."""
        return pd.Series(self._past.index, index=self._past.returns.index, name="index", dtype=float)

    @cached_property
    def weights(self) -> "pd.Series[float]":
        """What is held now, after drifting with prices."""
        return pd.Series(self._mandate.held, index=self._mandate.assets, name="weight", copy=True)

    @cached_property
    def probabilities(self) -> "pd.Series[float]":
        """Of the rows of `returns`: equal, unless `optimize` was given others."""
        given, rows = self._past.probabilities, self._past.returns.index
        return pd.Series(
            np.full(len(rows), 1 / len(rows)) if given is None else np.array(given, dtype=float), index=rows
        )

    def optimize(
        self,
        measure: Measure | str,
        *,
        form: Form = "safety",
        scenarios: pd.DataFrame | ArrayLike | None = None,
        probabilities: ArrayLike | None = None,
        customise: Customise | None = None,
    ) -> Solution:
        """The portfolio that maximises the measure under the run's limits.

        `form="risk"` maximises safety − mean, and `form="ratio"` the mean above the risk-free rate per unit
        of risk. `scenarios` replace `returns`, and assets without a column there are not held.
        `customise` is called with the Model, to add constraints or objectives in PuLP.
        The measure may also be the spec of a strategy that wraps one, such as "cvar:beta=0.1".
        """
        if form not in get_args(Form):
            raise InputError(f"form is '{form}'. Use 'safety', 'risk' or 'ratio'.")
        table, past = self.returns if scenarios is None else self._as_table(scenarios), self._past
        index, made_up = past.index, self._made_up
        same_rows = table.index.equals(past.returns.index)
        probabilities = past.probabilities if probabilities is None and same_rows else probabilities
        if not (scenarios is None or isinstance(scenarios, pd.DataFrame)):
            index, made_up = None, True
        elif not same_rows:  # some of the window's rows, if they have its labels
            rows = (
                past.returns.index.get_indexer(table.index)
                if past.returns.index.is_unique
                else np.array([-1])
            )
            made_up = made_up or bool((rows < 0).any())
            index = None if made_up or index is None else index[rows]
        probabilities = aligned(probabilities, table.index)
        if isinstance(measure, str):
            own = WindowData(
                table,
                None,
                index,
                past.extra,
                probabilities,
                past.periods_per_year,
                past.risk_free,
                past.seed,
            )
            inner = Window(own, self._mandate, self.state)
            inner._made_up = made_up
            return _through_strategy(measure, inner, form, customise)
        if not isinstance(measure, Measure):
            raise InputError(f"{measure!r} is not a measure. Pass one such as CVaR(0.05) or Gini().")
        if not table.shape[1]:
            raise InfeasibleError("The model leaves no asset to choose from in this window.")
        seed = (past.seed,) if pd.isna(self.date) else (past.seed, self.date.toordinal())
        inputs = ModelInputs(
            table, probabilities, index, past.periods_per_year, past.risk_free, seed, made_up
        )
        return self._mandate.solve(inputs, measure, form, customise)

    def _as_table(self, scenarios: pd.DataFrame | ArrayLike) -> pd.DataFrame:
        if isinstance(scenarios, pd.DataFrame):
            return scenarios
        matrix, assets = np.asarray(scenarios, dtype=np.float64), self._mandate.assets
        if matrix.ndim != 2 or matrix.shape[1] != len(assets):
            raise InputError(
                f"The scenarios have shape {matrix.shape}. Give {len(assets)} columns, or a DataFrame."
            )
        return pd.DataFrame(matrix, columns=assets, copy=False)


def _through_strategy(text: str, window: Window, form: Form, customise: Customise | None) -> Solution:
    if customise:
        raise InputError("customise needs a measure object. Pass CVaR(0.05), say, in place of the spec.")
    spec, (_, strategy) = Registry().resolve(text)
    parameters = {**spec.parameters, **({} if form == "safety" else {"form": form})}
    solution = strategy(window, **strategy.checked(parameters))
    if not isinstance(solution, Solution):
        raise InputError(f"{text} does not optimise a measure. Name a model such as cvar or gmd.")
    return solution


def aligned(probabilities: ArrayLike | None, rows: pd.Index) -> ArrayLike | None:
    """A Series with the scenarios' labels in another order goes by its labels."""
    if isinstance(probabilities, pd.Series) and not probabilities.index.equals(rows):
        labels = probabilities.index
        if labels.is_unique and len(labels) == len(rows) and labels.isin(rows).all():
            return probabilities.reindex(rows)
    return probabilities
