"""What a strategy sees."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import Any, cast, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import growth_of_one
from backtester.engine.asset_names import BOUNDS, Outsiders, labels_outside
from backtester.engine.mandate import Mandate, Question
from backtester.engine.model_inputs import (
    checked_forecasts,
    forecasts_of,
    index_of_weights,
    model_inputs,
    with_forecast_assets,
)
from backtester.engine.models import answer
from backtester.engine.window_data import WindowData
from backtester.errors import InfeasibleError, InputError
from backtester.frames import as_labelled_pandas
from backtester.plugins import Registry
from backtester.solver import (
    Customise,
    DatedLimits,
    Exposures,
    Form,
    GivenCovariance,
    Measure,
    Solution,
    bound_limits,
    exposure_limits,
    parts_by_asset,
    places_of,
)


class Window:
    """What a strategy sees: the past up to and including `date`, over the assets that may be held.

    Changing it harms nothing.

    >>> def calm(window: Window):
    ...     calmest = window.returns.std().nsmallest(10).index
    ...     return window.optimize(CVaR(0.1), scenarios=window.returns[calmest])
    >>> backtest(calm, "mib30-sim", max_windows=2).windows["status"].tolist()
    ['optimal', 'optimal']

    Attributes:
        state: A dict that lasts for the whole backtest.
        extra: Each of the run's `extra` tables by name, with its rows up to `date`.
        periods_per_year: Rows a year, for annualising.
    """

    def __init__(
        self, data: WindowData, mandate: Mandate, state: dict[str, Any], outsiders: Outsiders | None = None
    ) -> None:
        self._data = data
        self._mandate = mandate
        self._outsiders = {} if outsiders is None else outsiders
        self._made_up = False
        # For a strategy that is called by its spec: the caller's limits, and the returns that it left out.
        self._own_limits = DatedLimits()
        self._all_returns = data.returns
        self.state = state
        self.extra = dict(data.extra)
        self.periods_per_year = data.periods_per_year

    @cached_property
    def returns(self) -> pd.DataFrame:
        """Simple returns as fractions: a column per asset, and a row per period, oldest first."""
        return self._data.returns.copy(deep=False)  # pandas copies the values if they are written to

    @property
    def date(self) -> pd.Timestamp:
        """The decision's date; NaT for scenarios without dates."""
        dates = self._data.returns.index
        return dates[-1] if isinstance(dates, pd.DatetimeIndex) and len(dates) else cast(pd.Timestamp, pd.NaT)

    @cached_property
    def prices(self) -> pd.DataFrame:
        """One row more than `returns`, with gaps carrying the last price. Without prices, the growth of 1."""
        if self._data.prices is not None:
            return self._data.prices()
        return pd.DataFrame(growth_of_one(self._data.returns.to_numpy()), columns=self._mandate.assets)

    @cached_property
    def traded_value(self) -> pd.DataFrame | None:
        """The money traded in each row of `returns`, with NaN where it is unknown. None without volume."""
        return None if self._data.traded_value is None else self._data.traded_value()

    @cached_property
    def index(self) -> "pd.Series[float]":
        """The index's returns over the same periods, as fractions; NaN where it has none."""
        returns = self._data.index if len(self._data.returns) else None
        return pd.Series(returns, index=self._data.returns.index, name="index", dtype=float)

    @cached_property
    def weights(self) -> "pd.Series[float]":
        """What is held now, as fractions of wealth, after drifting with prices."""
        return pd.Series(self._mandate.held, index=self._mandate.assets, name="weight", copy=True)

    @cached_property
    def probabilities(self) -> "pd.Series[float]":
        """Of the rows of `returns`, summing to 1: equal, unless `optimize` was given others."""
        given, rows = self._data.probabilities, self._data.returns.index
        return pd.Series(
            np.full(len(rows), 1 / max(len(rows), 1)) if given is None else np.array(given, dtype=float),
            index=rows,
        )

    @cached_property
    def expected(self) -> "pd.Series[float] | None":
        """The run's latest forecasts of the means per period, with NaN for an asset that has none."""
        if self._data.expected is None:
            return None
        assets = self._data.returns.columns
        return pd.Series(forecasts_of(self._data, assets), index=assets, name="expected")

    @cached_property
    def index_weights(self) -> "pd.Series[float] | None":
        """The index's latest weights, if the run has them. Some may be of assets that may not be held."""
        given = self._data.index_weights
        return None if given is None else given.copy()

    def record(self, **values: Any) -> None:
        """Keep numbers, or Series by asset, with this decision: `window.record(signal=alpha, regime=2)`."""
        # Copies, as the plugin may go on to change what it recorded.
        self._mandate.records.append({name: deepcopy(value) for name, value in values.items()})

    def optimize(
        self,
        measure: Measure | str,
        *,
        form: Form = "safety",
        scenarios: pd.DataFrame | ArrayLike | None = None,
        probabilities: ArrayLike | None = None,
        customise: Customise | None = None,
        expected: "pd.Series[float] | Mapping[Any, float] | ArrayLike | None" = None,
        covariance: GivenCovariance | None = None,
        bounds: Any = None,
        exposures: Exposures | None = None,
    ) -> Solution:
        """The portfolio that maximises the measure under the run's limits.

        `form="risk"` maximises safety − mean, and `form="ratio"` the mean above the risk-free rate per unit
        of risk. `scenarios` replace `returns`, and assets without a column there are not held.
        `customise` is called with the Model, to add constraints or objectives in PuLP.
        The measure may also be the spec of a strategy that wraps one, such as "cvar:beta=0.1".

        `expected` has means per period by asset. The scenarios are shifted to them, and an asset without one
        is not held. `covariance`, a DataFrame or a FactorModel, serves the variance models and the ceilings
        on risk. `bounds=(low, high)` and `exposures={"beta": (loadings, low, high)}` add to the run's limits.
        An end may be None, and a bound may be a Series by asset.
        """
        if form not in get_args(Form):
            raise InputError(f"form is '{form}'. Use 'safety', 'risk' or 'ratio'.")
        mandate = self._mandate
        assets = mandate.assets
        data, made_up = self._data_for(scenarios, probabilities)
        if expected is not None:
            data = replace(data, expected=checked_forecasts(expected, assets))
            self._note_outsiders("expected", data.expected)
        if covariance is not None:
            data = replace(data, covariance=covariance)
            self._note_outsiders("covariance", covariance)
        choices = with_forecast_assets(data)
        own_limits = self._own_limits + bound_limits(bounds, assets)
        for part in parts_by_asset(bounds):
            self._note_outsiders(BOUNDS, part)
        if exposures is not None:
            needed = places_of(assets, choices.returns.columns, "scenarios") >= 0
            own_limits += exposure_limits(exposures, assets, needed)
            for name, (loadings, _, _) in exposures.items():
                self._note_outsiders(f"The exposure {name}", loadings)
        all_returns = self._with_other_assets(data.returns, made_up)
        if isinstance(measure, str):
            inner = Window(data, mandate, self.state, self._outsiders)
            inner._made_up = made_up
            inner._own_limits = own_limits
            inner._all_returns = all_returns
            return _through_strategy(measure, inner, form, customise)
        if not isinstance(measure, Measure):
            raise InputError(f"{measure!r} is not a measure. Pass one such as CVaR(0.05) or Gini().")
        if not choices.returns.shape[1]:
            raise InfeasibleError("The model leaves no asset to choose from in this window.")
        index, about_index = index_of_weights(data, all_returns, mandate.limits)
        date = self.date
        seed = (data.seed,) if pd.isna(date) else (data.seed, date.toordinal())
        inputs, about_inputs = model_inputs(
            choices, index, mandate.limits, assets, seed=seed, made_up=made_up
        )
        mandate.note(*about_index, *about_inputs)
        question = Question(
            inputs=inputs,
            measure=measure,
            form=form,
            customise=customise,
            dated=mandate.dated_limits(data) + own_limits,
            expected=None
            if inputs.expected is None
            else pd.Series(inputs.expected, index=inputs.returns.columns),
        )
        return answer(mandate, question)

    def _note_outsiders(self, what: str, given: Any) -> None:
        self._outsiders.setdefault(what, []).extend(labels_outside(given, self._mandate.assets))

    def _with_other_assets(self, table: pd.DataFrame, made_up: bool) -> pd.DataFrame:
        """An index's return takes all its members, also those that a plugin's scenarios leave out."""
        known = self._all_returns
        if self._data.index_weights is None or known.columns.equals(table.columns):
            return table
        others = known.loc[:, places_of(known.columns, table.columns, "scenarios") < 0]
        if not table.index.equals(known.index):
            if made_up:
                return table
            others = others.loc[table.index]
        return pd.concat([table, others], axis=1)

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
