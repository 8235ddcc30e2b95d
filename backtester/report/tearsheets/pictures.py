"""A tearsheet's pictures: quantstats' own, with their faults corrected."""

import base64
import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from backtester.analysis import calendar_years, is_ruined, rolling_sharpe, takes_risk
from backtester.arrays import Floats
from backtester.dates import Calendar, period_name
from backtester.errors import count
from backtester.report import formats
from backtester.report.tearsheets.imports import unused_libraries_deferred

# In quantstats' order. Its own pale yellow for the index can hardly be seen.
_COLOURS = {"Index": "#4a5462", "Strategy": "#2b93d1"}
_MEAN = "#d55e00"
# In inches.
_TALL, _FLAT = (8, 3.6), (8, 2.8)
_LETTER_WIDTH = 0.1


@contextmanager
def quantstats() -> Iterator[Any]:
    """quantstats, quiet, taking returns as returns, and leaving the user's matplotlib style as it was."""
    for name in ("matplotlib", "matplotlib.font_manager"):
        logging.getLogger(name).setLevel(logging.ERROR)
    import matplotlib
    import matplotlib.pyplot as plt

    def always_returns(data: Any) -> Any:
        return pd.Series(True, index=data.columns) if isinstance(data, pd.DataFrame) else True

    def as_given(data: Any, *_: Any, **__: Any) -> Any:
        return data.copy()

    with warnings.catch_warnings(), np.errstate(all="ignore"), matplotlib.rc_context(), plt.ioff():
        warnings.simplefilter("ignore")
        with unused_libraries_deferred():
            import quantstats as qs
            import seaborn

        seaborn.set_theme(
            style="whitegrid",
            font="DejaVu Sans",
            rc={"grid.color": "#e8ebef", "svg.hashsalt": "backtester", "axes.edgecolor": "#e8ebef"},
        )
        # Left to itself it takes a series without losses and with one gain above 100% for prices.
        with (
            patch.multiple(qs.utils, _prepare_returns=as_given, _looks_like_returns=always_returns),
            patch("quantstats._plotting.core._FLATUI_COLORS", list(_COLOURS.values())),
            # Measuring every label takes as long as drawing it, so `_tidy` arranges the dates and margins.
            patch.multiple("matplotlib.figure.Figure", tight_layout=_do_nothing, autofmt_xdate=_do_nothing),
        ):
            yield qs


def _do_nothing(*_: Any, **__: Any) -> None:
    """Takes the place of a slow step whose result is not used."""


def draw(
    qs: Any, series: pd.DataFrame, calendar: Calendar, risk_free: Floats, gross_exposure: Floats | None = None
) -> Iterator[tuple[str, Any]]:
    """Titles and matplotlib figures. `series` has the columns Strategy and, if it covers the dates, Index."""
    plots = qs.plots
    own = series["Strategy"]
    index = series.get("Index")
    look = {"show": False, "fontname": "DejaVu Sans", "ylabel": ""}
    wide = {**look, "subtitle": False, "figsize": _TALL}
    flat = {**wide, "figsize": _FLAT}
    periods = calendar.periods_per_year
    half_year = max(6, periods // 2)
    risky = takes_risk(own.to_numpy(), risk_free, gross_exposure)
    risky_index = index is not None and takes_risk(index.to_numpy(), risk_free)
    yield "Cumulative returns", _tidy(plots.returns(own, index, **wide))
    # Scaled down, a total loss would look survivable.
    if risky and risky_index and not is_ruined(own.to_numpy()):
        matched = plots.returns(own, index, match_volatility=True, **wide)
        yield "Cumulative returns at the index's volatility", _tidy(matched)
    yield "Returns by calendar year", _tidy(_yearly_bars(calendar_years(series, calendar)))
    yield "Drawdown", _tidy(plots.drawdown(own, **flat))
    if risky and len(own) > half_year + 1:
        span = f"over {count(half_year, period_name(periods))}"
        volatility = plots.rolling_volatility(own, index, period=half_year, periods_per_year=periods, **flat)
        yield f"Volatility {span}", _tidy(volatility)
        ratios = rolling_sharpe(own.to_numpy(), risk_free, gross_exposure, rows=half_year, periods=periods)
        if not np.isnan(ratios).all():
            line = _line_with_gaps(pd.Series(ratios, index=own.index).iloc[half_year - 1 :])
            yield f"Sharpe ratio {span}", _tidy(line, percent=None)
    if periods >= 12:
        yield "Monthly returns (%)", _monthly_map(plots, own, look)
        if risky and len(own) >= periods:
            yield "Distribution of monthly returns", _tidy(_monthly_histogram(series), percent="x")


def _tidy(figure: Any, percent: str | None = "y") -> Any:
    """Label the dashed mean, make the dashed zero plain, and write the `percent` axis exactly.

    quantstats cuts its tick labels to whole per cent, so that a tick at 5% can read 4%.
    """
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import FuncFormatter

    axes = figure.axes[0]
    axes.spines[:].set_visible(False)
    if isinstance(axes.xaxis.get_major_locator(), AutoDateLocator):
        dates = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
        labels = ConciseDateFormatter(dates)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=dates, major_formatter=labels)
    if percent:
        exact = FuncFormatter(lambda value, _: f"{round(100 * value, 6):z,.10g}%")
        getattr(axes, f"{percent}axis").set_major_formatter(exact)
    for line in (line for line in axes.lines if line.get_linestyle() == "--"):
        levels = line.get_xdata() if percent == "x" else line.get_ydata()
        level = float(levels[0])
        if level == 0 or not np.isfinite(level):
            line.set(linestyle="-", linewidth=0.8, color="#8a94a3", label="_zero")
        else:
            mean = formats.short_percent(level) if percent else formats.ratio(level)
            line.set(linewidth=1.3, color=_MEAN, label=f"Strategy's average, {mean}")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=10)
    return _frame(figure, top=0.4)


