"""Downloading the files that a card names. Only this and yahoo.py touch the network."""

import logging
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from backtester.data.market import Market
from backtester.data.sets import catalogue, store
from backtester.data.sets.cards import File, read_card
from backtester.errors import BacktestError, InputError, did_you_mean

_HOST = "https://raw.githubusercontent.com"

# Told a file's name, the bytes received so far, and its size if known.
Progress = Callable[[str, int, int], None]


def fetch(name: str, progress: Progress, *, replace: bool = False) -> tuple[Market, bool]:
    """The data set, and whether it had to be downloaded."""
    cards = catalogue.cards()
    name = catalogue.REAL if name == catalogue.ALIAS and name not in cards else name
    if name not in cards:
        hint = (
            did_you_mean(name, [*cards, catalogue.ALIAS, "yahoo"]) or " `backtest data list` shows the names."
        )
        raise InputError(f"There is no data set '{name}' to fetch.{hint}")
    card = read_card(cards[name])
    if card.kind != "download" or (name in store.stored_sets() and not replace):
        return catalogue.open_named(name), False
    store.check_new_name(name, replace=True)
    with tempfile.TemporaryDirectory() as scratch:
        market = catalogue.prepare(name, card, lambda file: _download(file, Path(scratch), progress))
    store.keep(market, card.description)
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
