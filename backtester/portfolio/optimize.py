"""One portfolio from one set of scenarios, for `optimize` and `frontier`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from backtester.arrays import Floats
from backtester.engine.decision import Caller, calling
from backtester.engine.mandate import Intercepted, Mandate, limits_of, method_of
from backtester.engine.rebalance import leanings
from backtester.errors import InputError, StrategyError
from backtester.plugins.registry import Registry
from backtester.portfolio.holdings import read_positions
from backtester.portfolio.scenarios import Sample
from backtester.settings import OptimizeSettings
from backtester.solver.scenarios import Scenarios
from backtester.solver.solution import Solution
from backtester.solver.solve import Task
from backtester.study.config import Entry
from backtester.study.limit_checks import LimitChecker
from backtester.study.plan import checked_parameters, resolve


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
