"""Downloads. Nothing else in the package touches the network."""

import logging
import os
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from backtester.data.market import Market
from backtester.data.reading.reader import read_prices
from backtester.data.sets import catalogue, store
from backtester.data.sets.cards import File, read_card
from backtester.errors import BacktestError, InputError, did_you_mean, listing
from backtester.settings import Reading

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


def fetch_yahoo(
    name: str, tickers: Sequence[str], index: str | None, start: object = None, end: object = None
) -> Market:
    """Daily adjusted closes. All tickers must arrive: a silently smaller universe would mislead."""
    import yfinance

    assets = list(dict.fromkeys(ticker.upper() for ticker in tickers))  # yfinance answers in capitals
    wanted = list(dict.fromkeys([*assets, *([index.upper()] if index else [])]))
    # yfinance's end is exclusive, and without a start it gives one month.
    until = None if end is None else f"{pd.Timestamp(str(end)) + pd.Timedelta(days=1):%Y-%m-%d}"
    logging.getLogger("yfinance").setLevel(logging.CRITICAL)
    try:
        reply = yfinance.download(
            wanted, start=str(start or "1950-01-01"), end=until, auto_adjust=True, progress=False
        )
    except Exception as error:
        raise BacktestError(f"Yahoo Finance failed: {error}. Nothing was kept. Try again later.") from error

    # A ticker that fails raises nothing: its columns come back empty.
    closes = pd.DataFrame() if reply is None or reply.empty else reply["Close"].dropna(axis=1, how="all")
    if closes.empty:
        raise BacktestError(
            "Yahoo Finance sent no prices. Nothing was kept. "
            "Check the connection, tickers and dates, or wait if it is limiting requests."
        )
    if failed := [ticker for ticker in wanted if ticker not in closes]:
        raise BacktestError(
            f"Yahoo Finance sent no prices for {listing(failed, 20)}. "
            "Nothing was kept. Correct them or leave them out."
        )
    notes: list[str] = []
    if (unusable := closes <= 0).any(axis=None):
        notes.append(f"Prices of 0 or less were left blank in {listing(closes.columns[unusable.any()])}.")
        closes = closes.mask(unusable)
    caveats = ("Yahoo lists only companies that still trade, which flatters any strategy.", *notes)
    levels = closes[index.upper()].dropna().to_frame("level") if index else None
    market = Market(
        read_prices(closes[assets], Reading(), notes),
        None if levels is None else read_prices(levels, Reading(), notes).iloc[:, 0].rename(index),
        name,
        credit="Yahoo Finance, through yfinance; for personal use under Yahoo's terms.",
        caveats=caveats,
    )
    store.keep(market, f"Daily adjusted closes from Yahoo Finance: {listing(assets)}.")
    return market
