"""One portfolio from one set of scenarios, for `optimize` and `frontier`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import Floats
from backtester.data.audit import summarise_audit
from backtester.data.loading import ScenarioFile, load_market
from backtester.data.market import Market
from backtester.engine.decision import Caller, calling, past_at
from backtester.engine.history import History
from backtester.engine.mandate import Intercepted, Mandate, limits_of, method_of
from backtester.engine.rebalance import leanings
from backtester.engine.window import Past, aligned
from backtester.errors import InputError, StrategyError, count, listing
from backtester.periods import Span
from backtester.plugins.registry import Registry
from backtester.settings import OptimizeSettings
from backtester.solver.scenarios import Scenarios
from backtester.solver.solution import Solution
from backtester.solver.solve import Task
from backtester.stepping import window_start
from backtester.study.config import Entry
from backtester.study.holdings import read_positions
from backtester.study.mandates import LimitChecker
from backtester.study.plan import checked_parameters, resolve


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


def best_portfolio(
    sample: Sample, entry: Entry, settings: OptimizeSettings, export: Path | None = None
) -> Solution:
    if export and export.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"--export {export} must end in .lp or .mps.")
    if export and not export.parent.is_dir():
        raise InputError(f"--export {export}: there is no folder {export.parent}. Make it first.")
    mandate = _mandate(sample, settings)
    mandate.method = replace(mandate.method, export=export)
    with _calling(sample, entry, settings) as (caller, _):
        solution = caller.decide(sample.past, mandate, {})
    if export and not mandate.solved:
        raise InputError(
            f"{caller.label} computes its weights without a model, so there is nothing to export."
        )
    sample.notes.extend(event.detail for event in mandate.events if event.kind != "below_floor")
    if sample.history:
        weights = np.array(solution.weights.reindex(sample.history.assets, fill_value=0.0), dtype=np.float64)
        for event in leanings(sample.history, *sample.rows, weights):
            sample.notes.append(
                f"{event.size:.0%} is in {event.asset}, whose prices look faulty ({event.detail})."
            )
    return solution


def problem_of(sample: Sample, entry: Entry, settings: OptimizeSettings) -> tuple[str, Task]:
    """The strategy's label, and the problem whose solution it returns, without the floor."""
    mandate = _mandate(sample, settings)
    with _calling(sample, entry, settings) as (caller, built_in):
        # A built-in solves once. Any other plugin has to run through, as it may solve several times.
        mandate.intercept = built_in
        try:
            returned = caller.decide(sample.past, mandate, {})
            tasks = [solved.task for solved in mandate.solved if solved.solution is returned]
        except Intercepted as caught:
            tasks = [caught.task]
    if not tasks:
        raise InputError(
            f"{caller.label} does not optimise a measure, so it has no frontier. "
            "Name a model such as cvar or gmd."
        )
    sample.notes.extend(event.detail for event in mandate.events)
    return entry.label or caller.label, tasks[0]


@contextmanager
def _calling(sample: Sample, entry: Entry, settings: OptimizeSettings) -> Iterator[tuple[Caller, bool]]:
    """The loaded strategy, and whether it is a built-in."""
    registry = Registry()
    spec, found = resolve(entry, registry)
    plugin, _ = found
    sample.notes.extend(registry.broken.values())
    try:
        with calling(str(spec), plugin, checked_parameters(found, spec.parameters, settings)) as caller:
            yield caller, plugin.is_built_in
    except StrategyError as error:
        # Looking for bad cells costs a pass over the matrix, so it waits until something has failed.
        Scenarios.checked(
            sample.past.returns.to_numpy(), sample.past.probabilities, sample.past.returns.columns
        )
        if isinstance(error.__cause__, InputError) and plugin.is_built_in:
            raise error.__cause__ from None
        raise


def _mandate(sample: Sample, settings: OptimizeSettings) -> Mandate:
    assets = sample.past.returns.columns
    everything = sample.history.assets if sample.history else assets
    settings = LimitChecker(everything, sample.notes).checked(settings)
    held: Floats = np.zeros(len(everything))
    if settings.holdings is not None:
        prices = sample.history.last_prices(sample.rows[1]) if sample.history else None
        held = read_positions(settings.holdings, everything, prices, settings).weights
    elif settings.max_turnover is not None or settings.cost_weight:
        raise InputError(
            "--max-turnover and --cost-weight measure from what is held now. Give that with --holdings."
        )
    own = held[everything.get_indexer(assets)]
    return Mandate(
        limits_of(settings, settings.cost_bps),
        method_of(settings),
        assets,
        own,
        float(held.sum() - own.sum()),
    )
