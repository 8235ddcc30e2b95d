"""What a strategy sees."""

from dataclasses import replace
from functools import cached_property
from typing import Any, cast, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import growth_of_one
from backtester.engine.mandate import Mandate, Question
from backtester.engine.window_data import WindowData
from backtester.errors import InfeasibleError, InputError
from backtester.frames import as_labelled_pandas
from backtester.plugins import Registry
from backtester.solver import Customise, Form, Measure, ModelInputs, Solution


class Window:
    """The past up to and including `date`, over the assets that may be held. Changing it harms nothing.

    `state` is a dict that lasts for the whole backtest.
    `extra` maps each --extra name to its rows up to `date`.
    """

    def __init__(self, data: WindowData, mandate: Mandate, state: dict[str, Any]) -> None:
        self._data = data
        self._mandate = mandate
        self._made_up = False
        self.state = state
        self.extra = dict(data.extra)
        self.periods_per_year = data.periods_per_year

    @cached_property
    def returns(self) -> pd.DataFrame:
        """A row per period, oldest first."""
        return self._data.returns.copy(deep=False)  # pandas copies the values if they are written to

    @property
    def date(self) -> pd.Timestamp:
        """The decision's date; NaT for scenarios without dates."""
        dates = self._data.returns.index
        return dates[-1] if isinstance(dates, pd.DatetimeIndex) else cast(pd.Timestamp, pd.NaT)

    @cached_property
    def prices(self) -> pd.DataFrame:
        """One row more than `returns`, with gaps carrying the last price. Without prices, the growth of 1."""
        if self._data.prices is not None:
            return self._data.prices()
        return pd.DataFrame(growth_of_one(self._data.returns.to_numpy()), columns=self._mandate.assets)

    @cached_property
    def index(self) -> "pd.Series[float]":
        """The index's returns over the same periods; NaN where it has none."""
        return pd.Series(self._data.index, index=self._data.returns.index, name="index", dtype=float)

    @cached_property
    def weights(self) -> "pd.Series[float]":
        """What is held now, after drifting with prices."""
        return pd.Series(self._mandate.held, index=self._mandate.assets, name="weight", copy=True)

    @cached_property
    def probabilities(self) -> "pd.Series[float]":
        """Of the rows of `returns`: equal, unless `optimize` was given others."""
        given, rows = self._data.probabilities, self._data.returns.index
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
        data, made_up = self._data_for(scenarios, probabilities)
        if isinstance(measure, str):
            inner = Window(data, self._mandate, self.state)
            inner._made_up = made_up
            return _through_strategy(measure, inner, form, customise)
        if not isinstance(measure, Measure):
            raise InputError(f"{measure!r} is not a measure. Pass one such as CVaR(0.05) or Gini().")
        if not data.returns.shape[1]:
            raise InfeasibleError("The model leaves no asset to choose from in this window.")
        inputs = ModelInputs(
            returns=data.returns,
            probabilities=data.probabilities,
            index=data.index,
            periods_per_year=data.periods_per_year,
            risk_free=data.risk_free,
            seed=(data.seed,) if pd.isna(self.date) else (data.seed, self.date.toordinal()),
            made_up=made_up,
        )
        return self._mandate.solve(Question(inputs, measure, form, customise))

    def _data_for(
        self, scenarios: pd.DataFrame | ArrayLike | None, probabilities: ArrayLike | None
    ) -> tuple[WindowData, bool]:
        """The window's data with the plugin's own scenarios, and whether any of their rows is made up."""
        own_rows, index, made_up = self._data.returns.index, self._data.index, self._made_up
        scenarios = as_labelled_pandas(scenarios)
        table = self.returns if scenarios is None else self._as_table(scenarios)
        same_rows = table.index.equals(own_rows)
        if probabilities is None and same_rows:
            probabilities = self._data.probabilities
        if not (scenarios is None or isinstance(scenarios, pd.DataFrame)):
            index, made_up = None, True
        elif not same_rows:  # some of the window's rows, if they have its labels
            places = own_rows.get_indexer(table.index) if own_rows.is_unique else np.array([-1])
            made_up = made_up or bool((places < 0).any())
            index = None if made_up or index is None else index[places]
        probabilities = aligned(probabilities, table.index)
        return replace(
            self._data, returns=table, prices=None, index=index, probabilities=probabilities
        ), made_up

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
