"""Checking what a strategy keeps with a decision through `window.record`."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.errors import count, listing
from backtester.frames import as_labelled_pandas
from backtester.solver import texts_of

# In place of an asset, for a record that is one number.
NO_ASSET = ""
_REMEDY = "Record a number, or numbers by asset as a Series, a dict or an array."


class BadRecord(Exception):
    """Its text names the record."""


class Recorded(NamedTuple):
    name: str
    assets: list[str]
    values: Floats


def checked_records(calls: Sequence[Mapping[str, Any]], assets: pd.Index) -> list[Recorded]:
    """Of a name that is recorded twice in one decision, the later value counts."""
    latest = {}
    for call in calls:
        for name, value in call.items():
            latest[name] = _checked(name, value, assets)
    return list(latest.values())


def _checked(name: str, value: Any, assets: pd.Index) -> Recorded:
    value = as_labelled_pandas(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]

    if _is_number(value):
        return Recorded(name, [NO_ASSET], np.array([float(value)]))
    if isinstance(value, Mapping):
        value = pd.Series(list(value.values()), index=list(value), dtype=object)
    elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        if len(value) != len(assets):
            raise BadRecord(
                f"the record '{name}' has {count(len(value), 'value')} for {count(len(assets), 'asset')}. "
                "Give one for each column of window.returns, or a Series by asset."
            )
        value = pd.Series(value, index=assets)
    if not isinstance(value, pd.Series):
        raise BadRecord(f"the record '{name}' is {_in_words(value)}. {_REMEDY}")
    return Recorded(name, _labels(name, value.index, assets), _numbers(name, value))


def _is_number(value: object) -> bool:
    # numpy counts a span of time among its integers.
    return isinstance(value, Real | Decimal | np.bool_) and not isinstance(value, np.timedelta64)


def _in_words(value: object) -> str:
    if value is None:
        return "None"
    if isinstance(value, str):
        return "text"
    if getattr(value, "ndim", 0) > 1:
        return "a table"
    return f"of the type {type(value).__name__}"


def _labels(name: str, index: pd.Index, assets: pd.Index) -> list[str]:
    """They need not be assets that may be held, so a model's coefficients can be kept too."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.MultiIndex):
        raise BadRecord(
            f"the record '{name}' is labelled by dates or by several keys, and not by asset. "
            "Record this decision's value alone, such as .iloc[-1]."
        )
    labels = texts_of(index)
    if labels and isinstance(index, pd.RangeIndex) and not set(labels) <= set(texts_of(assets)):
        raise BadRecord(f"the record '{name}' is a Series without labels. Give it the assets as its index.")
    if NO_ASSET in labels:
        raise BadRecord(f"the record '{name}' has a value with an empty label. Name it.")
    if len(set(labels)) < len(labels):
        twice = pd.Index(labels)[pd.Index(labels).duplicated()].unique()
        raise BadRecord(f"the record '{name}' has two values for {listing(twice)}. Give each one.")
    return labels


def _numbers(name: str, values: "pd.Series[Any]") -> Floats:
    if values.dtype.kind not in "fiub":
        for label, value in values.dropna().items():
            if not _is_number(value):
                raise BadRecord(f"in the record '{name}', {label} is {_in_words(value)}. {_REMEDY}")
    return values.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
