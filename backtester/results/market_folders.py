"""The folder of a study on several markets: the summary, and in it an ordinary run's folder for each."""

import json
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from pydantic import BaseModel, ValidationError

from backtester.errors import InputError
from backtester.files import Stamp, read_whole, slug, write_csv, writing
from backtester.record import FORMAT, MarketRuns, Record
from backtester.report import summary_of_markets
from backtester.results.loading import open_run
from backtester.results.saving import INPUTS
from backtester.settings import Output

MARKETS_FILE = "markets.json"
SUMMARY_FILES = (MARKETS_FILE, INPUTS, "tables", "report.html", "stats.csv", "leads.csv", "summary.csv")


class _Market(BaseModel):
    """`returns_sha256` tells its run from another that was saved in its folder since."""

    label: str
    folder: str
    error: str | None
    returns_sha256: str | None


class _Listing(BaseModel):
    format: int = FORMAT
    title: str
    description: str
    markets: list[_Market]


def folder_names(labels: Iterable[str]) -> dict[str, str]:
    """They differ from each other and from the summary's files, on a disk that ignores case too."""
    folders, taken = {}, set(SUMMARY_FILES)
    for label in labels:
        name, number = slug(label), 1
        while name.lower() in taken:
            number += 1
            name = f"{slug(label)}-{number}"
        taken.add(name.lower())
        folders[label] = name
    return folders


def holds_markets(folder: Path) -> bool:
    return (folder / MARKETS_FILE).is_file() and not (folder / "run.json").exists()


def save_summary(runs: MarketRuns, folder: Path, output: Output, since: Stamp | None = None) -> None:
    """The markets' own folders must be there already."""
    with writing(folder, last=MARKETS_FILE, since=since) as staged:
        write_csv(runs.stats.reset_index(), staged / "stats.csv")
        (staged / INPUTS).mkdir()
        (staged / INPUTS / "config.toml").write_bytes(_config(runs, output).encode())
        (staged / MARKETS_FILE).write_bytes(_listing(runs).model_dump_json(indent=2).encode() + b"\n")
        _present(runs, staged, output, folder)


def rebuild_summary(runs: MarketRuns, folder: Path, output: Output) -> None:
    with writing(folder, last="report.html", replacing=(), since=Stamp.of(folder, MARKETS_FILE)) as staged:
        _present(runs, staged, output, folder)


def _present(runs: MarketRuns, staged: Path, output: Output, folder: Path) -> None:
    summary = summary_of_markets(runs)
    write_csv(summary.leads.reset_index(), staged / "leads.csv")
    write_csv(summary.table.reset_index(), staged / "summary.csv")
    if not (output.tables or output.report):
        return
    from backtester.report.markets.page import export_summary, write_markets_report  # slow to import

    if output.tables:
        export_summary(runs, staged / "tables")
    if output.report:
        linked = [label for label in runs.records if (folder / runs.folders[label] / "report.html").is_file()]
        write_markets_report(runs, staged / "report.html", linked)


def _config(runs: MarketRuns, output: Output) -> str:
    """Each market's own config has all that it needs, as its rates, groups and weights were read for it."""
    heading = "# Repeat this study with: backtest --config THIS_FILE\n"
    for label in runs.errors:
        heading += f"# {json.dumps(label)} failed, and is not repeated.\n"
    settings: dict[str, Any] = {
        "format": FORMAT,
        "title": runs.title,
        "description": runs.description,
        "tables": output.tables,
        "markets": [
            {"label": label, "extends": f"../{runs.folders[label]}/{INPUTS}/config.toml"}
            for label in runs.records
        ],
    }
    return heading + tomli_w.dumps(settings)


def _listing(runs: MarketRuns) -> _Listing:
    markets = [
        _Market(
            label=label,
            folder=name,
            error=runs.errors.get(label),
            returns_sha256=_checksum(runs.records[label]) if label in runs.records else None,
        )
        for label, name in runs.folders.items()
    ]
    return _Listing(title=runs.title, description=runs.description, markets=markets)


def _checksum(record: Record) -> str:
    return sha256(np.nan_to_num(record.returns.to_numpy(dtype="<f8")).tobytes()).hexdigest()


def open_markets(folder: Path) -> MarketRuns:
    return read_whole(folder, _read_markets, last=MARKETS_FILE)


def _read_markets(folder: Path) -> MarketRuns:
    listing = _read_listing(folder / MARKETS_FILE)
    records = {}
    for market in listing.markets:
        if market.error is None:
            records[market.label] = open_run(folder / market.folder)
            if _checksum(records[market.label]) != market.returns_sha256:
                raise InputError(
                    f"Another run was saved in {folder / market.folder} after the summary in {folder}. "
                    f"Open that run by itself, or repeat the study from {INPUTS}/config.toml."
                )
    return MarketRuns(
        title=listing.title,
        description=listing.description,
        records=records,
        errors={market.label: market.error for market in listing.markets if market.error is not None},
        folders={market.label: market.folder for market in listing.markets},
    )


def _read_listing(path: Path) -> _Listing:
    damaged = InputError(f"{path} is damaged. Repeat the study from {INPUTS}/config.toml beside it.")
    try:
        values = json.loads(path.read_bytes())
        if values["format"] != FORMAT:
            raise InputError(
                f"{path} has format {values['format']}, and this version reads {FORMAT}. Upgrade backtester."
            )
        listing = _Listing.model_validate(values)
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, ValidationError):
        raise damaged from None
    folders = {market.label: market.folder for market in listing.markets}
    if folders != folder_names(folders) or all(market.error is not None for market in listing.markets):
        raise damaged
    return listing
