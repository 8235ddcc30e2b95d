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
    """A table that `holds_returns` has no other fractions, and is best shown in per cent."""

    name: str
    title: str
    frame: pd.DataFrame
    holds_returns: bool = False


def cumulative_returns(growth: Floats, years: Floats) -> Floats:
    """From each period's growth and length, the yearly return from the start to each period's end."""
    return annualised(np.multiply.accumulate(growth), np.cumsum(years))


def paper_tables(record: Record, labels: list[str]) -> list[PaperTable]:
    """A decision not to trade starts no new period."""
    windows = record.windows[record.windows["strategy"].isin(labels) & (record.windows["status"] != "hold")]
    if windows.empty:
        return []
    windows = windows.assign(period=windows.groupby("strategy").cumcount() + 1)
    single = int(windows["period"].max()) == 1
    tables = [
        _in_sample(windows, single=single),
        _diversification(windows),
        _ex_post(record, windows, single=single),
        *_return_tables(record, windows, single=single),
        _composition(windows),
    ]
    return [table for table in tables if not table.frame.empty]


def _in_sample(windows: pd.DataFrame, *, single: bool) -> PaperTable:
    source = "Table 17" if single else "Tables 2–6"
    columns = ["period", "date", "objective", "mean", "holdings", "min_share", "max_share"]
    return PaperTable(
        name="in_sample",
        title=f"The portfolios in sample ({source})",
        frame=windows.set_index("strategy")[columns],
    )


def _diversification(windows: pd.DataFrame) -> PaperTable:
    return PaperTable(
        name="diversification",
        title="The number of holdings (Table 7)",
        frame=windows.groupby("strategy", sort=False)["holdings"].agg(["min", "max"]),
    )


def _ex_post(record: Record, windows: pd.DataFrame, *, single: bool) -> PaperTable:
    settings = record.info.settings
    source = "Tables 18–19" if single else "Tables 8–9"
    return PaperTable(
        name="ex_post",
        title=(
            f"Ex-post statistics, averaged over the windows: each portfolio held for {settings['horizon']} "
            f"and observed every {settings['horizon_step']}, before costs ({source})"
        ),
        frame=horizon_statistics(record, windows),
    )


def _composition(windows: pd.DataFrame) -> PaperTable:
    added = windows["added"].astype(str)
    added_and_dropped = added + ", -" + windows["dropped"].astype(str)
    changes = windows.assign(change=added_and_dropped.where(windows["period"] > 1, added))
    by_period = changes.pivot(index="strategy", columns="period", values="change")
    return PaperTable(
        name="composition",
        title="Assets added and dropped at each rebalance (Table 16)",
        frame=by_period.reindex(windows["strategy"].unique()).rename(columns=str),
    )


def _return_tables(record: Record, windows: pd.DataFrame, *, single: bool) -> Iterator[PaperTable]:
    dates = record.returns.index
    lengths = record.calendar.lengths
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
        frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
        return PaperTable(name=name, title=title, frame=frame, holds_returns=True)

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
        {label: numbered(cumulative_returns(*chain), prefix="1-") for label, chain in chains.items()},
    )
    recent = {}
    ranges = {}
    for label, (growth, years) in chains.items():
        skipped = max(0, len(growth) - _RECENT)
        chained = cumulative_returns(growth[skipped:], years[skipped:])
        recent[label] = numbered(chained, prefix=f"{skipped + 1}-", first=skipped + 1)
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
