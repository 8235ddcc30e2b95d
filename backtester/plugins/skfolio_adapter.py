"""Any skfolio estimator as a strategy."""

import inspect
import warnings
from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from backtester.errors import InfeasibleError, InputError
from backtester.plugins.strategy import Strategy
from backtester.settings import Settings

# Conic solvers miss 0 and 1 by about this much.
_ROUNDING = 1e-6
# Marks a parameter whose name is also a setting's, such as max_turnover.
_OWN = "estimator__"


def from_skfolio(estimator: Any, *, name: str | None = None) -> Strategy:
    """A strategy that fits a fresh copy of `estimator` on each window. It may be a pipeline or a search.

    The estimator's parameters are the strategy's, so a spec or a sweep can set them.

    It is fitted on returns per period, as fractions. `name` is what a spec and the results call it.

    >>> from skfolio.optimization import EqualWeighted
    >>> flat = from_skfolio(EqualWeighted(), name="flat")
    >>> list(backtest(flat, "mib30-sim", max_windows=1).returns)
    ['flat', 'index']
    """
    if not is_estimator(estimator):
        raise InputError("from_skfolio needs an estimator, such as MeanRisk(), with its brackets.")
    defaults = estimator.get_params()
    keys = {_OWN + key if key in Settings.model_fields else key: key for key in defaults}

    def fitted_weights(window: Any, **given: Any) -> "pd.Series[float]":
        from sklearn import clone

        changes = {keys[key]: _like(defaults[keys[key]], value) for key, value in given.items()}
        return _weights(_fitted(clone(clone(estimator).set_params(**changes)), window), window)

    kind = inspect.Parameter
    parameters = [
        kind(key, kind.KEYWORD_ONLY, default=_shown(defaults[own]), annotation=Any)
        for key, own in keys.items()
        if key.isidentifier()
    ]
    fitted_weights.__signature__ = inspect.Signature([kind("window", kind.POSITIONAL_ONLY), *parameters])  # type: ignore[attr-defined]
    fitted_weights.__doc__ = f"skfolio's {type(estimator).__name__}."
    return Strategy(fitted_weights, name or type(estimator).__name__)


def _fitted(model: Any, window: Any) -> Any:
    from sklearn import config_context

    parts = list(_parts(model))
    for part in parts:
        if getattr(part, "previous_weights", False) is None:
            part.previous_weights = window.weights.rename(str).to_dict()
            if hasattr(part, "max_turnover") and not window.weights.any():
                part.max_turnover = None  # or nothing could be bought from cash
    tracks = any(_tracks_the_index(part) for part in parts)
    if tracks and window.index.isna().any():
        raise InfeasibleError("The estimator tracks the index, which has gaps in this window.")
    # Names must survive a pre-selection, which then warns of the held assets that it dropped.
    with config_context(transform_output="pandas"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*previous_weights.*")
        returns = window.returns.rename(columns=str)  # scikit-learn knows only names that are text
        warnings.filterwarnings("ignore", ".*raise_on_failure=False")  # the run records it
        try:
            return model.fit(returns, window.index) if tracks else model.fit(returns)
        except Exception as error:
            if not _found_no_portfolio(error):
                raise
            raise _infeasible(model, error) from error


def _found_no_portfolio(error: Exception) -> bool:
    """Any other error is a fault in the estimator, which no later window would mend."""
    if any(kind.__name__ == "OptimizationError" for kind in type(error).__mro__):
        return True
    # A search whose candidates all fail raises a ValueError that quotes their tracebacks.
    return "fits failed" in str(error) and "OptimizationError: " in str(error)


def _infeasible(model: Any, cause: object) -> InfeasibleError:
    """skfolio reports limits that conflict as a failure of its solver."""
    last_line = str(cause).strip().rpartition("\n")[2]
    sentence = last_line.partition(". ")[0].rstrip(".")
    return InfeasibleError(f"{type(model).__name__} found no portfolio within its limits ({sentence}).")


def _parts(value: Any) -> Iterator[Any]:
    """The estimators within one: steps, inner estimators, fallbacks and a search's candidates."""
    if is_estimator(value):
        yield value
        value = value.get_params(deep=False)
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _parts(item)


def _tracks_the_index(part: Any) -> bool:
    searched = str([getattr(part, name, "") for name in ("param_grid", "param_distributions")])
    return (
        any(kind.__name__ == "BenchmarkTracker" for kind in type(part).__mro__)
        or (
            getattr(part, "max_tracking_error", None) is not None
            and getattr(part, "target_weights", None) is None
        )
        or "max_tracking_error" in searched
    )


def _weights(model: Any, window: Any) -> "pd.Series[float]":
    while hasattr(model, "steps") or hasattr(model, "best_estimator_"):
        model = model[-1] if hasattr(model, "steps") else model.best_estimator_
    if getattr(model, "weights_", 0) is None:  # with raise_on_failure=False
        raise _infeasible(model, getattr(model, "error_", "it gave no weights"))
    if np.ndim(getattr(model, "weights_", 0)) != 1:
        raise InputError(
            f"{type(model).__name__} did not end with one portfolio in weights_. "
            "Give an optimiser, with refit=True for a search and no efficient_frontier_size."
        )
    weights = pd.Series(model.weights_, index=getattr(model, "feature_names_in_", window.returns.columns))
    weights = weights.mask(np.abs(weights) < _ROUNDING, 0.0)
    return weights / weights.sum() if abs(weights.sum() - 1) < 100 * _ROUNDING else weights


def _like(default: Any, value: Any) -> Any:
    """A spec names a member of an enum in text, as in risk_measure=cvar."""
    if not (isinstance(default, Enum) and isinstance(value, str)) or isinstance(value, Enum):
        return value
    members = {name.lower(): member for name, member in type(default).__members__.items()}
    if value.lower() not in members:
        raise InputError(f"'{value}' is no {type(default).__name__}. Use one of {', '.join(members)}.")
    return members[value.lower()]


def _shown(default: Any) -> Any:
    return type(default).__name__ if is_estimator(default) else default


def is_estimator(candidate: object) -> bool:
    return hasattr(candidate, "fit") and hasattr(candidate, "get_params") and not isinstance(candidate, type)
