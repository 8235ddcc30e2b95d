"""A sweep's Sharpe ratios as coloured tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np
import pandas as pd

from backtester.record import Record
from backtester.report.formats import ratio

_MOST_MAPS = 8


@dataclass(frozen=True)
class HeatMap:
    """Each cell is its text and its heat, from 0 to 1."""

    title: str
    corner: str
    columns: list[str]
    rows: list[tuple[str, list[tuple[str, float]]]]


def heat_maps(record: Record) -> list[HeatMap]:
    return list(islice(_all_maps(record), _MOST_MAPS))


def _all_maps(record: Record) -> Iterator[HeatMap]:
    """Strategies that were swept over the same keys share maps, with the strategy as one more axis."""
    grids: dict[tuple[str, ...], list[dict[str, object]]] = {}
    sharpe = record.stats["sharpe"].to_dict()
    for own in record.info.strategies:
        if own.varied and own.error is None:
            grids.setdefault(tuple(own.varied), []).append(
                {"listed strategy": own.family, **own.varied, "Sharpe ratio": sharpe[own.label]}
            )
    for keys, rows in grids.items():
        table = pd.DataFrame(rows)
        families = table["listed strategy"].unique()
        axes = [key for key in keys if table[key].nunique() > 1]
        if len(families) > 1 or len(axes) == 1:
            axes.insert(0, "listed strategy")
        for down, across in combinations(axes, 2):
            grid = (
                table.groupby([down, across])["Sharpe ratio"]
                .mean()
                .unstack()
                .reindex(index=table[down].unique(), columns=table[across].unique())
            )
            rest = [axis for axis in axes if axis not in (down, across)]
            title = f"Sharpe ratio of {families[0]}" if len(families) == 1 else "Sharpe ratio"
            if rest:
                title += f", averaged over {_names(rest)}"
            yield _coloured(title, f"{_names([down])} ↓   {across} →", grid)


def _names(axes: list[str]) -> str:
    return " and ".join(axis.removeprefix("listed ") for axis in axes)


def _coloured(title: str, corner: str, grid: pd.DataFrame) -> HeatMap:
    values = grid.to_numpy(dtype=np.float64)
    known = values[~np.isnan(values)]
    heat = np.zeros(values.shape)
    if known.size and np.ptp(known):
        heat = np.nan_to_num((values - known.min()) / np.ptp(known))
    cells = [
        list(zip(map(ratio, row), hot.round(3).tolist(), strict=True))
        for row, hot in zip(values, heat, strict=True)
    ]
    rows = list(zip(grid.index, cells, strict=True))
    return HeatMap(title=title, corner=corner, columns=list(grid.columns), rows=rows)
