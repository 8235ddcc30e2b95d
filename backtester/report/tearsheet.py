"""A quantstats tearsheet per strategy, on a page of our own.

quantstats.reports.html assumes daily data in its labels and some figures, gives a Gaussian VaR, does not
escape its title and links a remote icon. So its charts and metrics are taken one by one, and wherever
stats.csv has a figure, that one is shown.
"""

import base64
import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from backtester.analysis.statistics import drawdowns
from backtester.dates.frequency import frequency_name, period_name
from backtester.files.paths import slug
from backtester.record import INDEX, Record
from backtester.report import formats
from backtester.report.markup import Grid, render

_OURS = {
    "cumulative": "Cumulative Return",
    "annual_return": "CAGR",
    "volatility": "Volatility (ann.)",
    "sharpe": "Sharpe",
    "sortino": "Sortino",
    "max_drawdown": "Max Drawdown",
    "var": "Value-at-Risk (5%, historical)",
    "cvar": "Expected Shortfall (5%, historical)",
    "beta": "Beta",
    "tracking_error": "Tracking Error",
    "information_ratio": "Information Ratio (ann.)",
    "turnover": "Turnover (ann.)",
    "cost": "Costs (ann.)",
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
    periods = info.data.periods_per_year
    # The charts name no strategy: matplotlib would read a $ in the name as mathematics.
    series = record.returns[[label, INDEX]].set_axis(["Strategy", "Index"], axis=1).dropna(axis=1)
    stats = record.stats.loc[[label, INDEX]].set_axis(["Strategy", "Index"]).loc[series.columns]
    with _quantstats() as qs:
        metrics = _metrics(qs, series, stats, periods)
        pictures = [
            (title, _picture(figure))
            for title, figure in _charts(qs, series, periods, info.settings["risk_free"])
        ]
        version = qs.__version__
    years = (1 + series).groupby(pd.DatetimeIndex(series.index).year).prod() - 1
    page = render(
        "tearsheet.html",
        title=formats.run_title(label, info.data),
        info=info,
        span=f"{series.index[0]:%Y-%m-%d} to {series.index[-1]:%Y-%m-%d}",
        frequency=frequency_name(periods),
        has_index="Index" in series,
        cautions=[
            *info.general_warnings,
            *(f"{label}: {text}" for own in info.strategies if own.label == label for text in own.warnings),
        ],
        metrics=Grid.of(metrics),
        years=Grid.of(
            years.rename_axis("Year").reset_index(), dict.fromkeys(series.columns, formats.percent)
        ),
        falls=Grid.of(_worst_falls(series["Strategy"]), {"Depth": formats.percent}),
        pictures=pictures,
        quantstats=version,
    )
    path.write_bytes(page.encode())


@contextmanager
def _quantstats() -> Iterator[Any]:
    """quantstats, quiet, taking returns as returns, and leaving the user's matplotlib style as it was."""
    for name in ("matplotlib", "matplotlib.font_manager"):
        logging.getLogger(name).setLevel(logging.ERROR)
    import matplotlib
    import matplotlib.pyplot as plt

    def always_returns(data: Any) -> Any:
        return pd.Series(True, index=data.columns) if isinstance(data, pd.DataFrame) else True

    def as_given(data: Any, rf: float = 0.0, nperiods: int | None = None, apply_rf: bool = True) -> Any:
        return qs.utils.to_excess_returns(data, rf, nperiods) if rf and apply_rf else data.copy()

    with warnings.catch_warnings(), np.errstate(all="ignore"), matplotlib.rc_context(), plt.ioff():
        warnings.simplefilter("ignore")
        import quantstats as qs
        import seaborn

        seaborn.set_theme(
            style="whitegrid",
            font="DejaVu Sans",
            rc={"grid.color": "#e8ebef", "svg.hashsalt": "backtester", "axes.edgecolor": "#e8ebef"},
        )
        # Left to itself it takes a series without losses and with one gain above 100% for prices.
        with patch.multiple(qs.utils, _prepare_returns=as_given, _looks_like_returns=always_returns):
            yield qs


def _metrics(qs: Any, series: pd.DataFrame, stats: pd.DataFrame, periods: int) -> pd.DataFrame:
    period, q = period_name(periods).title(), qs.stats
    rows = {
        title: [formats.STATISTICS[name].show(value) for value in stats[name]]
        for name, title in _OURS.items()
    }
    theirs = {
        "Calmar": (formats.ratio, lambda r: q.calmar(r, periods=periods)),
        "Skew": (formats.ratio, q.skew),
        "Kurtosis": (formats.ratio, q.kurtosis),
        "Ulcer Index": (formats.ratio, q.ulcer_index),
        "Tail Ratio": (formats.ratio, q.tail_ratio),
        "Profit Factor": (formats.ratio, q.profit_factor),
        "Payoff Ratio": (formats.ratio, q.payoff_ratio),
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


def _charts(qs: Any, series: pd.DataFrame, periods: int, risk_free: float) -> Iterator[tuple[str, Any]]:
    own, index, plots = series["Strategy"], series.get("Index"), qs.plots
    look = {"show": False, "fontname": "DejaVu Sans", "ylabel": ""}
    wide, flat = (
        {**look, "subtitle": False, "figsize": (8, 4)},
        {**look, "subtitle": False, "figsize": (8, 3)},
    )
    varies, half = own.std() > 1e-14, max(6, periods // 2)
    yield "Cumulative returns", _in_percent(plots.returns(own, index, **wide), "y")
    if varies and index is not None:
        matched = plots.returns(own, index, match_volatility=True, **wide)
        yield "Cumulative returns at the index's volatility", _in_percent(matched, "y")
    years = pd.DatetimeIndex(own.index).year
    by_year = _in_percent(plots.yearly_returns(own, index, **wide), "y")
    yield "Returns by calendar year", _with_years(by_year, range(years[0], years[-1] + 1))
    yield "Drawdown", _in_percent(plots.drawdown(own, **flat), "y")
    if varies and len(own) > half + 1:
        span, rolling = (
            f"over {half} {period_name(periods)}s",
            {**flat, "period": half, "periods_per_year": periods},
        )
        yield f"Volatility {span}", _in_percent(plots.rolling_volatility(own, index, **rolling), "y")
        yield f"Sharpe ratio {span}", plots.rolling_sharpe(own, rf=risk_free, **rolling)
    if periods >= 12:
        by_month = plots.monthly_heatmap(own, cbar=False, figsize=(8, 3), annot_size=9, **look)
        yield "Monthly returns (%)", _without_absent_months(by_month, pd.DatetimeIndex(own.index))
        if varies and len(own) >= periods:
            yield "Distribution of monthly returns", _in_percent(plots.histogram(own, index, **wide), "x")


def _in_percent(figure: Any, axis: str) -> Any:
    """quantstats cuts its tick labels to whole per cent, so that a tick at 5% can read 4%."""
    from matplotlib.ticker import FuncFormatter

    getattr(figure.axes[0], f"{axis}axis").set_major_formatter(
        FuncFormatter(lambda value, _: f"{round(100 * value, 6):z,g}%")
    )
    return figure


def _with_years(figure: Any, years: range) -> Any:
    """With pandas 3, quantstats labels each year's bars with the next year."""
    from matplotlib.ticker import NullLocator

    axes, step = figure.axes[0], 1 + len(years) // 12
    middles = np.mean([[bar.get_center()[0] for bar in bars] for bars in axes.containers], axis=0)
    axes.set_xticks(middles[::step], [str(year) for year in years[::step]], rotation=0, ha="center")
    axes.xaxis.set_minor_locator(NullLocator())
    return figure


def _without_absent_months(figure: Any, dates: pd.DatetimeIndex) -> Any:
    """quantstats writes 0.00 in the months before the first return and after the last."""
    cells = list(figure.axes[0].texts)
    for cell in cells[: dates[0].month - 1] + cells[len(cells) - 12 + dates[-1].month :]:
        cell.set_text("")
    return figure


def _picture(figure: Any) -> str:
    import matplotlib.pyplot as plt

    figure.suptitle("")
    for axes in figure.axes:
        axes.set_title("")
    drawing = io.BytesIO()
    figure.savefig(
        drawing,
        format="svg",
        bbox_inches="tight",
        metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
    )
    plt.close(figure)
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()


def _worst_falls(returns: "pd.Series[float]") -> pd.DataFrame:
    """quantstats.stats.drawdown_details misses a fall that starts with the first return and never ends."""
    depth, dates = (
        drawdowns(np.asarray(returns, dtype=np.float64)),
        list(pd.DatetimeIndex(returns.index).strftime("%Y-%m-%d")),
    )
    edges = np.flatnonzero(np.diff(depth < 0, prepend=False, append=False)).reshape(-1, 2)
    falls = [(dates[start], [*dates, "not yet"][end], float(depth[start:end].min())) for start, end in edges]
    return pd.DataFrame(
        sorted(falls, key=lambda fall: fall[2])[:5], columns=["Started", "Recovered", "Depth"]
    )
