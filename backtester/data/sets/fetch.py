"""Downloading the files that a card names. Only this and yahoo.py touch the network."""

import logging
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from backtester.data.market import Market
from backtester.data.sets import catalogue, store
from backtester.data.sets.cards import File, read_card
from backtester.data.sets.preparing import prepare, prepare_side_table
from backtester.errors import BacktestError, InputError, did_you_mean

_HOST = "https://raw.githubusercontent.com"

# Told a file's name, the bytes received so far, and its size if known.
Progress = Callable[[str, int, int], None]


def card_name(name: str) -> str:
    """The card that a name to fetch stands for."""
    cards = catalogue.cards()
    name = catalogue.REAL if name == catalogue.ALIAS and name not in cards else name
    if name not in cards:
        hint = (
            did_you_mean(name, [*cards, catalogue.ALIAS, "yahoo"]) or " `backtest data list` shows the names."
        )
        raise InputError(f"There is no data set '{name}' to fetch.{hint}")
    return name


def fetch(name: str, progress: Progress, *, replace: bool = False) -> tuple[Market, bool]:
    """The data set, and whether it had to be downloaded."""
    name = card_name(name)
    card = read_card(catalogue.cards()[name])
    if card.kind != "download":
        return catalogue.open_named(name), False
    if name in store.stored_sets() and not replace:
        stored = catalogue.open_named(name)
        if card.credit and not stored.credit:
            raise InputError(
                f"You added a data set named {name} yourself. Keep a copy with "
                f"`backtest data add NEW_NAME {name}`, and then fetch with --replace."
            )
        return stored, False
    store.check_new_name(name, replace=True)
    with tempfile.TemporaryDirectory() as scratch:
        locate = partial(_download, folder=Path(scratch), progress=progress)
        market = prepare(name, card, locate)
        side_tables = {kind: prepare_side_table(kind, card, locate) for kind in card.side_files}
    store.keep(market, card.description, side_tables)
    return market, True


@dataclass
class _Bar:
    """The progress bar that pooch expects."""

    name: str
    progress: Progress
    total: int = 0
    done: int = 0

    def update(self, size: int) -> None:
        self.done += size
        self.progress(self.name, min(self.done, self.total or self.done), self.total)

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        """Nothing is held open."""


def _download(file: File, folder: Path, progress: Progress) -> Path:
    import pooch

    host = (os.environ.get("BACKTESTER_DATA_MIRROR") or _HOST).rstrip("/")
    url, name = f"{host}/{file.path}", Path(file.path).name
    pooch.get_logger().setLevel(logging.ERROR)
    downloader = pooch.HTTPDownloader(progressbar=_Bar(name, progress), chunk_size=1 << 16, timeout=30)
    try:
        return Path(
            pooch.retrieve(
                url, f"sha256:{file.sha256}", f"{file.sha256}-{name}", folder, downloader=downloader
            )
        )
    except OSError as error:  # which includes every error of requests
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = (
            f"the server answered {status}"
            if status
            else f"the connection failed or was cut ({type(error).__name__})"
        )
    except ValueError:
        cause = "it does not match its checksum, so it is corrupt or has changed"
    raise BacktestError(
        f"Could not download {url}: {cause}. Nothing was kept. "
        "Try again, or set BACKTESTER_DATA_MIRROR to another host."
    )
