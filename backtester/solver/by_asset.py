"""Lining up a user's values by asset with a window's universe."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints, Names
from backtester.errors import InputError, brief, count, listing
from backtester.frames import as_pandas


def texts_of(assets: Names) -> list[str]:
    """An Index of text is slow to go through one by one."""
    return [str(asset) for asset in (assets.tolist() if isinstance(assets, pd.Index) else assets)]


def places_of(assets: pd.Index, labels: pd.Index, what: str) -> Ints:
    """Where each asset stands among the labels, or −1. They match as text, as a market's names are."""
    if labels.equals(assets):
        return np.arange(len(assets))
    texts = pd.Index(texts_of(labels), dtype=object)
    if not texts.is_unique:
        raise InputError(f"{what} names {listing(texts[texts.duplicated()].unique())} twice. Name each once.")
    return texts.get_indexer(pd.Index(texts_of(assets), dtype=object))


def refuse_strangers(places: Ints, assets: pd.Index, labels: pd.Index, what: str) -> None:
    """Some labels may be of other assets, but not all."""
    if len(labels) and (places < 0).all():
        raise InputError(
            f"{what} names {listing(labels, 3)}, and none of the assets that may be held "
            f"({listing(assets, 3)}). Label it by asset, spelled as in the data."
        )


def numbers(given: Any, what: str) -> Floats:
    """A copy, in which a blank is NaN."""
    try:
        if isinstance(given, pd.Series | pd.DataFrame):
            values = given.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        else:
            values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} is {brief(given)}, with values that are not numbers. Give numbers."
        ) from None
    return values


def labelled(given: Any, assets: pd.Index, what: str) -> "pd.Series[Any]":
    """A Series or a dict goes by its labels, and a list or an array by the order of the assets."""
    given = as_pandas(given)
    if isinstance(given, Mapping):
        return pd.Series(dict(given))
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        return given.iloc[:, 0]
    if isinstance(given, pd.Series):
        return given
    if isinstance(given, pd.DataFrame):
        raise InputError(
            f"{what} is a table. Give one value for each asset, such as its last row: .iloc[-1]."
        )
    values = numbers(given, what)
    if values.shape != (len(assets),):
        raise InputError(
            f"{what} has {count(values.size, 'value')} for {count(len(assets), 'asset')}. "
            "Give one for each, or a Series by asset."
        )
    return pd.Series(values, index=assets)


def by_asset(given: Any, assets: pd.Index, what: str, *, must_match: bool = True) -> Floats:
    """A value for each asset; NaN where there is none."""
    series = labelled(given, assets, what)
    places = places_of(assets, series.index, what)
    if must_match:
        refuse_strangers(places, assets, series.index, what)
    return np.append(numbers(series, what), np.nan)[places]


def finite_by_asset(given: Any, assets: pd.Index, what: str, *, must_match: bool = True) -> Floats:
    values = by_asset(given, assets, what, must_match=must_match)
    if np.isinf(values).any():
        raise InputError(
            f"{what} is infinite for {listing(assets[np.isinf(values)])}. Give a number, or NaN."
        )
    return values
