"""One decision's limits, and the record of what was asked under them and of each that had to give way."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints
from backtester.engine.events import Event
from backtester.engine.trade_sizes import TradeSizes
from backtester.engine.window_data import WindowData
from backtester.errors import InfeasibleError, InputError, listing
from backtester.settings import Draws, Limiting
from backtester.solver import (
    Customise,
    DatedLimits,
    Form,
    Limits,
    Measure,
    Memory,
    Method,
    ModelInputs,
    Region,
    Solution,
    Task,
    active_limits,
    exposure_limits,
)


class Question(NamedTuple):
    """What a plugin asks of `window.optimize`. `expected` has the forecasts that it is solved with."""

    inputs: ModelInputs
    measure: Measure
    form: Form
    customise: Customise | None
    dated: DatedLimits
    expected: "pd.Series[float] | None"


class Solved(NamedTuple):
    """`weights` is a copy, as the plugin may change the solution's. A remembered solve has no `task`."""

    question: Question
    task: Task | None
    weights: Floats
    solution: Solution


class Intercepted(BaseException):
    """Carries a plugin's problem out unsolved. It is no Exception, so that the plugin cannot catch it."""

    def __init__(self, task: Task) -> None:
        self.task = task


Solves = Memory[tuple[Solution, list[Event]]]


def limits_of(settings: Limiting, cost_bps: Floats | float) -> Limits:
    """`settings.groups` must already be a mapping. `cost_bps` is one rate, or one for each asset."""
    return Limits(
        min_return=settings.min_return,
        caps=settings.all_caps,
        bounds=settings.bounds,
        groups=settings.groups or {},
        group_bounds=settings.group_bounds,
        max_turnover=settings.max_turnover,
        max_holdings=settings.max_holdings,
        min_position=settings.min_position,
        trading_cost=settings.cost_weight * cost_bps / 1e4 if settings.cost_weight else 0.0,
        max_short=settings.max_short,
        budget=settings.budget,
        relative=settings.relative,
        max_tracking_error=settings.max_tracking_error,
        max_volatility=settings.max_volatility,
        max_active=settings.max_active,
        max_group_active=settings.max_group_active,
        draws=Draws.parse(settings.scenarios) if settings.scenarios else None,
    )


def method_of(settings: Limiting) -> Method:
    return Method(settings.solver == "textbook", settings.time_limit)


@dataclass(kw_only=True)
class Mandate:
    """`models.py` solves under these limits, and `own_weights.py` moves other weights inside them."""

    limits: Limits
    method: Method
    assets: pd.Index
    # The drifted weights of `assets`.
    held: Floats
    # The size of the holdings that may no longer be held. Selling them counts at the average cost.
    sold: float = 0.0
    # What volume means for a model's trades. Other weights are left to the ledger.
    sizes: TradeSizes | None = None
    # Whether a conflict may drop the floor, or let the limits be reached in several trades.
    may_relax: bool = False
    # For a mix or a table: limits move it within its own assets, and to cash where that is not enough.
    keeps_to_own_assets: bool = False
    # Raise Intercepted in place of solving.
    intercept: bool = False
    # The run's earlier solves.
    memory: Solves | None = None
    events: list[Event] = field(default_factory=list)
    solved: list[Solved] = field(default_factory=list)
    # The strategy's own weights, as they were given to `adopt`.
    adopted: Floats | None = None
    # The keywords of each call of `window.record`.
    records: list[dict[str, Any]] = field(default_factory=list)

    def note(self, *events: Event) -> None:
        for event in events:
            if not any(event.detail == known.detail for known in self.events):
                self.events.append(event)

    def dated_limits(self, data: WindowData) -> DatedLimits:
        """The run's limits that depend on the date."""
        exposures = exposure_limits(data.exposures, self.assets)
        return exposures + active_limits(self.limits, data.index_weights, self.assets)

    def free_to_trade(self) -> "Mandate":
        limits = replace(self.limits, max_turnover=None)
        sizes = self.sizes and self.sizes.widened(np.inf)
        return replace(self, limits=limits, sizes=sizes, events=[], solved=[])

    def region(self, assets: pd.Index, dated: DatedLimits, budget: float | None = None) -> Region:
        """What is held outside these assets has to be sold."""
        places = slice(None) if self.assets.equals(assets) else self._places(assets, dated)
        if self.limits.counts_turnover:
            left_out = np.abs(self.held)
            left_out[places] = 0.0
            region, eased = self.limits.region(
                assets, self.held[places], self.sold + float(left_out.sum()), budget
            )
            rates = np.full(len(self.held), self.limits.trading_cost)
            cost_of_sales = float(rates @ left_out + rates.mean() * self.sold)
            region = replace(region, trading_cost=rates[places], sunk=cost_of_sales)
        else:
            region, eased = self.limits.region(assets, np.zeros(len(assets)), budget=budget)
        self.note(*(Event("limit_eased", detail) for detail in [*eased, *dated.notes]))
        if isinstance(places, slice):
            return region.adding(*dated.rules)
        return region.adding(*(rule.subset(places, len(self.assets)) for rule in dated.rules))

    def _places(self, assets: pd.Index, dated: DatedLimits) -> Ints:
        """Where a model's own assets stand among the mandate's."""
        places = self.assets.get_indexer(assets)
        if (places < 0).any() or not assets.is_unique:
            raise InputError(
                f"The scenarios have {listing(assets[places < 0]) or 'a repeated column'}. "
                "Give each of window.returns' columns at most once, and no others."
            )
        whole_region, _ = self.limits.region(self.assets, self.held)
        required = np.setdiff1d(np.flatnonzero(whole_region.required), places)
        if required.size:
            raise InfeasibleError(
                f"The model rules out {listing(self.assets[required])}, which a bound requires. "
                "Drop that bound."
            )
        for rule in dated.rules:
            required = np.setdiff1d(
                np.flatnonzero(Region(self.held, (rule,), max_short=1.0).required), places
            )
            if required.size:
                raise InfeasibleError(
                    f"{listing(self.assets[required])} must be held to meet {rule.name}, but has no forecast "
                    "or no scenarios. Loosen that limit."
                )
        return places
