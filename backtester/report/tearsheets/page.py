"""A quantstats tearsheet per strategy, on a page of our own.

quantstats.reports.html assumes daily data in its labels and some figures, gives a Gaussian VaR, does not
escape its title and links a remote icon. So its charts and metrics are taken one by one, and wherever
stats.csv has a figure, that one is shown.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import calendar_years, drawdowns, holdings_of, without_rounding
from backtester.dates import frequency_name, period_name
from backtester.files import slug
from backtester.record import INDEX, Record
from backtester.report import facts, formats
from backtester.report.pages.markup import Grid, render
from backtester.report.tearsheets.pictures import draw, picture, quantstats

_OURS = {
    "cumulative": "Cumulative Return",
    "annual_return": "CAGR",
    "volatility": "Volatility (ann.)",
    "sharpe": "Sharpe",
    "sortino": "Sortino",
    "max_drawdown": "Max Drawdown",
    "var": "Value-at-Risk (5%, historical)",
    "cvar": "Expected Shortfall (5%, historical)",
    "alpha": "Alpha (ann.)",
    "beta": "Beta",
    "tracking_error": "Tracking Error",
    "information_ratio": "Information Ratio (ann.)",
    "turnover": "Turnover (ann.)",
    "cost": "Costs (ann.)",
    "gross_exposure": "Gross Exposure",
    "net_exposure": "Net Exposure",
}


def tearsheet_names(record: Record) -> dict[str, str]:
    """A file name for each strategy, distinct even where letter case is not."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for number, own in enumerate(record.info.strategies, 1):
        stem = slug(own.label)
        while stem.lower() in taken:
            stem += f"-{number}"
        taken.add(stem.lower())
        names[own.label] = f"tearsheet-{stem}.html"
    return names


def write_tearsheet(record: Record, label: str, path: Path) -> None:
    info = record.info
    periods = record.calendar.periods_per_year
    # The charts name no strategy: matplotlib would read a $ in the name as mathematics.
    series = record.returns[[label, INDEX]].set_axis(["Strategy", "Index"], axis=1).dropna(axis=1)
    series[:] = without_rounding(series.to_numpy())
    stats = record.stats.loc[[label, INDEX]].set_axis(["Strategy", "Index"]).loc[series.columns]
    gross_exposure = holdings_of(record, label).exposures["gross"].to_numpy()[:-1]
    with quantstats() as qs:
        metrics = _metrics(qs, series, stats, periods)
        figures = draw(qs, series, record.calendar, record.risk_free, gross_exposure)
        pictures = [(title, picture(figure)) for title, figure in figures]
        version = qs.__version__
    years = calendar_years(series, record.calendar)
    page = render(
        "tearsheet.html",
        title=formats.run_title(label, info.data),
        info=info,
        span=f"{series.index[0]:%Y-%m-%d} to {series.index[-1]:%Y-%m-%d}",
        frequency=frequency_name(periods),
        periods=periods,
        risk_free=facts.risk_free_rate(record),
        description=info.strategy(label).description,
        has_index="Index" in series,
        cautions=[caution for caution in info.cautions if caution.strategy in ("", label)],
        metrics=Grid.of(metrics),
        years=Grid.of(
            years.rename_axis("Year").reset_index(), dict.fromkeys(series.columns, formats.percent)
        ),
        falls=Grid.of(_worst_falls(series["Strategy"]), {"Depth": formats.percent}),
        pictures=pictures,
        quantstats=version,
    )
    path.write_bytes(page.encode())


def _metrics(qs: Any, series: pd.DataFrame, stats: pd.DataFrame, periods: int) -> pd.DataFrame:
    period = period_name(periods).title()
    q = qs.stats
    rows = {
        title: [formats.STATISTICS[name].show(value) for value in stats[name]]
        for name, title in _OURS.items()
        if name in stats  # release 1.0 stored fewer
    }
    # A run that stored no Sharpe ratio took no risk, so any ratio would divide by next to nothing.
    risky = stats["sharpe"].notna()
    fell = without_rounding(stats["max_drawdown"].to_numpy()) < 0
    # quantstats would count the years by rows.
    calmar = stats["annual_return"] / -stats["max_drawdown"].where(risky & fell)
    rows["Calmar"] = [formats.ratio(value) for value in calmar]

    def if_risky(measure: Callable[[Any], float]) -> Callable[[Any], float]:
        return lambda returns: measure(returns) if risky[returns.name] else np.nan

    theirs = {
        "Skew": (formats.ratio, if_risky(q.skew)),
        "Kurtosis": (formats.ratio, if_risky(q.kurtosis)),
        "Ulcer Index": (formats.ratio, q.ulcer_index),
        "Tail Ratio": (formats.ratio, if_risky(q.tail_ratio)),
        "Profit Factor": (formats.ratio, if_risky(q.profit_factor)),
        "Payoff Ratio": (formats.ratio, if_risky(q.payoff_ratio)),
        f"Average Winning {period}": (formats.percent, q.avg_win),
        f"Average Losing {period}": (formats.percent, q.avg_loss),
        f"Winning {period}s": (formats.percent, q.win_rate),
        f"Best {period}": (formats.percent, q.best),
        f"Worst {period}": (formats.percent, q.worst),
    }
    if periods > 12:
        theirs["Best Month"] = formats.percent, lambda r: q.best(r, aggregate="ME")
        theirs["Worst Month"] = formats.percent, lambda r: q.worst(r, aggregate="ME")
    for title, (show, measure) in theirs.items():
        values = [float(measure(series[name])) for name in series]
        rows[title] = [show(value if np.isfinite(value) else np.nan) for value in values]
    return (
        pd.DataFrame.from_dict(rows, orient="index", columns=list(series.columns))
        .rename_axis("Metric")
        .reset_index()
    )


def _worst_falls(returns: "pd.Series[float]") -> pd.DataFrame:
    """quantstats.stats.drawdown_details misses a fall that starts with the first return and never ends."""
    depth = drawdowns(np.asarray(returns, dtype=np.float64))
    dates = list(pd.DatetimeIndex(returns.index).strftime("%Y-%m-%d"))
    recoveries = [*dates, "not yet"]
    edges = np.flatnonzero(np.diff(depth < 0, prepend=False, append=False)).reshape(-1, 2)
    falls = [(dates[start], recoveries[end], float(depth[start:end].min())) for start, end in edges]
    deepest = sorted(falls, key=lambda fall: fall[2])[:5]
    return pd.DataFrame(deepest, columns=["Started", "Recovered", "Depth"])
