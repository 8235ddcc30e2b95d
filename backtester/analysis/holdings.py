"""What a strategy held and earned, from trading its stored weights again."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.analysis.statistics import yearly_contributions
from backtester.arrays import Floats, Ints
from backtester.engine import paths_in_blocks
from backtester.record import INDEX, Record

# More bars than this would be thinner than a phone's pixels.
MOST_BARS = 130


@dataclass(frozen=True, kw_only=True)
class Holdings:
    """`exposures`, gross and net, are shares of wealth after each close's trades.

    `samples` has the weights on evenly spread dates, the first and the last among them. The others are shares
    of the annual return. `by_asset` and `others`, which are cash and costs, add up to it.
    """

    exposures: pd.DataFrame
    samples: pd.DataFrame
    has_shorts: bool
    by_asset: "pd.Series[float]"
    others: "pd.Series[float]"
    from_longs: float
    from_shorts: float


def holdings_of(record: Record, label: str) -> Holdings:
    known: dict[str, Holdings] = record.derived.setdefault("holdings", {})
    if label not in known:
        known[label] = _holdings(record, label)
    return known[label]


def _holdings(record: Record, label: str) -> Holdings:
    dates, names = record.calendar.dates.rename("date"), record.market.prices.columns
    returns, years = record.returns[label].to_numpy(), record.calendar.years
    sampled = np.unique(np.linspace(0, len(dates) - 1, MOST_BARS).round().astype(np.intp))

    exposures = np.zeros((len(dates), 2))
    samples = np.zeros((len(sampled), len(names)))
    traded = np.zeros(len(names), dtype=bool)
    by_asset = np.zeros(len(names))
    sources = np.zeros((len(returns), 4))
    has_shorts = False
    for paths in paths_in_blocks(record.ledger(label)):
        first, last, positions = paths.rows.start, paths.rows.stop, paths.positions
        exposures[first : last + 1] = np.column_stack([np.abs(positions).sum(axis=1), positions.sum(axis=1)])
        inside = np.flatnonzero((first <= sampled) & (sampled <= last))
        samples[np.ix_(inside, paths.assets)] = positions[sampled[inside] - first]
        has_shorts = has_shorts or bool((positions < 0).any())
        traded[paths.assets] = True
        by_asset[paths.assets] += yearly_contributions(paths.gains, returns, years, paths.rows)
        sources[paths.rows] = np.column_stack([paths.interest, paths.costs, paths.sides()[:, 2:4]])

    interest, costs, from_longs, from_shorts = yearly_contributions(sources, returns, years).tolist()
    return Holdings(
        exposures=pd.DataFrame(exposures, dates, ["gross", "net"]),
        samples=pd.DataFrame(samples[:, traded], dates[sampled], names[traded].tolist()),
        has_shorts=has_shorts,
        by_asset=pd.Series(by_asset[traded], names[traded].tolist()),
        others=pd.Series([interest, costs], _other_names(record)),
        from_longs=from_longs,
        from_shorts=from_shorts,
    )


def positions_table(record: Record) -> pd.DataFrame:
    """strategy, date, asset, weight: after each close's trades, without zeros."""
    dates, names = record.calendar.dates, record.market.prices.columns.tolist()
    table = _LongTable()
    for label in record.returns.columns.drop(INDEX):
        for paths in paths_in_blocks(record.ledger(label)):
            repeated = 1 if paths.rows.start else 0  # a block begins on the close that ended the last
            positions = paths.positions[repeated:]
            rows, columns = positions.nonzero()
            table.add(
                label, paths.rows.start + repeated + rows, paths.assets[columns], positions[rows, columns]
            )
    return table.frame(dates, names, "weight")


def contributions_table(record: Record) -> pd.DataFrame:
    """strategy, date, asset, contribution. Cash and costs are on every date, and assets unless they are 0."""
    dates, names = record.calendar.dates[1:], record.market.prices.columns.tolist()
    table = _LongTable()
    for label in record.returns.columns.drop(INDEX):
        for paths in paths_in_blocks(record.ledger(label)):
            parts = np.column_stack([paths.gains, paths.interest, paths.costs])
            assets = np.append(paths.assets, [len(names), len(names) + 1])
            listed = parts != 0
            listed[:, -2:] = True
            rows, columns = listed.nonzero()
            table.add(label, paths.rows.start + rows, assets[columns], parts[rows, columns])
    return table.frame(dates, [*names, *_other_names(record)], "contribution")


def _other_names(record: Record) -> list[str]:
    return [f"({name})" if name in record.market.prices.columns else name for name in ("cash", "costs")]


class _LongTable:
    """Gathers dates and assets by their numbers, as millions of Python strings would be slow and large."""

    def __init__(self) -> None:
        self._labels: list[str] = []
        self._rows: list[Ints] = []
        self._assets: list[Ints] = []
        self._values: list[Floats] = []

    def add(self, label: str, rows: Ints, assets: Ints, values: Floats) -> None:
        self._labels.append(label)
        self._rows.append(rows)
        self._assets.append(assets)
        self._values.append(values)

    def frame(self, dates: pd.DatetimeIndex, names: list[str], title: str) -> pd.DataFrame:
        parts = np.arange(len(self._rows)).repeat([len(rows) for rows in self._rows])
        columns = {
            "strategy": pd.Index(self._labels, dtype="str").take(parts),
            "date": dates.take(np.concatenate(self._rows)),
            "asset": pd.Index(names, dtype="str").take(np.concatenate(self._assets)),
            title: np.concatenate(self._values),
        }
        return pd.DataFrame(columns, copy=False)
