"""The figures that set the strategies beside the control and the index."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from backtester.analysis import PAPER, Luck, against_index, is_ruined, performance, ranked, undercharged
from backtester.record import INDEX, Record

# In brackets, so that it cannot be taken for a strategy's label.
CONTROL = "(control)"
_MARKS = {
    "suspect": "the result rests on a suspect price",
    "low-cost": "also tried at higher costs, so listed last",
    "ruined": "it lost everything, so is listed after the rest",
}
HEADLINE = ("annual_return", "volatility", "sharpe", "max_drawdown", "cumulative", "turnover")


def with_control(record: Record, labels: list[str], subject: str) -> pd.DataFrame:
    """The returns of these strategies, then of the subject's control and of the index."""
    control = record.controls[subject].rename(CONTROL)
    return pd.concat([record.returns[labels], control, record.returns[INDEX]], axis=1)


def statistics(record: Record, labels: list[str], subject: str) -> pd.DataFrame:
    """A row for each column of `with_control`."""
    calendar = record.calendar
    index = record.returns[INDEX].to_numpy()
    rate = record.risk_free

    def relative(returns: "pd.Series[float]") -> dict[str, float]:
        return against_index(np.asarray(returns, dtype=np.float64), index, calendar.periods_per_year, rate)

    stats = record.stats.loc[[*labels, INDEX]]
    if "alpha" not in stats:  # release 1.0 stored none
        stats = stats.assign(alpha=[relative(record.returns[label])["alpha"] for label in stats.index])
    control = record.controls[subject]
    figures = performance(control.to_numpy(), calendar, rate) | relative(control)
    control_row = pd.DataFrame([figures], index=[CONTROL])
    return pd.concat([stats[:-1], control_row, stats[-1:]]).rename_axis("Strategy")


def marks(record: Record, luck: Luck) -> dict[str, str]:
    """What must be said in a strategy's row."""
    return (
        dict.fromkeys(undercharged(record), "low-cost")
        | dict.fromkeys(luck.suspects, "suspect")
        | {label: "ruined" for label in ranked(record) if is_ruined(record.returns[label].to_numpy())}
    )


def legend(record: Record, subject: str, marked: Mapping[str, str]) -> str:
    """What the control's row and the marks mean."""
    shared = record.controls.eq(record.controls[subject], axis=0).all(axis=None)
    whose = "the same dates and costs" if shared else f"the dates and costs of {subject}"
    meanings = [f"{mark.capitalize()}: {text}." for mark, text in _MARKS.items() if mark in marked.values()]
    return " ".join([f"The control is equal weight in all eligible assets, with {whose}.", *meanings])


def paper_nine(record: Record, labels: list[str]) -> pd.DataFrame:
    """With the four r_ figures per period. Annualised as stored, one day's return would say nothing."""
    shown = [*labels, INDEX]
    levels = record.returns[shown].agg(["min", "mean", "median", "max"], skipna=False).T
    nine = levels.set_axis(list(PAPER[:4]), axis=1).join(record.stats[list(PAPER[4:])])
    return nine.rename_axis("Strategy")
