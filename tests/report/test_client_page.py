"""The report for someone who thinks in money."""

from html import unescape
from pathlib import Path
from re import findall, sub

import pytest
from support import prices, table

from backtester import backtest

MARKUP = "<b>Tom & Jerry</b>"
MIXES = {"Half": {"A": 0.5, "B": 0.5}, "Bold": {"A": 1.0}}


def page_of(*arguments, **settings):
    backtest(*arguments, tearsheets="none", out="run", **settings)
    return Path("run/report.html").read_text(encoding="utf-8").split("<main>")[1].split("<script>")[0]


def rows(page, after):
    body = page[page.index(after) :].split("<tbody>")[1].split("</tbody>")[0]
    return [findall(r"<td[^>]*>([^<]*?) ?<", row) for row in body.split("</tr>")[:-1]]


def test_a_run_of_mixes_opens_with_the_comparison_by_hand():
    frame = table("YE", A=[100, 150, 75, 180], B=[1, 1, 1, 1])
    periods = {MARKUP: "2022", "Late": "2023:2030", "Early": "1999"}
    page = page_of(MIXES, frame, rebalance=1, capital=1000, title=MARKUP, periods=periods)
    assert MARKUP not in page
    assert unescape(findall("<h1>(.*)</h1>", page)[0]) == MARKUP
    assert "Of the mixes, Bold ended highest: 1,000 became 1,800." in page
    assert "Its worst fall on the way was 50.0%. Half fell least: 25.0%." in page
    # 1.25 × 0.75 × 1.7. With no index given, none is shown.
    half, bold = rows(page, 'id="mixes"')
    assert half[:6] == ["Half", "1,594", f"{1.59375 ** (1 / 3) - 1:.1%}", "-25.0%", "-25.0%", "70.0%"]
    assert bold[:2] == ["Bold", "1,800"]
    assert rows(page, 'id="named-periods"')[1] == ["Bold", "-50.0%", "-50.0%", "140.0%", "0.0%"]
    assert "Late (in part)" in page
    assert "Early (1998-12-31 to 1999-12-31) is before the run, which starts on 2020-12-31." in page
    fall = ["-25.0%", "2021-12-31", "2022-12-31", "2023-12-31", "12 months", "12 months", "2.0 years"]
    assert rows(page, 'id="falls"') == [fall]
    assert rows(page, 'id="rolling"')[1] == ["Bold", "-50.0%", "50.0%", "140.0%", *["21.6%"] * 3]

    before_the_appendix = sub("<[^>]*>", " ", page.split('<h2 id="appendix">')[0]).lower()
    for jargon in (
        "sharpe",
        "verdict",
        "control",
        "optim",
        "solve",
        "cvar",
        "out of sample",
        "strateg",
        "--",
    ):
        assert jargon not in before_the_appendix


def test_a_mix_that_rests_on_a_faulty_price_says_so_first():
    frame = prices(80, 2).set_axis(["A", "B"], axis=1)
    frame.iloc[40:, 0] *= 10
    page = page_of({"Sound": {"B": 1.0}, **MIXES}, frame)
    assert page.index("Do not rely on the result of Bold") < page.index('id="mixes"')


@pytest.mark.parametrize("others", [["gmd"], []])
def test_only_what_applies_is_shown(others):
    page = page_of(["mix:S0=1", *others], prices(45, 2), window=10)
    assert ('id="mixes"' in page) == (not others)
    assert 'id="falls"' in page
    for absent in ('id="rolling"', 'id="named-periods"', "Return a year", "calendar year</th>"):
        assert absent not in page


@pytest.mark.parametrize(
    ("settings", "headline"),
    [
        # Half earns 5%, 10% and -25%. So it has 100, then 210, then 257.50.
        ({"capital": 0, "flows": "100/year from 2021"}, "Half ended highest: the 300 paid in became 258."),
        # Bold: 1,100 - 400, then 840 - 400, then 220 are too little. Half: 650, 315, and 236.25.
        (
            {"capital": 1000, "flows": "-400/year from 2021"},
            "With every mix, the money ran out on 31 December 2023",
        ),
        # Half: 950, 945, and 608.75.
        (
            {"capital": 1000, "flows": "-100/year from 2021"},
            "1,000 was paid in, 300 taken out, and 609 left.",
        ),
    ],
)
def test_with_flows_the_comparison_is_of_the_savers_own_money(settings, headline):
    page = page_of(MIXES, table("YE", A=[100, 110, 132, 66], B=[1, 1, 1, 1]), rebalance=1, **settings)
    assert headline in page
    assert page.index('<h2 id="savings">') < page.index("What 10,000 became, with nothing paid in")
