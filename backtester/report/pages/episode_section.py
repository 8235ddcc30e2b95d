"""The part of report.html on good and bad times: named periods, the deepest falls and rolling returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from backtester.analysis import deepest_drawdowns, named_periods, period_returns, rolling_returns
from backtester.errors import count
from backtester.record import Record
from backtester.report import formats
from backtester.report.episodes import duration, period_notes
from backtester.report.lineup import LEADERS, Lineup
from backtester.report.pages.markup import Banner, Grid

_PERIODS_ACROSS = 5
_ROLLING = {"worst": "Worst", "median": "Median", "best": "Best"}
_IN_A_PERIOD = {"cumulative": "Return", "max_drawdown": "Worst fall"}


class Falls(NamedTuple):
    label: str
    deepest: str
    grid: Grid


@dataclass(frozen=True)
class EpisodeSection:
    periods: list[Grid]
    period_notes: list[str]
    falls: list[Falls]
    rolling: Grid | None
    overlap: str
    # How many strategies it shows.
    shown: int

    @property
    def applies(self) -> bool:
        return bool(self.periods or self.period_notes or self.falls or self.rolling)


def episode_section(record: Record, lineup: Lineup) -> EpisodeSection:
    """Of the leaders alone, so that it is as short and as quick for a sweep."""
    returns, calendar = lineup.first(LEADERS), record.calendar
    rolling = rolling_returns(returns, calendar)
    by_strategy = deepest_drawdowns(returns, calendar).groupby("strategy", sort=False)
    return EpisodeSection(
        periods=_periods(period_returns(returns, calendar, named_periods(record)), lineup.noun),
        period_notes=period_notes(named_periods(record), calendar.dates),
        falls=[_falls(str(label), own, calendar.dates[-1]) for label, own in by_strategy],
        rolling=_rolling(rolling, lineup.noun) if len(rolling) else None,
        overlap=_overlap(rolling, calendar.years),
        shown=len(lineup.labels[:LEADERS]),
    )


def _periods(table: pd.DataFrame, noun: str) -> list[Grid]:
    """In as many tables as fit the page's width."""
    blocks = []
    for name, own in table[table["coverage"] != "none"].groupby("period", sort=False):
        start, end, coverage = own.iloc[0][["start", "end", "coverage"]]
        title = f"{name} (in part)" if coverage == "part" else str(name)
        blocks.append((Banner(title, note=f"{start:%Y-%m-%d} to {end:%Y-%m-%d}"), own))
    firsts = range(0, len(blocks), _PERIODS_ACROSS)
    return [_side_by_side(blocks[first : first + _PERIODS_ACROSS], _IN_A_PERIOD, noun) for first in firsts]


def _rolling(table: pd.DataFrame, noun: str) -> Grid:
    blocks = []
    for years in table["years"].unique():
        blocks.append((Banner(count(years, "year")), table[table["years"] == years]))
    return _side_by_side(blocks, _ROLLING, noun)


def _overlap(rolling: pd.DataFrame, years: float) -> str:
    if rolling.empty:
        return ""
    longest = int(rolling["years"].max())
    separate = count(max(1, int(years / longest + 0.01)), "separate span")
    return f"The spans overlap: the run holds only {separate} of {count(longest, 'year')}."


def _side_by_side(blocks: list[tuple[Banner, pd.DataFrame]], titles: Mapping[str, str], noun: str) -> Grid:
    """A row for each strategy, with these columns of each block under its banner."""
    parts = [own.set_index("strategy")[list(titles)].rename(columns=titles) for _, own in blocks]
    frame = pd.concat(parts, axis=1).rename_axis(noun).reset_index()
    grid = Grid.of(frame, dict.fromkeys(titles.values(), formats.short_percent))
    return replace(grid, banners=[banner for banner, _ in blocks])


def _falls(label: str, table: pd.DataFrame, end: pd.Timestamp) -> Falls:
    falls = table.to_dict("records")
    rows = pd.DataFrame([_fall_in_words(fall, end) for fall in falls])
    deepest = falls[0]
    if pd.isna(deepest["recovery"]):
        recovery = "had not recovered by the end"
    else:
        recovery = f"was back there after {duration((deepest['recovery'] - deepest['peak']).days)}"
    depth = formats.short_percent(-deepest["depth"])
    peak = deepest["peak"]
    told = f"fell {depth} from its peak in {peak.month_name()} {peak.year}, and {recovery}."
    return Falls(label=label, deepest=told, grid=Grid.of(rows))


def _fall_in_words(fall: Mapping[Any, Any], end: pd.Timestamp) -> dict[str, str]:
    if pd.isna(fall["recovery"]):
        recovered, rising = "not yet", formats.BLANK
        in_all = f"{duration((end - fall['peak']).days)} so far"
    else:
        recovered, rising = f"{fall['recovery']:%Y-%m-%d}", duration(fall["days_to_recover"])
        in_all = duration((fall["recovery"] - fall["peak"]).days)
    return {
        "Fall": formats.short_percent(fall["depth"]),
        "Peak": f"{fall['peak']:%Y-%m-%d}",
        "Low": f"{fall['trough']:%Y-%m-%d}",
        "Recovered": recovered,
        "Falling for": duration(fall["days_to_trough"]),
        "Recovering for": rising,
        "In all": in_all,
    }