def _frame(figure: Any, *, top: float) -> Any:
    """Margins that fit the labels. `top` is in inches."""
    axes = figure.axes[0]
    labels = axes.yaxis.get_major_formatter().format_ticks(axes.get_yticks())
    width, height = figure.get_size_inches()
    left = 0.25 + _LETTER_WIDTH * max([5, *map(len, labels)])
    figure.subplots_adjust(
        left=min(left / width, 0.5), right=1 - 0.3 / width, bottom=0.6 / height, top=1 - top / height
    )
    return figure


def _line_with_gaps(values: "pd.Series[float]") -> Any:
    """quantstats would join the two sides of a gap, as if there were values in it."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=_FLAT)
    axes.plot(values.index, values.to_numpy(), label="Strategy", color=_COLOURS["Strategy"], linewidth=1.25)
    for level in (values.mean(), 0.0):
        axes.axhline(level, linestyle="--")
    axes.set_xlim(values.index[0], values.index[-1])
    return figure


def _yearly_bars(years: pd.DataFrame) -> Any:
    """With pandas 3, quantstats squeezes these into half of the chart and labels them a year late."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=_TALL)
    places = np.arange(len(years))
    width = 0.8 / years.shape[1]
    for number, (name, returns) in enumerate(years.items()):
        axes.bar(
            places - 0.4 + (number + 0.5) * width,
            returns,
            width,
            label=name,
            color=_COLOURS[str(name)],
            linewidth=0,
        )
    for level in (0.0, years["Strategy"].mean()):
        axes.axhline(level, linestyle="--")
    step = 1 + len(years) // 36
    axes.set_xticks(places[::step], years.index[::step], rotation=90 if len(years) > 12 else 0, fontsize=10)
    axes.set_xlim(-0.6, len(years) - 0.4)
    axes.grid(visible=False, axis="x")
    return figure


def _monthly_map(plots: Any, returns: "pd.Series[float]", look: dict[str, Any]) -> Any:
    """quantstats writes 0.00 in a month that has no return."""
    # seaborn would draw it all, only to see whether its labels overlap.
    with patch("matplotlib.figure.Figure.draw", _do_nothing):
        figure = plots.monthly_heatmap(returns, cbar=False, figsize=_FLAT, annot_size=9, **look)
    dates = pd.DatetimeIndex(returns.index)
    present = set(12 * (dates.year - dates.year[0]) + dates.month - 1)
    for month, cell in enumerate(figure.axes[0].texts):
        if month not in present:
            cell.set_text("")
    return _frame(figure, top=0.1)


def _monthly_histogram(series: pd.DataFrame) -> Any:
    """quantstats lays the two series' bars over each other, and loads all of scipy.stats for its curves."""
    import matplotlib.pyplot as plt
    from matplotlib.ticker import MaxNLocator

    months = (1 + series).resample("ME").prod(min_count=1).dropna() - 1
    colours = [_COLOURS[name] for name in months.columns]
    figure, axes = plt.subplots(figsize=_TALL)
    _, edges, _ = axes.hist(
        months.to_numpy(), bins=20, color=colours, label=months.columns.tolist(), linewidth=0
    )
    grid = np.linspace(edges[0], edges[-1], 200)
    for returns, colour in zip(months.to_numpy().T, colours, strict=True):
        # Gaussian kernels of Scott's width, scaled to the bars.
        width = returns.std(ddof=1) * len(returns) ** -0.2
        kernels = np.exp(-0.5 * ((grid[:, None] - returns) / width) ** 2) / (width * np.sqrt(2 * np.pi))
        if width > (edges[1] - edges[0]) / 10:  # a narrower one would be a spike that dwarfs them
            axes.plot(grid, kernels.sum(axis=1) * (edges[1] - edges[0]), color=colour, linewidth=1.25)
    axes.axvline(months["Strategy"].mean(), linestyle="--")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_ylabel("Months")
    return figure


def picture(figure: Any) -> str:
    import matplotlib.pyplot as plt

    figure.suptitle("")
    for axes in figure.axes:
        axes.set_title("")
    drawing = io.BytesIO()
    figure.savefig(
        drawing,
        format="svg",
        metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
    )
    plt.close(figure)
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
