"""Mixes and tables of weights as strategies: reading them, and checking them against the data."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.data import check_assets, is_mix, parse_mix, read_weights
from backtester.dates import LONGEST_WEEKEND, on_closing_rows
from backtester.engine import UNTRADED, BadWeights, History, within_budget
from backtester.errors import InputError, count, listing
from backtester.files import read_csv
from backtester.plugins import Allocation, Plugin, allocation_plugin
from backtester.record import DATE_COLUMNS, TEXT_COLUMNS
from backtester.settings import Settings
from backtester.study.config import Entry, Request, names_a_table
from backtester.study.planning.trials import Trial
from backtester.warning import warn

_LONGEST_LABEL = 60


def as_allocations(request: Request, settings: Settings) -> Request:
    """The request with its mixes and tables read in. A table gives an entry for each strategy in it."""
    entries = [new for entry in request.entries for new in _read(entry, settings)]
    seen: Counter[str] = Counter()
    for number, entry in enumerate(entries):
        given = entry.strategy
        if isinstance(given, Allocation) and not entry.label and given.name in ("mix", "weights"):
            seen[given.name] += 1
            if seen[given.name] > 1:
                entries[number] = replace(
                    entry, strategy=replace(given, name=f"{given.name} {seen[given.name]}")
                )
    return replace(request, entries=tuple(entries))


def _read(entry: Entry, settings: Settings) -> Iterator[Entry]:
    given = entry.strategy
    if is_mix(given):
        mix = parse_mix(given)
        name = "mix:" + ",".join(f"{asset}={weight:.4g}" for asset, weight in mix.items())
        typed = given.strip() if isinstance(given, str) else ""
        name = typed or (name if len(name) <= _LONGEST_LABEL else "mix")
        yield replace(entry, strategy=Allocation(name, pd.DataFrame([mix]), typed))
    elif isinstance(given, pd.DataFrame | pd.Series) or (entry.file is None and names_a_table(given)):
        path = Path(given).expanduser() if isinstance(given, str | Path) else None
        tables = read_weights(given if path is None else str(path), settings.for_side_files())
        for label, table in tables.items():
            name = label or (path.name.partition(".")[0] if path else "weights")
            table = _with_its_windows(table, path, label, settings) if path and label else table
            own = f"{entry.label}: {label}" if entry.label and len(tables) > 1 else entry.label
            yield replace(entry, strategy=Allocation(name, table), label=own)
    else:
        yield entry


def _with_its_windows(table: pd.DataFrame, path: Path, label: str, settings: Settings) -> pd.DataFrame:
    """Beside a run's weights.csv, windows.csv tells of the decisions that traded nothing or went to cash."""
    with suppress(OSError, ValueError, KeyError):
        windows = read_csv(path.with_name("windows.csv"), TEXT_COLUMNS, DATE_COLUMNS)
        windows = windows[windows["strategy"] == label].set_index("date")
        if path.name == "weights.csv" and table.index.isin(windows.index).all():
            if not settings.lag and (windows["trade_date"] != windows.index).any():
                warn(
                    "weights-table",
                    f"{path} comes from a run with a lag. To trade as it did, give the same --lag.",
                )
            whole = table.reindex(windows.index, fill_value=0.0)
            return whole.mask(windows["status"].isin(UNTRADED), axis=0)
    return table


def fitted_to(history: History, trials: list[Trial], settings: Settings) -> list[Trial]:
    """The trials, with given weights checked against the assets, the dates and the budget."""
    plugins: dict[object, Plugin] = {}
    fitted = []
    for trial in trials:
        given = trial.plugin.allocation
        key = (trial.entry, trial.settings.max_short, trial.settings.budget)
        if given and key not in plugins:
            plugins[key] = _fitted_plugin(given, trial, history, settings)
        fitted.append(replace(trial, plugin=plugins.get(key, trial.plugin)))
    only_tables = all(trial.plugin.allocation and trial.plugin.allocation.is_table for trial in trials)
    if only_tables and settings.tranches > 1:
        raise InputError(
            "A table of weights trades on its own dates, so it has no --tranches. Leave that out."
        )
    if settings.tranches > 1 and any(plugin.origin == "table" for plugin in plugins.values()):
        warn("tranches", "--tranches leaves out the tables of weights, which trade on their own dates.")
    if only_tables and "rebalance" in settings.model_fields_set:
        warn("no-effect", "A table of weights trades on its own dates, so --rebalance has no effect.")
    return fitted


def _fitted_plugin(given: Allocation, trial: Trial, history: History, settings: Settings) -> Plugin:
    what = f"The table of weights '{trial.family}'" if given.is_table else "The mix"
    weights = _of_known_assets(given.weights, history, trial.settings.budget, what)
    if given.is_table:
        weights = _within_the_data(weights.set_axis(_trading_dates(given, history)), history, settings, what)
    weights = _within_budget(weights, trial, what)
    _warn_of_late_listings(weights, history, what)
    plugin, _ = allocation_plugin(replace(given, weights=weights, budget=trial.settings.budget))
    return plugin


