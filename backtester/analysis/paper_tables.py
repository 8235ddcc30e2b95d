"""The tables of Mansini, Ogryczak and Speranza (2007), for any run. Returns in them are annualised."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.analysis.horizon import horizon_statistics
from backtester.analysis.statistics import annualised
from backtester.arrays import Floats
from backtester.record import INDEX, Record

# The paper's last 7 of 13 periods, and its sub-periods of 4.
_RECENT, _SUBPERIOD = 7, 4
# A single holding period is shown in this many parts, as in Tables 20 and 21.
_PARTS = 13


@dataclass(frozen=True)
class PaperTable:
    """`percent` tells whether the columns that hold fractions are all returns, best shown in per cent."""

    name: str
    title: str
    frame: pd.DataFrame
    percent: bool = False


def cumulative_returns(growth: Floats, years: Floats) -> Floats:
    """From each period's growth and length, the yearly return from the start to each period's end."""
    return annualised(np.multiply.accumulate(growth), np.cumsum(years))


def paper_tables(record: Record, labels: list[str]) -> list[PaperTable]:
    """A decision not to trade starts no new period."""
    windows = record.windows[record.windows["strategy"].isin(labels) & (record.windows["status"] != "hold")]
    if windows.empty:
        return []
    windows = windows.assign(period=windows.groupby("strategy").cumcount() + 1)
    by_strategy = windows.groupby("strategy", sort=False)
    settings = record.info.settings
    single = int(windows["period"].max()) == 1
    held = (
        f"each portfolio held for {settings['horizon']} and observed every {settings['horizon_step']}, "
        "before costs"
    )
    changes = windows["added"].astype(str) + ", -" + windows["dropped"].astype(str)
    changes = changes.where(windows["period"] > 1, windows["added"].astype(str))
    tables = [
        PaperTable(
            "in_sample",
            f"The portfolios in sample ({'Table 17' if single else 'Tables 2–6'})",
            windows[
                ["strategy", "period", "date", "objective", "mean", "holdings", "min_share", "max_share"]
            ].set_index("strategy"),
        ),
        PaperTable(
            "diversification", "The number of holdings (Table 7)", by_strategy["holdings"].agg(["min", "max"])
        ),
        PaperTable(
            "ex_post",
            f"Ex-post statistics, averaged over the windows: {held} (Tables {'18–19' if single else '8–9'})",
            horizon_statistics(record, windows),
        ),
        *_return_tables(record, windows, single),
        PaperTable(
            "composition",
            "Assets added and dropped at each rebalance (Table 16)",
            windows.assign(change=changes)
            .pivot(index="strategy", columns="period", values="change")
            .reindex(windows["strategy"].unique())
            .rename(columns=str),
        ),
    ]
    return [table for table in tables if not table.frame.empty]


def _return_tables(record: Record, windows: pd.DataFrame, single: bool) -> Iterator[PaperTable]:
    dates, lengths = record.returns.index, record.calendar.lengths
    starts = {
        label: dates.searchsorted(own["trade_date"], side="right")
        for label, own in windows.groupby("strategy", sort=False)
    }
    if single:
        starts = dict.fromkeys(starts, np.unique(np.arange(_PARTS) * len(dates) // _PARTS))
    first = next(iter(starts.values()))
    if all(np.array_equal(first, other) for other in starts.values()):
        starts[INDEX] = first
    chains = {
        str(label): (
            np.multiply.reduceat(1 + record.returns[label].to_numpy(), rows),
            np.add.reduceat(lengths, rows),
        )
        for label, rows in starts.items()
    }

    def table(name: str, title: str, rows: dict[str, dict[str, float]]) -> PaperTable:
        return PaperTable(
            name, title, pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy"), percent=True
        )

    def numbered(values: Floats, prefix: str = "", first: int = 1) -> dict[str, float]:
        return {f"{prefix}{number}": value for number, value in enumerate(values.tolist(), first)}

    if single:
        ends = dates[np.append(first[1:], len(dates)) - 1].strftime("%Y-%m-%d")
        rows = {
            label: dict(zip(ends, cumulative_returns(*chain).tolist(), strict=True))
            for label, chain in chains.items()
        }
        yield table("cumulative", "Cumulative returns, annualised (Tables 20–21)", rows)
        return
    yield table(
        "single_period",
        "Single-period returns, annualised (Tables 10–11)",
        {label: numbered(annualised(*chain)) for label, chain in chains.items()},
    )
    yield table(
        "cumulative",
        "Cumulative returns, annualised (Tables 12–13)",
        {label: numbered(cumulative_returns(*chain), "1-") for label, chain in chains.items()},
    )
    recent, ranges = {}, {}
    for label, (growth, years) in chains.items():
        skipped = max(0, len(growth) - _RECENT)
        recent[label] = numbered(
            cumulative_returns(growth[skipped:], years[skipped:]), f"{skipped + 1}-", skipped + 1
        )
        ranges[label] = _subperiod_ranges(growth, years, skipped)
    yield table(
        "recent", f"Cumulative returns over the last {_RECENT} periods, annualised (Table 14)", recent
    )
    yield table(
        "subperiods", f"The range of cumulative returns within sub-periods of {_SUBPERIOD} (Table 15)", ranges
    )


def _subperiod_ranges(growth: Floats, years: Floats, first: int) -> dict[str, float]:
    ranges = {}
    for start in range(first, len(growth) - _SUBPERIOD + 1):
        path = cumulative_returns(growth[start : start + _SUBPERIOD], years[start : start + _SUBPERIOD])
        for name, value in (("min", path.min()), ("av", path.mean()), ("max", path.max())):
            ranges[f"{start + 1}-{start + _SUBPERIOD} {name}"] = float(value)
    return ranges
