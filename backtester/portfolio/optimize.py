"""One portfolio from one set of scenarios, for `optimize` and `frontier`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.data import check_assets, warn_of_faults
from backtester.dates import yearly_at
from backtester.engine import (
    Caller,
    Event,
    History,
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
from backtester.study import (
    Entry,
    LimitChecker,
    RateReader,
    check_active_limits,
    checked_parameters,
    code_of_event,
    resolve,
    warn_of_slips,
)
from backtester.warning import collecting, warn


def best_portfolio(
    sample: Sample, entry: Entry, settings: OptimizeSettings, export: Path | None = None
) -> Solution:
    if export:
        _check_export(export)
    mandate = _mandate(sample, settings)
    mandate.method = replace(mandate.method, export=export)
    with _calling(sample, entry, settings) as (caller, _):
        try:
            solution = caller.decide(_window_data(sample, settings), mandate, {})
        except InfeasibleError as conflict:
            # A slip of unit is the likeliest cause.
            with collecting() as slips:
                _warn_of_slips(sample, caller, settings, [])
            raise InfeasibleError(" ".join([str(conflict), *slips])) from None
    if export and not mandate.solved:
        raise InputError(
            f"{caller.label} computes its weights without a model, so there is nothing to export."
        )
    _warn_of_slips(sample, caller, settings, [own.task for own in mandate.solved if own.task])
    _warn_of_events(mandate)
    warn_of_holdings(sample, solution.weights)
    return solution


def _check_export(export: Path) -> None:
    if export.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"--export {export} must end in .lp or .mps.")
    if not export.parent.is_dir():
        raise InputError(f"--export {export}: there is no folder {export.parent}. Make it first.")


def _warn_of_events(mandate: Mandate) -> None:
    for event in mandate.events:
        if event.kind == "floor_binds":
            warn("floor", f"The floor of 0 on the mean changed the portfolio. {event.detail}")
        elif event.kind != "below_floor":
            warn(code_of_event(event.kind), event.detail)


def warn_of_holdings(sample: Sample, weights: "pd.Series[float]", lead: str = "") -> None:
    """Of the weights that rest on prices that look faulty. `lead` goes before the size of each."""
    history = sample.history
    if not history:
        return
    sizes = np.array(weights.reindex(history.assets, fill_value=0.0), dtype=np.float64)
    suspects = suspect_events(history, *sample.rows, sizes)
    warn_of_suspects(history, suspects, sample.rows, sizes, lead)


def warn_of_suspects(
    history: History, suspects: list[Event], rows: tuple[int, int], weights: Floats, lead: str = ""
) -> None:
    """A warning for each large holding among `suspects`, and one for the faults of the small ones."""
    for event in suspects:
        if event.asset not in history.market.sound_assets:
            text = (
                f"{lead}{event.size:.0%} is in {event.asset}, whose prices look faulty ({event.detail}). "
                "--screen leaves such assets out."
            )
            warn("suspect", text, size=event.size)
    since, until = history.dates[list(rows)]
    holdings = pd.DataFrame({"asset": history.assets, "since": since, "until": until, "weight": weights})
    warn_of_faults(history.market, holdings, told=[event.asset for event in suspects])


def problem_of(sample: Sample, entry: Entry, settings: OptimizeSettings) -> tuple[str, Task]:
    """The strategy's label, and the problem whose solution it returns, without the floor."""
    mandate = _mandate(sample, settings)
    with _calling(sample, entry, settings) as (caller, built_in):
        # A built-in solves once. Any other plugin has to run through, as it may solve several times.
        mandate.intercept = built_in
        try:
            returned = caller.decide(_window_data(sample, settings), mandate, {})
            tasks = [solved.task for solved in mandate.solved if solved.task and solved.solution is returned]
        except Intercepted as caught:
            tasks = [caught.task]
    if not tasks:
        raise InputError(
            f"{caller.label} does not optimise a measure, so it has no frontier. "
            "Name a model such as cvar or gmd."
        )
    _warn_of_slips(sample, caller, settings, tasks)
    _warn_of_events(mandate)
    return entry.label or caller.label, tasks[0]


