"""Replaying a plan on many paths. All is in money of each path's start, so rules pay constant sums."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.dates import Calendar
from backtester.errors import InputError, count
from backtester.savings.accounts import ROUNDING
from backtester.savings.paths import (
    Paths,
    can_be_drawn_from,
    drawn_paths,
    historical_paths,
    historical_starts,
    steps_a_year,
)
from backtester.savings.payments import Payments, payments_by_step
from backtester.savings.plan import SavingsPlan

Method = Literal["history", "bootstrap"]
USUAL_PATHS = 10_000
PERCENTILES = {"p5": 5, "p25": 25, "p50": 50, "p75": 75, "p95": 95}
# The worst of many drawn paths says more about their number than about the plan.
_USUAL_CONFIDENCE = {"history": 1.0, "bootstrap": 0.95}


@dataclass(frozen=True, eq=False, kw_only=True)
class Projected:
    """`summary` is by strategy, and `by_year` by strategy and year. `paid_in` is without the capital.

    `confidence` is the share of the paths that a safe withdrawal lasts on. With `scales_spending` that
    withdrawal is the plan's own, made larger or smaller; otherwise it is a yearly one in place of the plan.
    """

    plan: SavingsPlan
    calendar: Calendar
    capitals: Mapping[str, float]
    method: Method
    years: int
    paths: int
    block_years: float
    paid_in: float
    confidence: float
    scales_spending: bool
    summary: pd.DataFrame
    by_year: pd.DataFrame

    @property
    def is_drawn(self) -> bool:
        return self.method == "bootstrap"

    @property
    def independent_spans(self) -> float:
        return self.calendar.years / self.years


def methods_for(calendar: Calendar, years: int) -> list[Method]:
    """Those that the run is long enough for."""
    methods: list[Method] = []
    if historical_starts(calendar, years):
        methods.append("history")
    if can_be_drawn_from(calendar):
        methods.append("bootstrap")
    return methods


def check_length(calendar: Calendar, years: int, method: Method) -> None:
    if method in methods_for(calendar, years):
        return
    length = f"The run covers {calendar.years:.1f} years in {count(len(calendar.lengths), 'return')}"
    if not can_be_drawn_from(calendar):
        raise InputError(f"{length}, which is too little to project from. Use a longer history.")
    raise InputError(
        f"{length}, so no start has {count(years, 'year')} after it. "
        "Project fewer years, or on simulated paths with method='bootstrap'."
    )


def project(
    plan: SavingsPlan,
    returns: pd.DataFrame,
    calendar: Calendar,
    capitals: Mapping[str, float],
    *,
    years: int,
    method: Method,
    seed: int,
    paths: int = USUAL_PATHS,
    confidence: float | None = None,
) -> Projected:
    """Each strategy in `capitals` meets the same paths."""
    check_length(calendar, years, method)
    if method == "history":
        routes = historical_paths(calendar, years)
    else:
        routes = drawn_paths(calendar, years, paths=paths, seed=seed)
    confidence = confidence or _USUAL_CONFIDENCE[method]
    pace = steps_a_year(calendar)
    payments = payments_by_step(plan, calendar, years=years, steps_a_year=pace)
    price_levels = plan.price_levels(calendar)

    summary, by_year = {}, {}
    for label, capital in capitals.items():
        real_returns = (1 + returns[label].to_numpy()) * price_levels[:-1] / price_levels[1:] - 1
        by_year[label] = _replayed(
            payments, routes.growth(real_returns), np.full(routes.count, capital), pace
        )
        summary[label] = {
            "survival": by_year[label]["survival"].iloc[-1],
            **_safe_withdrawal(payments, routes, real_returns, capital, pace=pace, confidence=confidence),
            **{name: by_year[label][name].iloc[-1] for name in PERCENTILES},
        }
    return Projected(
        plan=plan,
        calendar=calendar,
        capitals=capitals,
        method=method,
        years=years,
        paths=routes.count,
        block_years=routes.block_steps / pace,
        paid_in=float(payments.other.clip(min=0).sum()),
        confidence=confidence,
        scales_spending=bool(payments.spending.any()),
        summary=pd.DataFrame.from_dict(summary, orient="index").rename_axis("strategy"),
        by_year=pd.concat(by_year, names=["strategy", "year"]),
    )


def _replayed(payments: Payments, growth: Iterable[Floats], balance: Floats, pace: int) -> pd.DataFrame:
    """By year, the percentiles of the balance, and the share of the paths that have paid all so far."""
    sums = payments.other - payments.spending
    survives = np.ones(len(balance), dtype=bool)
    years = []
    for step, grown in _from_the_start(growth):
        balance = balance * grown * (1 + payments.shares[step]) + sums[step]
        survives &= (balance >= -ROUNDING * abs(sums[step])) & (grown > 0)
        balance = np.maximum(balance, 0.0)
        if step % pace == 0:
            years.append([*np.percentile(balance, list(PERCENTILES.values())), survives.mean()])
    return pd.DataFrame(years, columns=[*PERCENTILES, "survival"])


def _safe_withdrawal(
    payments: Payments, routes: Paths, returns: Floats, capital: float, *, pace: int, confidence: float
) -> dict[str, float]:
    """The rules' withdrawals are scaled until they just last. Without any, one a year stands for the plan."""
    has_spending = payments.spending.any()
    if not has_spending:
        payments = Payments.none(len(payments.spending))
        payments.spending[pace::pace] = 1.0
    start = capital if has_spending else 1.0
    scales = np.sort(_highest_scales(payments, routes.growth(returns), np.full(routes.count, start)))
    may_fail = int((1 - confidence) * routes.count + ROUNDING)
    dearest_year = payments.spending[1:].reshape(-1, pace).sum(axis=1).max()
    amount = float(scales[min(may_fail, routes.count - 1)] * dearest_year)
    share = amount / start if start else np.nan
    return {"safe_withdrawal": share, "safe_amount": amount if has_spending else share * capital}


def _highest_scales(payments: Payments, growth: Iterable[Floats], unspent: Floats) -> Floats:
    """By path, how many times the spending it can bear.

    With k times the spending, the balance is `unspent` − k·`spent`, each with what it has earned. So no
    search is needed: k is the least of their ratios.
    """
    spent = np.zeros(len(unspent))
    highest = np.full(len(unspent), np.inf)
    for step, grown in _from_the_start(growth):
        kept = grown * (1 + payments.shares[step])
        unspent = unspent * kept + payments.other[step]
        spent = spent * kept + payments.spending[step]
        if payments.spending[step] or payments.other[step] < 0:
            before_any_spending = np.where(unspent < 0, 0.0, np.inf)
            highest = np.minimum(highest, np.divide(unspent, spent, out=before_any_spending, where=spent > 0))
    return highest.clip(min=0.0)


def _from_the_start(growth: Iterable[Floats]) -> Iterable[tuple[int, Floats]]:
    """Each step's number and growth. Step 0 is the start, where nothing has grown but money may move."""
    yield 0, np.ones(1)
    yield from enumerate(growth, 1)
