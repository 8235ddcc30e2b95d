"""The tables of report.html that have a row per strategy."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import (
    ALARM_RATE,
    Luck,
    PaperTable,
    calendar_years,
    has_comparable_promise,
    historical_cvar,
    spread_of,
    trailing_returns,
)
from backtester.dates import Calendar
from backtester.record import Record
from backtester.report import formats
from backtester.report.lineup import Lineup
from backtester.report.pages.markup import Grid

_YEARS_ACROSS = 17


def statistics(stats: pd.DataFrame, names: Sequence[str], marks: Mapping[str, str] | None = None) -> Grid:
    columns = [formats.STATISTICS[name] for name in names]
    return Grid.of(
        stats[list(names)].set_axis([column.title for column in columns], axis=1).reset_index(),
        show={column.title: column.show for column in columns},
        meanings={column.title: column.meaning for column in columns},
        marks=marks,
    )


def paper_table(table: PaperTable) -> Grid:
    texts = {
        name: [formats.cell(str(name), value, in_percent=table.holds_returns) for value in values.tolist()]
        for name, values in table.frame.reset_index().items()
    }
    titles = {name: column.title for name, column in formats.STATISTICS.items()}
    return Grid.of(pd.DataFrame(texts).rename(columns=titles))


def trailing(lineup: Lineup, calendar: Calendar) -> Grid:
    return _returns(trailing_returns(lineup.returns, calendar), lineup.noun)


def years(lineup: Lineup, calendar: Calendar) -> list[Grid]:
    """The latest year first, in as many tables as fit the page's width."""
    table = calendar_years(lineup.returns, calendar)[::-1]
    parts = np.array_split(np.arange(len(table)), math.ceil(len(table) / _YEARS_ACROSS))
    return [_returns(table.iloc[rows], lineup.noun) for rows in parts]


def _returns(by_period: pd.DataFrame, noun: str) -> Grid:
    frame = by_period.T.rename_axis(noun)
    return Grid.of(frame.reset_index(), dict.fromkeys(frame.columns, formats.short_percent))


def luck_tests(luck: Luck, labels: list[str], marks: Mapping[str, str]) -> Grid:
    tests = luck.table.loc[labels]
    chances = tests["confidence_set_p_value"]
    columns = {
        "Clearly higher Sharpe": _answers(tests["beats_control"], tests["control_p_value"]),
        _lead_heading(tests["hedged"]): tests["control_difference"],
        "p against the control": tests["control_p_value"],
        "Sharpe less the index's": tests["sharpe_difference"],
        "p against the index": tests["adjusted_p_value"],
        "Annual return, 95% range": _ranges(tests["return_low"], tests["return_high"], formats.short_percent),
        "Sharpe, 95% range": _ranges(tests["sharpe_low"], tests["sharpe_high"], formats.ratio),
    }
    if chances.notna().any():
        columns["Could be the best"] = _answers(chances >= ALARM_RATE, chances)
    shows = {name: formats.p_value for name in columns if name.startswith("p ")}
    shows |= {name: formats.ratio for name in columns if name.startswith(("Sharpe less", "Sharpe once"))}
    return Grid.of(pd.DataFrame(columns).rename_axis("Strategy").reset_index(), shows, marks=marks)


def _lead_heading(hedged: "pd.Series[bool]") -> str:
    if hedged.all():
        return "Sharpe once hedged"
    return (
        "Sharpe less the control's, or once hedged if neutral"
        if hedged.any()
        else "Sharpe less the control's"
    )


def risk_tests(luck: Luck, labels: list[str], marks: Mapping[str, str]) -> Grid | None:
    tests = luck.table.loc[labels]
    columns: dict[str, pd.Series[Any]] = {}
    if luck.risks:
        columns["Clearly safer"] = _answers(tests["lowers_risk"], tests["risk_p_value"])
        columns["Tail loss over the control's"] = tests["risk_ratio"]
        columns["p for a lower loss"] = tests["risk_p_value"]
    if luck.promises:
        columns["VaR exceeded"] = tests["var_exceeded"]
        columns["Should have been"] = tests["var_expected"]
        columns["p for that gap"] = tests["var_p_value"]
    if not columns:
        return None
    shows: dict[str, formats.Show] = {name: formats.p_value for name in columns if name.startswith("p ")}
    shows |= dict.fromkeys(("VaR exceeded", "Should have been"), formats.short_percent)
    shows["Tail loss over the control's"] = formats.ratio
    return Grid.of(pd.DataFrame(columns).rename_axis("Strategy").reset_index(), shows, marks=marks)


def _answers(answers: "pd.Series[bool]", chances: "pd.Series[float]") -> "pd.Series[str]":
    return answers.map({True: "yes", False: "no"}).mask(chances.isna(), formats.BLANK)


def _ranges(lows: "pd.Series[float]", highs: "pd.Series[float]", show: formats.Show) -> list[str]:
    return [
        formats.BLANK if np.isnan(low) else f"{show(low)} to {show(high)}"
        for low, high in zip(lows, highs, strict=True)
    ]


def repeats(record: Record, luck: Luck, table: pd.DataFrame, labels: list[str]) -> Grid:
    spread = spread_of(record, luck, table)
    spread = spread.loc[[label for label in labels if label in spread.index]]
    returns = {"lowest": "Lowest return", "median": "Median return", "highest": "Highest return"}
    frame = spread[list(returns)].rename(columns=returns).rename_axis("Strategy")
    frame["Sharpe"] = _ranges(spread["lowest_sharpe"], spread["highest_sharpe"], formats.ratio)
    frame["Better Sharpe than its control"] = (
        spread["ahead"].astype(str) + " of " + spread["repeats"].astype(str)
    )
    return Grid.of(frame.reset_index(), dict.fromkeys(returns.values(), formats.short_percent))


def promises(record: Record, labels: list[str]) -> Grid:
    """In-sample figures averaged over the windows, beside the same figures out of sample.

    A mix or a table of weights saw no window, and promised nothing.
    """
    labels = [label for label in labels if has_comparable_promise(record, label)]
    promised = record.windows.groupby("strategy")[["mean", "std", "beta", "cvar"]].mean().loc[labels].dropna()
    returns = record.returns[promised.index]
    frame = pd.DataFrame(
        {
            "Mean promised": promised["mean"],
            "Mean realised": returns.mean(),
            "Deviation promised": promised["std"],
            "Deviation realised": returns.std(ddof=0),
            "Tail share": promised["beta"],
            "CVaR promised": promised["cvar"],
            "CVaR realised": [
                historical_cvar(returns[label].to_numpy(), beta) if beta > 0 else np.nan
                for label, beta in zip(promised.index, promised["beta"], strict=True)
            ],
        }
    )
    return Grid.of(
        frame.rename_axis("Strategy").reset_index(),
        dict.fromkeys(frame.columns, formats.percent) | {"Tail share": formats.short_percent},
    )
