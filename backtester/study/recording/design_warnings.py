"""Warnings about how a run is set up, whatever its results."""

from collections.abc import Iterator

import numpy as np

from backtester.arrays import Bools
from backtester.data import caveats_of
from backtester.dates import Calendar
from backtester.engine import Timetable
from backtester.errors import listing
from backtester.settings import BacktestSettings
from backtester.study.planning.plan import Plan

_ALIKE = "So that they can be compared, all strategies"


def design_warnings(plan: Plan) -> list[str]:
    return [*caveats_of(plan.market), *_about_the_comparison(plan), *_never_eligible(plan)]


def _about_the_comparison(plan: Plan) -> Iterator[str]:
    history, settings = plan.history, set(plan.timetables)
    start, end = (f"{history.dates[row]:%Y-%m-%d}" for row in (plan.period.first_trade, plan.period.end))
    stated, seen = plan.market.stated_periods, Calendar.of(history.dates).periods_per_year
    if stated and not 2 / 3 < stated / seen < 3 / 2:
        yield f"--periods-per-year is {stated}, but the dates have about {seen} rows a year. Check it."
    if plan.market.index is None:
        yield (
            "No index was given, so the comparison is with an equal-weight index of the assets, "
            "rebalanced every row."
        )
    if all(history.first_members > own.first_decision(history.dates) for own in settings):
        yield (
            f"The membership begins on {history.dates[history.first_members]:%Y-%m-%d}, "
            "so the run starts then. Earlier prices only fill the first window."
        )
    elif len({(own.window, own.lag, own.own_rows[:1]) for own in settings}) > 1:
        yield f"{_ALIKE} start on {start}, when the last of them is ready."
    if len({(own.max_windows, own.rebalance) for own in settings}) > 1 and any(
        own.max_windows for own in settings
    ):
        yield f"{_ALIKE} end on {end}, when the first reaches max_windows."


def _never_eligible(plan: Plan) -> Iterator[str]:
    """Assets that are never members were named when the membership was read."""
    history = plan.history
    distinct = {
        (own.window, own.expanding, own.rebalance, own.lag, own.max_gap): own
        for own in (trial.settings for trial in plan.trials if not trial.plugin.allocation)
    }
    for settings in distinct.values():
        never, covered = np.array(history.members.any(axis=0)), np.zeros(len(history.assets), dtype=bool)
        member = covered.copy()
        for start, row in Timetable.of(settings).decisions(history.dates, plan.period):
            never &= ~history.eligible(start, row, settings)
            covered |= history.listed[start] & history.members[row]
            member |= history.members[row]
            if not never.any():
                break
        yield from _reasons(plan, settings, never, member, covered)


def _reasons(
    plan: Plan, settings: BacktestSettings, never: Bools, member: Bools, covered: Bools
) -> Iterator[str]:
    late = (
        "An expanding window needs quotes from the first row"
        if settings.expanding
        else "The listing came too late to fill a window. Try a shorter --window"
    )
    for assets, reason in (
        (never & ~member, "No decision falls within the time of membership"),
        (never & member & ~covered, late),
        (
            never & covered,
            "The quotes had stopped, or miss half of each window's rows. "
            "For an asset that is quoted less often than the rest, use --resample",
        ),
    ):
        if assets.any():
            names = plan.history.assets[assets]
            yield f"Never eligible, so never held: {listing(names)}. {reason}."