def _trading_dates(table: Allocation, history: History) -> pd.DatetimeIndex:
    """Weights for 31 March trade on the row of 29 March, if that closed the month."""
    dates, said = pd.DatetimeIndex(table.weights.index), table.weights.attrs
    if said.get("timed"):  # its rows came after a close, and must not trade at it
        return dates
    return on_closing_rows(dates, history.dates, said.get("periods_per_year"))


def _of_known_assets(weights: pd.DataFrame, history: History, budget: float, what: str) -> pd.DataFrame:
    """A column for cash says nothing that the others do not, unless they disagree."""
    named = [name for name in weights if name in history.assets or str(name).lower() != "cash"]
    if len(named) < weights.shape[1] and (total := weights.sum(axis=1).max()) > max(1.0, budget) + 1e-3:
        raise InputError(f"{what} sums to {total:.1%} with its cash. Make it 100%, or leave the cash out.")
    used = [name for name in named if name in history.assets or weights[name].any()]
    check_assets(map(str, used), history.assets, what)
    return weights[used] if used else weights.iloc[:, :0].reindex(columns=history.assets[:1], fill_value=0.0)


def _within_the_data(weights: pd.DataFrame, history: History, settings: Settings, what: str) -> pd.DataFrame:
    """Where --start or --end cut the data, they cut the table too."""
    first, last, dates = history.dates[0], history.dates[-1], weights.index
    # A month's weights may be dated on a weekend just outside the prices.
    leeway = pd.Timedelta(days=LONGEST_WEEKEND)
    early = settings.start is None and dates[0] < first - leeway
    late = settings.end is None and dates[-1] > last + leeway
    if early or late or dates[0] > last:
        raise InputError(
            f"{what} has the date {dates[0 if early else -1]:%Y-%m-%d}, outside the data, which run from "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d}. Remove such rows, or cut both with --start or --end."
        )
    if dates[-1] > last and settings.end is None:
        warn(
            "weights-table",
            f"{what} has weights for {dates[-1]:%Y-%m-%d}, after the last price, which are not used.",
        )
    opening = weights[dates <= first].dropna().tail(1)
    within = weights[(dates > first) & (dates <= last)]
    _warn_of_late_rows(pd.DatetimeIndex(within.index), history, what)
    within = within[~within.index.duplicated(keep="last")]
    return pd.concat([opening.set_axis(history.dates[: len(opening)]), within])


def _warn_of_late_rows(dates: pd.DatetimeIndex, history: History, what: str) -> None:
    rows = history.dates.searchsorted(dates)
    lost = np.append(np.diff(rows) == 0, False)[: len(rows)]
    late = ((history.dates[rows] - dates).days > LONGEST_WEEKEND) & ~lost
    if not (late | lost).any():
        return
    warn(
        "weights-table",
        f"{what} has dates without prices, such as {dates[late | lost][0]:%Y-%m-%d}, "
        f"and trades on the next row. "
        f"So {count(int(late.sum()), 'row')} of it traded over {LONGEST_WEEKEND} days late, "
        f"and {int(lost.sum()):,} gave way to a later "
        "one. Date the weights as the prices are.",
    )


def _within_budget(weights: pd.DataFrame, trial: Trial, what: str) -> pd.DataFrame:
    settings, values = trial.settings, weights.to_numpy(dtype=np.float64, copy=True)
    shorts = -np.minimum(values, 0).sum(axis=1)
    for row in np.flatnonzero((shorts > settings.max_short) | (values.sum(axis=1) > settings.budget + 1e-12)):
        try:
            values[row] = within_budget(values[row], weights.columns, settings.max_short, settings.budget)
        except BadWeights as problem:
            when = ""
            if isinstance(weights.index, pd.DatetimeIndex):
                when = f", on {weights.index[int(row)]:%Y-%m-%d},"
            raise InputError(f"{what} has{when} {problem}") from None
    return pd.DataFrame(values, weights.index, weights.columns)


def _warn_of_late_listings(weights: pd.DataFrame, history: History, what: str) -> None:
    places = history.assets.get_indexer(weights.columns)
    listed = history.listed[:, places].argmax(axis=0)
    dated = isinstance(weights.index, pd.DatetimeIndex)
    rows = history.dates.searchsorted(weights.index) if dated else np.zeros(1, dtype=np.intp)
    early = ((weights.fillna(0.0).to_numpy() != 0) & (rows[:, None] < listed)).any(axis=0)
    if not early.any():
        return
    latest = int(np.where(early, listed, 0).argmax())
    day = f"{history.dates[int(listed[latest])]:%Y-%m-%d}"
    warn(
        "unfilled",
        f"{what} holds {listing(weights.columns[early])} before any quote, so that share waits in cash. "
        f"{weights.columns[latest]} is first quoted on {day}: to begin then, use --start {day}.",
    )
