import sys
from html import unescape
from itertools import pairwise
from pathlib import Path
from re import findall

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from support import prices, table

from backtester import backtest
from backtester.dates.calendar import Calendar
from backtester.report.tearsheets import imports
from backtester.report.tearsheets import page as tearsheet
from backtester.report.tearsheets import pictures as tearsheet_charts


def metrics(path):
    rows = findall(r"<tr><td>([^<]*)</td><td>([^<]*)</td>", Path(path).read_text(encoding="utf-8"))
    return {unescape(name): value for name, value in rows}


@pytest.mark.parametrize(
    ("dates", "period", "absent"),
    [
        (pd.date_range("2015", periods=90, freq="B"), "Day", "Week"),
        (pd.bdate_range("2015", periods=90, freq="C", weekmask="1111110"), "Day", "Week"),
        (pd.date_range("2015", periods=90, freq="W-FRI"), "Week", "Day"),
        (
            pd.date_range("2015", periods=89, freq="ME").append(pd.to_datetime(["2022-06-03"])),
            "Month",
            "Week",
        ),
        (
            pd.date_range("2015", periods=30, freq="ME").append(
                pd.date_range("2017-07", periods=60, freq="W")
            ),
            "Period",
            "Day",
        ),
    ],
    ids=["daily", "six-day", "weekly", "monthly with a stub", "mixed"],
)
def test_a_tearsheet_agrees_with_stats_csv_on_each_calendar(dates, period, absent, monkeypatch):
    monkeypatch.setattr(tearsheet, "draw", lambda *_: [])  # slow, and tested below
    result = backtest("equal_weight", prices(90, 3).set_axis(dates), window=10, risk_free=0.02, out="run")
    shown, stats = metrics("run/tearsheet-equal_weight.html"), pd.read_csv("run/stats.csv").iloc[0]
    assert (shown["Sharpe"], shown["CAGR"]) == (f"{stats['sharpe']:.2f}", f"{stats['annual_return']:.2%}")
    assert shown["Expected Shortfall (5%, historical)"] == f"{stats['cvar']:.2%}"
    assert shown["Calmar"] == f"{stats['annual_return'] / -stats['max_drawdown']:.2f}"
    assert shown[f"Best {period}"] == f"{result.returns['equal_weight'].max():.2%}"
    assert not any(absent in name for name in shown)


def test_gains_only_with_one_above_100_per_cent_are_still_returns():
    backtest("equal_weight", table(A=[1, 1, 1, 2.5, 2.75]), window=1, out="run")
    shown = metrics("run/tearsheet-equal_weight.html")
    assert (shown["Cumulative Return"], shown["Best Week"], shown["Average Winning Week"]) == (
        "175.00%",
        "150.00%",
        "80.00%",
    )
    assert "too short to tell" in Path("run/report.html").read_text(encoding="utf-8")


def test_thirty_years_of_bars_fill_their_chart_and_every_dashed_line_is_labelled():
    returns = prices(361, 2, freq="ME").pct_change().dropna().set_axis(["Strategy", "Index"], axis=1)
    calendar = Calendar.of(prices(361, 2, freq="ME").index)
    rate = np.linspace(0, 0.005, 360)
    with tearsheet_charts.quantstats() as qs:
        charts = {title: own.axes[0] for title, own in tearsheet_charts.draw(qs, returns, calendar, rate)}
    assert sum(bool(cell.get_text()) for cell in charts["Monthly returns (%)"].texts) == 360
    axes = charts["Returns by calendar year"]
    years = [label.get_text().rstrip("*") for label in axes.get_xticklabels()]
    heights = [bar.get_height() for bar in axes.containers[0]]
    assert dict(zip(years, heights, strict=True)) == pytest.approx(
        {str(year): (1 + returns.loc[str(year), "Strategy"]).prod() - 1 for year in range(2015, 2046)}
    )
    assert np.ptp(axes.get_xlim()) < 32
    labels = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert all(left.x1 <= right.x0 for left, right in pairwise(labels))
    dashed = [(own, line) for own in charts.values() for line in own.lines if line.get_linestyle() == "--"]
    assert len(dashed) == 5
    for own, line in dashed:
        assert line.get_label() in [text.get_text() for text in own.get_legend().texts]
    index = next(line for line in charts["Cumulative returns"].lines if line.get_label() == "Index")
    assert max(to_rgb(index.get_color())) < 0.5
    excess = (returns["Strategy"] - rate)[-6:]
    assert charts["Sharpe ratio over 6 months"].lines[0].get_ydata()[-1] == pytest.approx(
        excess.mean() / excess.std() * np.sqrt(12)
    )


@pytest.mark.parametrize("rows", [12, 90])
def test_all_cash_without_an_index_still_gets_its_pages(rows):
    frame = prices(rows, 2)
    backtest({"cash": lambda window: {}}, frame, index=frame["S0"][:3], window=10, out="run")
    assert metrics("run/tearsheet-cash.html")["Cumulative Return"] == "0.00%"


def test_the_histogram_counts_each_month_once_and_all_labels_fit_their_chart():
    frame = prices(120, 2)
    returns = frame.pct_change().dropna().set_axis(["Strategy", "Index"], axis=1)
    returns["Strategy"] += 0.15  # for long labels
    with tearsheet_charts.quantstats() as qs:
        figures = dict(tearsheet_charts.draw(qs, returns, Calendar.of(frame.index), np.zeros(119)))
    months = returns.index.to_period("M").nunique()
    bars = figures["Distribution of monthly returns"].axes[0].containers
    assert [sum(bar.get_height() for bar in own) for own in bars] == [months, months]
    for title in ("Cumulative returns", "Monthly returns (%)", "Distribution of monthly returns"):
        whole, drawn = figures[title].bbox, figures[title].axes[0].yaxis.get_tightbbox()
        assert whole.x0 <= drawn.x0, title


def test_a_library_that_was_deferred_loads_when_it_is_used(tmp_path, monkeypatch):
    (tmp_path / "seldom_used.py").write_text("def twice(x): return 2 * x\nword = 'abc'\nother = 7")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(imports, "_UNUSED", {"seldom_used": ("twice", "word"), "numpy": ("ones",)})
    with imports.unused_libraries_deferred():
        import seldom_used
        from numpy import ones
        from seldom_used import twice, word
    assert "seldom_used" not in sys.modules
    assert ones is np.ones
    assert (twice(4), word.upper(), seldom_used.other) == (8, "ABC", 7)
    assert sys.modules.pop("seldom_used").__file__ == str(tmp_path / "seldom_used.py")
