"""Misspelt assets in what a plugin gives `window.optimize`.

A window only notes the names that it lacks. They are judged after the call, as the answer would tell
the plugin which assets list later.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import pandas as pd

from backtester.data import Market, check_assets
from backtester.engine.events import Event
from backtester.errors import did_you_mean, listing
from backtester.solver import FactorModel, texts_of

BOUNDS = "bounds"

# By the argument that had them: the names that are not among the window's assets.
Outsiders = dict[str, list[str]]


class DataNames(NamedTuple):
    """Side files may name more than the `assets`. Reading those that are `checked` has told of that."""

    assets: pd.Index
    checked: tuple[pd.Index, ...] = ()
    extra: tuple[pd.Index, ...] = ()

    @classmethod
    def of(cls, market: Market) -> Self:
        checked = (market.membership, market.expected, market.index_weights)
        return cls(
            assets=market.prices.columns,
            checked=tuple(table.columns for table in checked if table is not None),
            extra=tuple(table.columns for table in market.extra.values()),
        )


def labels_outside(given: Any, assets: pd.Index) -> list[str]:
    """What goes by position has no labels."""
    if isinstance(given, pd.Series | pd.DataFrame):
        labels = given.index
    elif isinstance(given, Mapping):
        labels = pd.Index(list(given))
    elif isinstance(given, FactorModel) and not isinstance(given.assets, pd.RangeIndex):
        labels = given.assets
    else:
        return []
    return [] if labels.equals(assets) else _not_among(texts_of(labels), [assets])


def refuse_unknown_bounds(outsiders: Outsiders, names: DataNames) -> None:
    """Bounds from an --extra table may cover assets that the run leaves out, and so only get an event."""
    if outsiders.get(BOUNDS):
        unknown = _not_among(outsiders[BOUNDS], [names.assets, *names.checked, *names.extra])
        check_assets(unknown, texts_of(names.assets), BOUNDS)


def unknown_asset_events(outsiders: Outsiders, names: DataNames) -> Iterator[Event]:
    for what, labels in outsiders.items():
        if labels and (unknown := _not_among(labels, [names.assets, *names.checked])):
            hint = did_you_mean(unknown[0], texts_of(names.assets), 0.7)
            yield Event(
                "unknown_assets", f"{what} has assets that are not in the data: {listing(unknown)}.{hint}"
            )


def _not_among(labels: Iterable[str], tables: Iterable[pd.Index]) -> list[str]:
    known: set[str] = set()
    for columns in tables:
        known.update(texts_of(columns))
    return [label for label in dict.fromkeys(labels) if label not in known]
