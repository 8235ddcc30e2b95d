"""Weights that are given and not computed: a fixed mix, or a table of them by date."""

import hashlib
from dataclasses import dataclass
from typing import Any

import pandas as pd

from backtester.arrays import longs_cut_to


@dataclass(frozen=True, eq=False)
class Allocation:
    """`weights` has a column per asset. A mix has one row and no dates. A row of NaN makes no trade."""

    name: str
    weights: pd.DataFrame
    # The spec of a mix that was given as text.
    typed: str = ""
    budget: float = 1.0

    @property
    def is_table(self) -> bool:
        return isinstance(self.weights.index, pd.DatetimeIndex)

    @property
    def assets(self) -> set[str]:
        """Those that ever get a weight."""
        return set(map(str, self.weights.columns[self.weights.any()]))

    @property
    def fingerprint(self) -> str:
        labels = repr((self.weights.columns.tolist(), self.weights.index.astype(str).tolist()))
        return hashlib.sha256(labels.encode() + self.weights.to_numpy().tobytes()).hexdigest()

    def __call__(self, window: Any) -> "pd.Series[float]":
        """The weights in force, among the assets that may be held."""
        known = self.weights.loc[: window.date].dropna() if self.is_table else self.weights
        wanted = known.tail(1).sum().reindex(window.weights.index, fill_value=0.0)
        return pd.Series(longs_cut_to(self.budget, wanted.to_numpy()), wanted.index)
