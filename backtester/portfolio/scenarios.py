"""One set of scenarios, from a table of returns or from the latest window of a market."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.data.audit import summarise_audit
from backtester.data.loading import ScenarioFile, load_market
from backtester.data.market import Market
from backtester.dates.spans import Span
from backtester.dates.stepping import window_start
from backtester.engine.decision import past_at
from backtester.engine.history import History
from backtester.engine.past import Past
from backtester.engine.window import aligned
from backtester.errors import InputError, count, listing
from backtester.settings import OptimizeSettings


@dataclass(frozen=True)
class Sample:
    """Scenarios, and where they come from. `later` holds the returns that were held out.

    From a market, `rows` are the window's start and end in `history`.
    """

    past: Past
    name: str
    notes: list[str]
    later: pd.DataFrame | None = None
    history: History | None = None
    rows: tuple[int, int] = (0, 0)

    @property
    def simulated(self) -> bool:
        return self.history is not None and self.history.market.simulated


def sample_of_returns(
    returns: pd.DataFrame | ArrayLike, probabilities: ArrayLike | None, holdout: str | None = None
) -> Sample:
    if isinstance(returns, str | Path | Market):
        raise InputError(
            "The scenarios must be a DataFrame or array of returns. Use load_data(...).returns to read them."
        )
    try:
        table = (
            returns
            if isinstance(returns, pd.DataFrame)
            else pd.DataFrame(np.asarray(returns, dtype=np.float64), copy=False)
        )
        if (table.dtypes != np.float64).any():
            table = table.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The scenarios are not a table of numbers ({error}). "
            "Give a row per scenario and a column per asset."
        ) from None
    if table.empty:
        raise InputError(
            f"The scenarios have shape {table.shape}. Give a row per scenario and a column per asset."
        )
    if not table.columns.is_unique:
        raise InputError(
            f"The scenarios have two columns named {listing(table.columns[table.columns.duplicated()])}. "
            "Rename one."
        )
    if holdout is None:
        like_prices = len(table) >= 20 and table.iloc[:200].to_numpy().min() > 0.5
        notes = [
            "The scenarios look like prices, as all are above +50%. "
            "Pass returns, such as prices.pct_change()."
        ]
        return Sample(
            Past(table, probabilities=aligned(probabilities, table.index)),
            "scenarios",
            notes if like_prices else [],
        )
    span = Span.parse(holdout)
    if probabilities is not None or (span.unit and not isinstance(table.index, pd.DatetimeIndex)):
        raise InputError(
            "A holdout needs equally likely rows, and dates if it is a calendar span. Give a number of rows."
        )
    kept = 1 + (
        window_start(pd.DatetimeIndex(table.index), len(table) - 1, span)
        if span.unit
        else len(table) - 1 - span.size
    )
    if kept < 1:
        raise InputError(
            f"The holdout {holdout} leaves none of the {len(table)} rows to optimise on. Shorten it."
        )
    return Sample(Past(table.iloc[:kept]), "scenarios", [], table.iloc[kept:])


def load_sample(settings: OptimizeSettings, holdout: str | None = None) -> Sample:
    market = load_market(settings, undated=True)
    if isinstance(market, ScenarioFile):
        if settings.window:
            raise InputError(f"--window needs dates, and {market.name} has none. Leave it out.")
        return replace(
            sample_of_returns(market.returns, market.probabilities, holdout),
            name=market.name,
            notes=list(market.warnings),
        )

    history = History(market)
    row = len(history.dates) - 1
    row = window_start(history.dates, row, Span.parse(holdout)) if holdout else row
    start = (
        window_start(history.dates, row, Span.parse(settings.window)) if settings.window and row > 0 else 0
    )
    if start < 0 or row < 1:
        raise InputError(
            f"Too few rows: the data have {count(len(history.dates), 'row')} of prices. "
            "Shorten --window or --holdout, or give more data."
        )
    assets, _ = history.universe(start, row, settings)
    if not assets.size:
        raise InputError("No asset is quoted from the first date to the last. Use a shorter --window.")
    notes = [*market.warnings, *(() if market.simulated else market.caveats), *summarise_audit(market.audit)]
    if len(outside := history.assets.delete(assets)):
        notes.append(f"Left out, as screened, not members or not quoted throughout: {listing(outside)}.")
    later = past_at(history, row, len(history.dates) - 1, assets).returns if holdout else None
    return Sample(past_at(history, start, row, assets), market.name, notes, later, history, (start, row))
