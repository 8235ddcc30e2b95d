"""A folder of files, one for each asset or period, as one table."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd

from backtester.data.reading.choice import MOST_NAMED, Choice
from backtester.data.reading.grids.grid import check_size
from backtester.data.reading.source import stem
from backtester.errors import InputError, listing
from backtester.warning import warn

# What systems and spreadsheets leave behind, and Spark's markers.
_CLUTTER = re.compile(r"\.|~\$|(__MACOSX|_SUCCESS|_(common_)?metadata|Thumbs\.db|desktop\.ini)$")
_ABOUT = re.compile(r"(readme|licen[cs]e)\b", re.IGNORECASE)


def data_files(folder: Path) -> dict[Path, str]:
    """Each file, and the asset that it is named after. An unknown suffix counts if most files have it."""
    try:
        paths = sorted(path for path in folder.iterdir() if not _CLUTTER.match(path.name))
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check its permissions.") from None
    candidates = [path for path in paths if path.is_file() and not _ABOUT.match(path.name)]
    suffixes = Counter(path.suffix.lower() for path in candidates)
    files = {
        path: stem(path) if stem(path) != path.name else path.stem
        for path in candidates
        if stem(path) != path.name or 2 * suffixes[path.suffix.lower()] > len(candidates)
    }
    if not files:
        raise InputError(f"{folder} has no CSV, text, Excel or Parquet files. Check the path.")
    if others := [path.name for path in paths if path not in files]:
        warn("left-out", f"{folder}: not read, as they are not data files: {listing(others, MOST_NAMED)}.")
    return files


def chosen_files(files: dict[Path, str], choice: Choice) -> tuple[dict[Path, str], Choice]:
    """The files that need opening, and what is left to choose inside them."""
    if not choice.is_made:
        return files, choice
    stems = dict.fromkeys(files.values())
    named, excluded = choice.named(stems), choice.excluded(stems)
    by_stem = bool(named) and all(name in stems for name in named)
    judged = list(stems) if by_stem else [name for name in excluded if name in stems]
    dropped = set(judged).difference(choice.to_read(judged))
    inside = replace(
        choice,
        assets=None if by_stem else choice.assets,
        exclude=[name for name in excluded if name not in stems],
        offered={} if by_stem and all(name in stems for name in excluded) else choice.offered,
    )
    return {path: name for path, name in files.items() if name not in dropped}, inside


def joined(source: str, frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One table from several, each named for errors. An asset may be in several, if they agree."""
    if len(frames) == 1:
        return next(iter(frames.values()))
    parts: dict[str, list[pd.Series[float]]] = {}
    for name, frame in frames.items():
        if not isinstance(frame.index, pd.DatetimeIndex):
            raise InputError(
                f"{source}: {name} has no column of dates that can be read. Name it with --date-column."
            )
        for asset, quotes in frame.items():
            parts.setdefault(str(asset), []).append(quotes.dropna().rename(name))
    first, *rest = (frame.index for frame in frames.values())
    dates = first.append(rest).unique().sort_values()
    check_size(source, len(dates), len(parts), sum(len(part) for own in parts.values() for part in own))
    return pd.DataFrame({asset: _one(source, asset, own).reindex(dates) for asset, own in parts.items()})


def _one(source: str, asset: str, parts: list["pd.Series[float]"]) -> "pd.Series[float]":
    if len(parts) == 1:
        return parts[0]
    quotes = pd.concat(parts)
    distinct = quotes.groupby(level=0).nunique()
    if distinct.max() > 1:
        day = distinct.idxmax()
        names = listing((part.name for part in parts if day in part.index), 2)
        raise InputError(
            f"{source}: '{asset}' is in {names}, with different prices on {day:%Y-%m-%d}. "
            "Remove one, or merge them."
        )
    return quotes[~quotes.index.duplicated()]
