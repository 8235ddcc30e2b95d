from html import unescape
from pathlib import Path
from re import findall

import numpy as np
import pandas as pd
import pytest
from support import prices, table

from backtester import backtest, frontier, load_run
from backtester.report import tearsheet

NASTY = "<img src=x onerror=alert(1)></script>$a^$ {{7*7}}"


def opened(browser, path, width=1280):
    page, trouble = browser.new_page(viewport={"width": width, "height": 900}), []
    page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: trouble.append("a script ran"))
    page.on(
        "request",
        lambda request: (
            request.url.startswith(("data:", Path(path).resolve().as_uri())) or trouble.append(request.url)
        ),
    )
    page.goto(Path(path).resolve().as_uri(), wait_until="networkidle")
    for chart in page.locator(".chart").all():
        assert chart.locator(".trace path").count() > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert not trouble
    return page


def metrics(path):
    rows = findall(r"<tr><td>([^<]*)</td><td>([^<]*)</td>", Path(path).read_text(encoding="utf-8"))
    return {unescape(name): value for name, value in rows}


@pytest.mark.parametrize("width", [1280, 375])
def test_a_study_of_24_is_readable_sortable_and_offline(browser, width):
    sweep = {"beta": [0.05, 0.1, 0.25, 0.5], "cost_bps": [0, 10, 50], "diversify": [False, True]}
    result = backtest("cvar", prices(120, 10), window=30, sweep=sweep, tearsheets="none", out="run")
    page = opened(browser, "run/report.html", width)
    assert page.locator(".chart").count() == 5
    assert page.locator("table.heat").count() == 3
    assert "probability of overfitting" in page.locator("#verdict").inner_text()
    page.locator("#comparison th", has_text="Volatility").click()
    assert page.locator("#comparison td").first.text_content() == result.stats["volatility"].idxmax()
    before = page.locator("[data-figure=weights]").inner_html()
    page.select_option("#chosen", "23")
    assert page.locator("[data-figure=weights]").inner_html() != before
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_names_with_markup_stay_text_on_every_page(browser):
    frame = prices(100, 4).rename(columns={"S0": NASTY, "S1": "<b>bold</b>"})
    result = backtest({NASTY: "equal_weight"}, frame, index=frame["S2"].rename(NASTY), window=30, out="run")
    frontier(frame.pct_change().dropna(), "cvar", points=3).save("run")
    report = opened(browser, "run/report.html")
    assert NASTY in report.title()
    assert "<b>bold</b>" in report.locator("[data-figure=weights] .legend").text_content()
    sheet = opened(browser, "run/" + report.get_by_role("link").get_attribute("href"))
    assert NASTY in sheet.locator("h1").inner_text()
    assert sheet.evaluate("[...document.images].filter((image) => image.naturalWidth > 0).length") == 8
    assert (
        NASTY
        in opened(browser, "run/frontier.html").locator("[data-figure=composition] .legend").text_content()
    )
    assert "<img" not in result._repr_html_()


@pytest.mark.parametrize(
    ("freq", "period", "absent"), [("B", "Day", "Week"), ("W-FRI", "Week", "Day"), ("ME", "Month", "Week")]
)
def test_a_tearsheet_agrees_with_stats_csv_at_each_frequency(freq, period, absent):
    result = backtest("equal_weight", prices(90, 3, freq=freq), window=10, risk_free=0.02, out="run")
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


def test_the_charts_show_only_real_months_and_the_right_years():
    returns = prices(130, 2).pct_change().dropna().set_axis(["Strategy", "Index"], axis=1)
    with tearsheet._quantstats() as qs:
        charts = dict(tearsheet._charts(qs, returns, 52, 0.0))
    assert sum(bool(cell.get_text()) for cell in charts["Monthly returns (%)"].axes[0].texts) == 30
    axes = charts["Returns by calendar year"].axes[0]
    years = [label.get_text() for label in axes.get_xticklabels()]
    heights = [bar.get_height() for bar in axes.containers[1]]
    assert dict(zip(years, heights, strict=True)) == pytest.approx(
        {year: (1 + returns.loc[year, "Strategy"]).prod() - 1 for year in ("2015", "2016", "2017")}
    )


@pytest.mark.parametrize("rows", [12, 90])
def test_all_cash_without_an_index_still_gets_its_pages(rows):
    frame = prices(rows, 2)
    backtest({"cash": lambda window: {}}, frame, index=frame["S0"][:3], window=10, out="run")
    assert metrics("run/tearsheet-cash.html")["Cumulative Return"] == "0.00%"


def test_the_report_is_rebuilt_the_same_and_draws_tearsheets_on_request(cli):
    backtest(["cvar", "gmd"], prices(100), window=20, tearsheets="none", out="run")
    first = Path("run/report.html").read_bytes()
    Path("run/report.html").unlink()
    assert cli("report run --tearsheets none").code == 0
    assert Path("run/report.html").read_bytes() == first
    cli("report run --tearsheets none --tearsheet gmd")
    assert [path.name for path in Path("run").glob("tearsheet-*")] == ["tearsheet-gmd.html"]
    assert 'href="tearsheet-gmd.html"' in Path("run/report.html").read_text(encoding="utf-8")
    assert len(load_run("run").stats) == 3


@pytest.mark.parametrize(
    ("edge", "words"),
    [(0.0, "could be luck"), (0.01, "beat the index by more than luck"), (-0.01, "trailed the index")],
)
def test_the_verdict_follows_the_evidence(edge, words):
    noise = np.random.default_rng(3).normal(0.001, 0.02, (2, 200))
    backtest(
        "equal_weight",
        table(A=np.cumprod(1 + noise[0] + edge), I=np.cumprod(1 + noise[1])),
        index="I",
        window=1,
        tearsheets="none",
        out="run",
    )
    assert (
        words in findall(r'class="headline">(.*)</p>', Path("run/report.html").read_text(encoding="utf-8"))[0]
    )


def test_a_result_shows_itself_and_plots_in_a_notebook():
    result = backtest("equal_weight", "mib30", max_windows=2)
    assert "SIMULATED" in result._repr_html_()
    assert repr(result).startswith("SIMULATED")
    wealth = result.plot_wealth()
    assert wealth.data[0].y[-1] == pytest.approx(1 + result.stats.at["equal_weight", "cumulative"])
    assert result.plot_drawdown().data[0].y.min() == pytest.approx(
        result.stats.at["equal_weight", "max_drawdown"]
    )
    assert sum(bar.y[0] for bar in result.plot_weights().data) == pytest.approx(1)
    assert "SIMULATED" in wealth.layout.title.text
