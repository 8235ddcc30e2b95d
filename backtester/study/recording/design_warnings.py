"""Warnings about how a run is set up, whatever its results."""

import numpy as np

from backtester.arrays import Bools
from backtester.data import warn_of_caveats
from backtester.dates import Calendar
from backtester.engine import Timetable
from backtester.errors import listing
from backtester.report import period_notes
from backtester.settings import BacktestSettings
from backtester.study.planning.plan import Plan
from backtester.warning import warn

_ALIKE = "So that they can be compared, all strategies"


def warn_of_design(plan: Plan) -> None:
    # The windows reach back to before the first trade.
    warn_of_caveats(plan.market, plan.history.dates[0], plan.history.dates[plan.period.end])
    _warn_of_comparison(plan)
    _warn_of_never_eligible(plan)
    reported = plan.history.dates[plan.period.first_trade : plan.period.end + 1]
    for note in period_notes(plan.settings.periods, reported):
        warn("period", note)


def _warn_of_comparison(plan: Plan) -> None:
    history, timetables = plan.history, set(plan.timetables)
    start, end = (f"{history.dates[row]:%Y-%m-%d}" for row in (plan.period.first_trade, plan.period.end))
    stated, seen = plan.market.stated_periods, Calendar.of(history.dates).periods_per_year
    if stated and not 2 / 3 < stated / seen < 3 / 2:
        warn(
            "setting-unit",
            f"--periods-per-year is {stated}, but the dates have about {seen} rows a year. Check it.",
        )
    # A strategy that tracks the index has been told so already.
    if plan.market.index is None and not any(caution.code == "no-index" for caution in plan.warnings):
        warn(
            "no-index",
            "No index was given, so the comparison is with an equal-weight index of the assets, "
            "rebalanced every row.",
        )
    if all(history.first_members > own.first_decision(history.dates) for own in timetables):
        warn(
            "comparison",
            f"The membership begins on {history.dates[history.first_members]:%Y-%m-%d}, "
            "so the run starts then. Earlier prices only fill the first window.",
        )
    elif len({(own.window, own.lag, own.own_rows[:1]) for own in timetables}) > 1:
        warn("comparison", f"{_ALIKE} start on {start}, when the last of them is ready.")
    ends_differ = len({(own.max_windows, own.rebalance) for own in timetables}) > 1
    if ends_differ and any(own.max_windows for own in timetables):
        warn("comparison", f"{_ALIKE} end on {end}, when the first reaches max_windows.")


def _warn_of_never_eligible(plan: Plan) -> None:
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
        _warn_with_reasons(plan, settings, never=never, member=member, covered=covered)


def _warn_with_reasons(
    plan: Plan, settings: BacktestSettings, *, never: Bools, member: Bools, covered: Bools
) -> None:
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
            warn("never-held", f"Never eligible, so never held: {listing(names)}. {reason}.", assets=names)
