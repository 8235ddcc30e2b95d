"""Judging a signal by holding the assets that it ranks."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from backtester import HOLD, InfeasibleError, InputError, Window, strategy


@strategy
def quantile(
    window: Window,
    *,
    signal: str | None = None,
    q: Annotated[int | str, Field(union_mode="left_to_right")] = "top",
    of: Annotated[int, Field(ge=2)] = 5,
    max_age: Annotated[int, Field(ge=0)] | None = None,
) -> Any:
    """Equal shares of the assets in one quantile of a signal, or the top quantile less the bottom one.

    The signal is the last row of an --extra table, if it is at most max_age days old.
    q=1 has the lowest values. q=spread needs --max-short 1.
    """
    if q not in ("top", "bottom", "spread") and q not in range(1, of + 1):
        raise InputError(f"q cannot be '{q}'. Give 1 to {of}, top, bottom or spread.")
    if pd.isna(window.date):  # without dates no row is known
        return HOLD
    values = _last_known(window, signal, max_age)
    window.record(signal=values)
    if len(values) < of:
        raise InfeasibleError(
            f"Only {len(values)} of the assets that may be held have a signal: too few for {of} quantiles."
        )
    if q == "spread":
        return _shares(values, of, of) - _shares(values, 1, of)
    if isinstance(q, int):
        return _shares(values, q, of)
    return _shares(values, of if q == "top" else 1, of)


def _last_known(window: Window, name: str | None, max_age: int | None) -> "pd.Series[float]":
    """Of the assets that may be held and have a value."""
    if name is None and len(window.extra) == 1:
        name = next(iter(window.extra))
    if name is None or name not in window.extra:
        raise InputError("Give the signal as --extra NAME=PATH, and name it: quantile:signal=NAME.")
    table = window.extra[name]
    date: Any = table.last_valid_index()
    if date is None:
        raise InfeasibleError(f"The signal '{name}' has no row yet.")
    age = (window.date - date).days
    if max_age is not None and age > max_age:
        raise InfeasibleError(f"The last row of '{name}' is {age} days old, and max_age is {max_age}.")
    values: pd.Series[float] = table.loc[date]
    return values.reindex(window.weights.index).dropna()


def _shares(values: "pd.Series[float]", number: int, of: int) -> "pd.Series[float]":
    """The places in the ranking are cut as by pandas.qcut. Tied assets share their places' weights."""
    ranked = values.sort_values()
    places = np.arange(len(ranked))
    quantiles = np.ceil(places * of / (len(ranked) - 1)).clip(min=1)
    chosen = quantiles == number
    by_place = pd.Series(chosen / chosen.sum(), index=ranked.index)
    return by_place.groupby(ranked.to_numpy()).transform("mean")
