import shutil
from html import unescape
from pathlib import Path
from re import findall

import pytest
from support import ROOT, prices, table

from backtester import backtest, frontier, load_run

pytestmark = pytest.mark.xdist_group("pages")  # they share a browser and a study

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
    for chart in page.locator(".chart:visible").all():
        assert chart.locator(".trace path").count() > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert not trouble
    return page


def cells(html, after):
    """The first table that follows these words, by the text of its first column."""
    body = html[html.index(after) :].split("<tbody>")[1].split("</tbody>")[0]
    rows = [findall(r"<td[^>]*>([^<]*)", row) for row in body.split("</tr>")[:-1]]
    return {unescape(row[0]).strip(): row[1:] for row in rows}


def report_of(*arguments, **settings):
    result = backtest(*arguments, tearsheets="none", out="run", **settings)
    return result, Path("run/report.html").read_text(encoding="utf-8").split("<script>")[0]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "run"
    sweep = {"beta": [0.05, 0.1, 0.25, 0.5], "cost_bps": [0, 10, 50], "diversify": [False, True]}
    result = backtest(
        "cvar", prices(120, 10), window=30, rebalance=30, sweep=sweep, tearsheets="none", out=folder
    )
    return result, folder


@pytest.mark.parametrize("width", [1280, 375])
def test_a_study_of_24_is_readable_sortable_and_offline(browser, study, width):
    result, folder = study
    page = opened(browser, folder / "report.html", width)
    assert page.locator(".chart:visible").count() == 5
    assert page.locator("table.heat").count() == 3
    headline = page.locator(".headline").bounding_box()
    assert headline["y"] + headline["height"] < 400
    assert "probability of overfitting" in page.locator("#verdict").inner_text()
    page.locator("#comparison th", has_text="Volatility").click()
    assert page.locator("#comparison td").first.text_content().startswith(result.stats["volatility"].idxmax())
    assert page.locator("#comparison mark", has_text="low-cost").count() == 16
    page.select_option("#chosen", "23")
    assert page.locator("[data-figure=weights-23] .trace path:visible").count() > 0
    assert page.locator(".strategy:visible").count() == 1
    scale = "document.querySelector('[data-figure=wealth]').layout.yaxis.type"
    assert page.evaluate(scale) == "log"
    page.uncheck("#logarithmic")
    assert page.evaluate(scale) == "linear"
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_names_with_markup_stay_text_on_every_page(browser):
    frame = prices(100, 4).rename(columns={"S0": NASTY, "S1": "<b>bold</b>"})
    result = backtest(
        {NASTY: "equal_weight"},
        frame,
        index=frame["S2"].rename(NASTY),
        groups={"S3": NASTY},
        window=30,
        out="run",
    )
    frontier(frame.pct_change().dropna(), "cvar", points=3).save("run")
    report = opened(browser, "run/report.html")
    assert NASTY in report.title()
    assert "<b>bold</b>" in report.locator("[data-figure=weights-0] .legend").text_content()
    sheet = opened(browser, "run/" + report.locator("#tearsheets a").get_attribute("href"))
    assert NASTY in sheet.locator("h1").inner_text()
    assert sheet.evaluate("[...document.images].filter((image) => image.naturalWidth > 0).length") == 8
    assert (
        NASTY
        in opened(browser, "run/frontier.html").locator("[data-figure=composition] .legend").text_content()
    )
    assert "<img" not in result._repr_html_()


@pytest.mark.usefixtures("no_charts")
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


def test_a_result_shows_itself_and_plots_in_a_notebook():
    result = backtest("equal_weight", "mib30", max_windows=2)
    assert "SIMULATED" in result._repr_html_()
    assert repr(result).startswith("SIMULATED")
    wealth = result.plot_wealth()
    assert wealth.data[-1].y[-1] == pytest.approx(1 + result.stats.at["equal_weight", "cumulative"])
    assert result.plot_drawdown().data[-1].y.min() == pytest.approx(
        result.stats.at["equal_weight", "max_drawdown"]
    )
    assert sum(bar.y[0] for bar in result.plot_weights().data) == pytest.approx(1)
    assert "SIMULATED" in wealth.layout.title.text


