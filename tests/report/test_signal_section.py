import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import prices

from backtester import backtest

PRICES = prices(rows=40, assets=10)
SCORE = pd.DataFrame(np.random.default_rng(1).normal(size=PRICES.shape), PRICES.index, PRICES.columns)


def page_of(strategies, **settings):
    result = backtest(strategies, PRICES, window=4, rebalance=4, out="run", tearsheets="none", **settings)
    page = Path("run/report.html").read_text(encoding="utf-8")
    figures = json.loads(re.search(r'id="figures"[^>]*>(.*?)</script>', page, re.DOTALL)[1])
    return result, page, figures


def test_a_sweep_over_quantiles_gets_their_chart_and_one_row_for_the_signal():
    factors = PRICES.pct_change().mean(axis=1).to_frame("<i>market")
    sweep = {"q": ["top", 1, 2, "spread"]}
    result, page, figures = page_of(
        "quantile:of=3", extra={"score": SCORE}, sweep=sweep, max_short=1, factors=factors
    )
    (bars,) = figures["quantiles"]["data"]
    labels = [f"quantile:of=3,q={q}" for q in (1, 2, "top")]
    assert bars["x"] == [1, 2, 3]
    assert bars["y"] == pytest.approx(result.stats.loc[labels, "annual_return"].tolist())
    assert page.count("and 3 others</td>") == 1
    assert f">{result.signals['error'].iloc[0]:.3f}<" in page

    own = result.factors.iloc[0]
    assert f"{own['<i>market']:.2f} ± {own['<i>market_error']:.2f}" in page
    assert "From 35 weeks between" in page
    assert "<i>market" not in page


def test_records_are_drawn_with_their_names_as_text_and_nothing_else_is_added():
    def noting(window):
        window.record(**{"<b>day": window.date.day, "few": {"<u>a": 1, "b": np.inf}, "many": np.arange(10)})
        return {"S0": 1}

    result, page, figures = page_of(noting)
    assert "Recorded: &lt;b&gt;day" in page
    assert figures["record0-0"]["data"][0]["y"] == result.windows["date"].dt.day.tolist()
    assert [line["name"] for line in figures["record1-0"]["data"]] == ["&lt;u&gt;a", "b"]
    assert [line["y"][0] for line in figures["record2-0"]["data"]] == pytest.approx([0.9, 8.1, 4.5])
    assert 'id="signals"' not in page


def test_a_recorded_forecast_is_shown_once_and_cash_does_not_shrink_the_bars():
    def timid(window):
        alpha = SCORE.loc[window.date] / 1000
        window.record(signal=alpha)
        window.optimize("min_variance", expected=alpha)
        return {"S0": 0.02, "S1": 0.01}

    _, page, figures = page_of(timid, min_return=None)
    assert [trace["name"] for trace in figures["correlations"]["data"]] == [
        "expected and signal of timid"
    ] * 2
    holdings = page.partition("Current holdings")[2].partition("</table>")[0]
    sizes = re.findall(r"--size: ([\d.]+)", holdings)
    assert list(map(float, sizes)) == pytest.approx([1, 0.5], abs=0.1)
