"""One portfolio from one set of scenarios, for `optimize` and `frontier`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.data import check_assets
from backtester.dates import yearly_at
from backtester.engine import (
    Caller,
    Intercepted,
    Mandate,
    WindowData,
    calling,
    limits_of,
    method_of,
    suspect_events,
)
from backtester.errors import InfeasibleError, InputError, StrategyError
from backtester.plugins import Registry
from backtester.portfolio.holdings import read_positions
from backtester.portfolio.scenarios import Sample
from backtester.settings import EVERY, OptimizeSettings, for_each
from backtester.solver import Scenarios, Solution, Task
from backtester.study import Entry, LimitChecker, RateReader, checked_parameters, likely_slips, resolve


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
        try:
            solution = caller.decide(_past(sample, settings), mandate, {})
        except InfeasibleError as conflict:
            raise InfeasibleError(" ".join([str(conflict), *_slips(sample, caller, settings, [])])) from None
    sample.notes.extend(_slips(sample, caller, settings, [own.task for own in mandate.solved if own.task]))
    if export and not mandate.solved:
        raise InputError(
            f"{caller.label} computes its weights without a model, so there is nothing to export."
        )
    for event in mandate.events:
        if event.kind != "below_floor":
            sample.notes.append(
                "The floor of 0 on the mean changed the portfolio. " * (event.kind == "floor_binds")
                + event.detail
            )
    sample.notes.extend(suspect_holdings(sample, solution.weights))
    return solution


def suspect_holdings(sample: Sample, weights: "pd.Series[float]", lead: str = "") -> list[str]:
    """A warning for each large weight that rests on prices that look faulty."""
    if not sample.history:
        return []
    sizes = np.array(weights.reindex(sample.history.assets, fill_value=0.0), dtype=np.float64)
    return [
        f"{lead}{event.size:.0%} is in {event.asset}, whose prices look faulty ({event.detail}). "
        "--screen leaves such assets out."
        for event in suspect_events(sample.history, *sample.rows, sizes)
    ]


def problem_of(sample: Sample, entry: Entry, settings: OptimizeSettings) -> tuple[str, Task]:
    """The strategy's label, and the problem whose solution it returns, without the floor."""
    mandate = _mandate(sample, settings)
    with _calling(sample, entry, settings) as (caller, built_in):
        # A built-in solves once. Any other plugin has to run through, as it may solve several times.
        mandate.intercept = built_in
        try:
            returned = caller.decide(_past(sample, settings), mandate, {})
            tasks = [solved.task for solved in mandate.solved if solved.task and solved.solution is returned]
        except Intercepted as caught:
            tasks = [caught.task]
    if not tasks:
        raise InputError(
            f"{caller.label} does not optimise a measure, so it has no frontier. "
            "Name a model such as cvar or gmd."
        )
    sample.notes.extend(
        [*_slips(sample, caller, settings, tasks), *(event.detail for event in mandate.events)]
    )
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


def _past(sample: Sample, settings: OptimizeSettings) -> WindowData:
    """A dated risk-free rate is the last known at the last row."""
    past = sample.past
    if sample.column_rate is not None:
        return replace(past, risk_free=sample.column_rate, seed=settings.seed)
    yearly = 0.0 if settings.risk_free is None else settings.risk_free
    if not isinstance(yearly, float):
        if not isinstance(dates := past.returns.index, pd.DatetimeIndex):
            raise InputError("--risk-free has dates, and the scenarios have none. Give one yearly fraction.")
        last = pd.DatetimeIndex([dates.max()]).tz_localize(None)
        reader = RateReader(settings, last, sample.notes)
        rate = reader.rate("risk_free", yearly)
        sample.notes.extend(reader.check_cover(0, 0))
        yearly = float(yearly_at(rate, last)[0])
    if yearly and not past.periods_per_year:
        raise InputError("--risk-free is yearly, and the rows have no dates. Give --periods-per-year.")
    return replace(past, risk_free=(1 + yearly) ** (1 / (past.periods_per_year or 1)) - 1, seed=settings.seed)


def _slips(sample: Sample, caller: Caller, settings: OptimizeSettings, tasks: list[Task]) -> list[str]:
    own_index = sample.history is None or sample.history.market.index is not None
    problem, periods = tasks[-1].problem if tasks else None, sample.past.periods_per_year
    return likely_slips(problem, caller.parameters, settings, periods, own_index=own_index)


def _mandate(sample: Sample, settings: OptimizeSettings) -> Mandate:
    assets = sample.past.returns.columns
    everything = sample.history.assets if sample.history else assets
    settings = LimitChecker(everything, sample.notes).checked(settings)
    held: Floats = np.zeros(len(everything))
    if settings.holdings is not None:
        prices = sample.history.last_prices(sample.rows[1]) if sample.history else None
        positions = read_positions(
            settings.holdings,
            everything,
            prices,
            settings,
            shorts=settings.max_short > 0,
            borrowing=settings.budget > 1,
        )
        held = positions.weights
        sample.notes.extend(positions.notes)
    elif settings.max_turnover is not None or settings.cost_weight:
        raise InputError(
            "--max-turnover and --cost-weight measure from what is held now. Give that with --holdings."
        )
    costs: Any = settings.cost_bps
    if isinstance(costs, dict):
        check_assets(costs.keys() - {EVERY}, map(str, everything), "--cost-bps")
    own = held[everything.get_indexer(assets)]
    if isinstance(costs, dict):
        costs = np.array(for_each(costs, assets))
    return Mandate(
        limits=limits_of(settings, costs),
        method=method_of(settings),
        assets=assets,
        held=own,
        sold=float(np.abs(held).sum() - np.abs(own).sum()),
    )