def test_holdings_contributions_and_exposure_by_hand():
    frame = table("YE", A=[1, 1, 1.2, 1.44], B=[1, 1, 1.1, 1.21], C=[1, 1, 1, 1])
    _, page = report_of(
        lambda window: [1.0, -0.3, 0.2],
        frame,
        window=1,
        rebalance=1,
        max_short=0.3,
        groups={"A": "x", "B": "x"},
    )
    assert cells(page, "Contribution to the return") == {
        "A": ["20.00%"],
        "C": ["0.00%"],
        "B": ["-3.00%"],
        "Annual return": ["17.00%"],
    }
    assert cells(page.split("Contribution to the return")[1], ">Group<")["x"] == ["17.00%"]
    last = {"A": 1.2, "C": 0.2, "B": -0.33, "Cash": 0.1}
    assert cells(page, "Current holdings") == {name: [f"{value / 1.17:.2%}"] for name, value in last.items()}
    assert list(cells(page, 'id="exposure"').values()) == [["150%", "90%", "20.00%", "-3.00%"]]
    assert next(iter(cells(page, 'id="years"').values())) == ["17.0%", "17.0%"]


def test_the_page_says_what_was_tested_without_jargon():
    _, page = report_of(["equal_weight", "gmd"], prices(100), window=20, rebalance="13w", risk_free=0.02)
    for words in ("The same share of every asset.", "2.00% a year", "every 13 weeks", "<dd>20 weeks"):
        assert words in page
    assert "7 solved to a proven optimum" in page
    assert "7 given" not in page
    assert 'add <code class="flag">--offsets 10</code>' in page


@pytest.mark.usefixtures("no_charts")
def test_the_papers_tables_are_folded_unless_asked_for_and_the_whole_path_is_per_period(cli):
    result, page = report_of("gmd", prices(100, freq="B"), window=20)
    assert '<details id="paper">' in page
    assert cells(page, 'id="nine"')["gmd"][0] == f"{result.returns['gmd'].min():.2%}"
    assert '<details id="paper" open>' in report_of("gmd", prices(100), window=20, tables=True)[1]
    cli("report run --tearsheets none")
    assert '<details id="paper" open>' in Path("run/report.html").read_text(encoding="utf-8")


@pytest.mark.usefixtures("no_charts")
def test_a_run_of_the_first_release_gets_its_control_alpha_and_holdings(cli):
    shutil.copytree(ROOT / "tests/formats/run-1", "run")
    label = load_run("run").stats.index[0]
    assert cli("report run --tearsheets none --tearsheet", label).code == 0
    page = Path("run/report.html").read_text(encoding="utf-8")
    rows, earned = cells(page, 'id="comparison"'), cells(page, "Contribution to the return")["Annual return"]
    assert next(iter(rows.values()))[0] == earned[0]
    assert rows["index"][-2:] == ["0.00%", "1.00"]
    assert rows["(control)"][0].endswith("%")


def test_luck_csv_keeps_its_released_columns_first():
    report_of("gmd", prices(100), window=20)
    assert (
        Path("run/luck.csv")
        .read_text()
        .startswith(
            "strategy,return_low,return_high,sharpe_low,sharpe_high,sharpe_difference,difference_error,p_value,"
            "adjusted_p_value,confidence_set_p_value,deflated_sharpe,overfitting,control_"
        )
    )


def test_the_spread_over_dates_and_assets_is_drawn_and_selected_stands_beside_the_best(browser):
    settings = {"window": 20, "sweep": {"diversify": [False, True]}, "select": "sharpe", "select_window": 13}
    result, html = report_of("gmd", prices(100, 16), offsets=3, subsets=2, **settings)
    page, best = opened(browser, "run/report.html", 375), result.stats["sharpe"][:2].idxmax()
    for name, repeats in (("offsets", result.offsets), ("subsets", result.subsets)):
        dots = page.evaluate(f"document.querySelector('[data-figure={name}]').data.map((dots) => dots.x)")
        assert dots == [repeats[column].tolist() for column in ("annual_return", "control_annual_return")]
        earned = repeats.loc[repeats["strategy"] == best, "annual_return"]
        assert cells(html, f'id="{name}"')[best][:3] == [
            f"{own:.1%}" for own in earned.agg(["min", "median", "max"])
        ]
    assert set(cells(html, 'id="scorecard"')) == {best, "selected", "(control)", "index"}
    assert "--no-diversify or --diversify" in page.inner_text("main")


@pytest.mark.parametrize(
    ("setting", "shown"),
    [({}, True), ({"relative": True}, False), ({"scenarios": "bootstrap:draws=99,horizon=4"}, False)],
)
def test_a_promise_is_shown_only_beside_a_figure_of_its_own_kind(setting, shown):
    backtest("cvar", prices(), window=60, out="run", tearsheets="none", **setting)
    assert ("Promised" in Path("run/report.html").read_text(encoding="utf-8")) == shown
