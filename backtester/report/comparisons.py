"""The figures that set the strategies beside the control and the index."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from backtester.analysis import (
    ONGOING,
    PAPER,
    Luck,
    against_index,
    is_ruined,
    ongoing,
    performance,
    ranked,
    trading_after_buying,
    undercharged,
)
from backtester.engine import paths_of
from backtester.errors import listing
from backtester.record import ADDED_CONTROL, INDEX, Record
from backtester.report.capacity import falls_behind

# In brackets, so that it cannot be taken for a strategy's label.
CONTROL = "(control)"
LOW_COST = "low-cost"
_MARKS = {
    "suspect": "the result rests on a suspect price",
    LOW_COST: "also tried at higher costs, so listed last",
    "behind": "for lack of volume, its holdings were far from its weights",
    "ruined": "it lost everything, so is listed after the rest",
}
HEADLINE = ("annual_return", "volatility", "sharpe", "max_drawdown", "cumulative", "ongoing_turnover")


def with_control(record: Record, labels: list[str], subject: str) -> pd.DataFrame:
    """The returns of these strategies, then of the subject's default control and of the index."""
    columns = [record.returns[label] for label in labels]
    if _needs_a_row(record, subject):
        columns.append(record.controls[subject].rename(CONTROL))
    return pd.concat([*columns, record.returns[INDEX]], axis=1)


def statistics(record: Record, labels: list[str], subject: str) -> pd.DataFrame:
    """A row for each column of `with_control`."""
    stats = _with_newer_columns(record, record.stats.loc[[*labels, INDEX]])
    if _needs_a_row(record, subject):
        control = record.controls[subject]
        figures = performance(control.to_numpy(), record.calendar, record.risk_free)
        control_row = pd.DataFrame([figures | _against_index(record, control)], index=[CONTROL])
        stats = pd.concat([stats[:-1], control_row, stats[-1:]])
    return stats.rename_axis("Strategy")


def _needs_a_row(record: Record, subject: str) -> bool:
    """A strategy and the index have rows of their own, and cash has nothing to show."""
    return record.control_of(subject).kind == "equal weight"


def _against_index(record: Record, returns: "pd.Series[float]") -> dict[str, float]:
    own, index = np.asarray(returns, dtype=np.float64), record.returns[INDEX].to_numpy()
    return against_index(own, index, record.calendar.periods_per_year, record.risk_free)


def _with_newer_columns(record: Record, stats: pd.DataFrame) -> pd.DataFrame:
    """Runs of earlier releases did not store these."""
    if "alpha" not in stats:
        stats = stats.assign(
            alpha=[_against_index(record, record.returns[own])["alpha"] for own in stats.index]
        )
    if ONGOING[0] not in stats:
        trading, years = trading_after_buying(record.windows), record.calendar.years
        figures = {
            label: ongoing(trading.get(label, (0.0, 0.0)), paths_of(record.ledger(label)).fees, years)
            for label in stats.index.drop(INDEX)
        }
        stats = stats.join(pd.DataFrame(figures).T)
    return stats


def marks(record: Record, luck: Luck) -> dict[str, str]:
    """What must be said in a strategy's row."""
    return (
        {label: "behind" for label, unfilled in record.unfilled.items() if falls_behind(unfilled)}
        | dict.fromkeys(undercharged(record), LOW_COST)
        | dict.fromkeys(luck.suspects, "suspect")
        | {label: "ruined" for label in ranked(record) if is_ruined(record.returns[label].to_numpy())}
    )


def legend(record: Record, subject: str, marked: Mapping[str, str]) -> str:
    """What the control's row and the marks mean."""
    return f"The control is {control_in_words(record, subject)}. {marks_in_words(marked)}".strip()


def marks_in_words(marked: Mapping[str, str]) -> str:
    meanings = [f"{mark.capitalize()}: {text}." for mark, text in _MARKS.items() if mark in marked.values()]
    return " ".join(meanings)


def control_in_words(record: Record, subject: str) -> str:
    control = record.control_of(subject)
    if control.kind == "strategy":
        if len({record.control_of(label) for label in record.labels}) == 1:
            return control.label.replace(ADDED_CONTROL, "")
        family = str(record.info.settings["control"]).replace(ADDED_CONTROL, "")
        return f"{family}, with the same swept settings as each strategy"
    if control.kind != "equal weight":
        return "the index" if control.kind == "index" else "cash, at the risk-free rate"
    funds = record.market.prices.columns[record.like_cash]
    but = f" but those like cash ({listing(funds, 3)})" if len(funds) else ""
    shared = record.controls.eq(record.controls[subject], axis=0).all(axis=None)
    whose = "the same dates and costs" if shared else f"the dates and costs of {subject}"
    if record.info.setting(subject, "impact") or record.info.setting(subject, "max_participation"):
        whose += ", but no impact or participation limit"
    return f"equal weight in all eligible assets{but}, with {whose}"


def paper_nine(record: Record, labels: list[str]) -> pd.DataFrame:
    """With the four r_ figures per period. Annualised as stored, one day's return would say nothing."""
    shown = [*labels, INDEX]
    levels = record.returns[shown].agg(["min", "mean", "median", "max"], skipna=False).T
    nine = levels.set_axis(list(PAPER[:4]), axis=1).join(record.stats[list(PAPER[4:])])
    return nine.rename_axis("Strategy")