@contextmanager
def _calling(sample: Sample, entry: Entry, settings: OptimizeSettings) -> Iterator[tuple[Caller, bool]]:
    """The loaded strategy, and whether it is a built-in."""
    registry = Registry()
    spec, found = resolve(entry, registry)
    plugin, _ = found
    for problem in registry.broken.values():
        warn("broken-plugin", problem)
    try:
        with calling(str(spec), plugin, checked_parameters(found, spec.parameters, settings)) as caller:
            yield caller, plugin.is_built_in
    except StrategyError as error:
        # Looking for bad cells costs a pass over the matrix, so it waits until something has failed.
        returns = sample.data.returns
        if len(returns):
            Scenarios.checked(returns.to_numpy(), sample.data.probabilities, returns.columns)
        if isinstance(error.__cause__, InputError) and plugin.is_built_in:
            raise error.__cause__ from None
        raise


def _window_data(sample: Sample, settings: OptimizeSettings) -> WindowData:
    return replace(sample.data, risk_free=_risk_free(sample, settings), seed=settings.seed)


def _risk_free(sample: Sample, settings: OptimizeSettings) -> float:
    """Per period."""
    if sample.column_rate is not None:
        return sample.column_rate
    if settings.risk_free is None:
        return 0.0
    yearly = settings.risk_free
    if not isinstance(yearly, float):
        yearly = _last_known_rate(sample.data.returns.index, settings)
    periods = sample.data.periods_per_year
    if yearly and not periods:
        raise InputError("--risk-free is yearly, and the rows have no dates. Give --periods-per-year.")
    return float((1 + yearly) ** (1 / (periods or 1)) - 1)


def _last_known_rate(dates: pd.Index, settings: OptimizeSettings) -> float:
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError("--risk-free has dates, and the scenarios have none. Give one yearly fraction.")
    last = pd.DatetimeIndex([dates.max()]).tz_localize(None)
    reader = RateReader(settings, last)
    rate = reader.rate("risk_free", settings.risk_free)
    reader.check_cover(0, 0)
    return float(yearly_at(rate, last)[0])


def _warn_of_slips(sample: Sample, caller: Caller, settings: OptimizeSettings, tasks: list[Task]) -> None:
    own_index = sample.history is None or sample.history.market.index is not None
    own_index = own_index or sample.data.index_weights is not None
    problem = tasks[-1].problem if tasks else None
    warn_of_slips(problem, caller.parameters, settings, sample.data.periods_per_year, own_index=own_index)


def _mandate(sample: Sample, settings: OptimizeSettings) -> Mandate:
    assets = sample.data.returns.columns
    everything = sample.history.assets if sample.history else assets
    check_active_limits(settings, has_weights=sample.data.index_weights is not None)
    settings = LimitChecker(everything).checked(settings)
    held = _held(sample, settings, everything)
    kept = held[everything.get_indexer(assets)]
    costs: Any = settings.cost_bps
    if isinstance(costs, dict):
        check_assets(costs.keys() - {EVERY}, map(str, everything), "--cost-bps")
        costs = np.array(for_each(costs, assets))
    return Mandate(
        limits=limits_of(settings, costs),
        method=method_of(settings),
        assets=assets,
        held=kept,
        sold=float(np.abs(held).sum() - np.abs(kept).sum()),
    )


def _held(sample: Sample, settings: OptimizeSettings, assets: pd.Index) -> Floats:
    if settings.holdings is None:
        if settings.max_turnover is not None or settings.cost_weight:
            raise InputError(
                "--max-turnover and --cost-weight measure from what is held now. Give that with --holdings."
            )
        return np.zeros(len(assets))
    prices = sample.history.last_prices(sample.rows[1]) if sample.history else None
    positions = read_positions(
        settings.holdings,
        assets,
        prices,
        settings,
        shorts=settings.max_short > 0,
        borrowing=settings.budget > 1,
    )
    return positions.weights
