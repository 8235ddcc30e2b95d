"""Any skfolio estimator as a strategy."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.plugins.strategy import Strategy

# Conic solvers miss 0 and 1 by about this much.
_ROUNDING = 1e-6


def from_skfolio(estimator: Any, *, name: str | None = None) -> Strategy:
    """A strategy that fits a fresh copy of `estimator`, or of a pipeline ending in one, on each window."""

    def fitted_weights(window: Any) -> "pd.Series[float]":
        from sklearn import clone, config_context

        model = clone(estimator)
        if getattr(model, "previous_weights", False) is None:
            model.set_params(previous_weights=window.weights.to_numpy())
        with config_context(transform_output="pandas"):  # so that names survive a pre-selection
            model.fit(window.returns)
        last = model[-1] if hasattr(model, "steps") else model
        weights = pd.Series(last.weights_, index=getattr(last, "feature_names_in_", window.returns.columns))
        weights = weights.mask(np.abs(weights) < _ROUNDING, 0.0)
        return weights / weights.sum() if abs(weights.sum() - 1) < 100 * _ROUNDING else weights

    fitted_weights.__doc__ = f"skfolio's {type(estimator).__name__}."
    return Strategy(fitted_weights, name or type(estimator).__name__)


def is_estimator(candidate: object) -> bool:
    return hasattr(candidate, "fit") and hasattr(candidate, "get_params") and not isinstance(candidate, type)
