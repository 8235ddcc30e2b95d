"""Cash takes no risk, whatever the rates and fees, so it has no ratio of return to risk."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import prices

from backtester import backtest
from backtester.analysis import rolling_sharpe
from backtester.report.tearsheets import page as tearsheet

FRAME = prices(61, 2, freq="ME")
DATED = pd.Series(np.linspace(0.01, 0.05, 61), FRAME.index)
TERMS = {
    "cash rate": {"cash_rate": 0.02},
    "risk-free rate": {"risk_free": 0.02},
    "fee": {"cash_rate": 0.02, "fee": 0.005},
    "dated rate and fee": {"cash_rate": DATED, "fee": 0.005},
    "dated risk-free rate": {"cash_rate": 0.02, "risk_free": DATED},
    "dated cash rate": {"cash_rate": DATED, "risk_free": 0.03},
}


@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
def test_cash_has_no_ratios(terms):
    stats = backtest(lambda window: {}, FRAME, window=1, **terms).stats
    assert stats.iloc[0][["sharpe", "sortino"]].isna().all()
    assert stats.loc["index", ["sharpe", "sortino"]].notna().all()


def test_the_index_less_a_fee_has_no_information_ratio():
    stats = backtest("mix:S0=1", FRAME, index=FRAME["S0"].rename("I"), fee=0.005).stats.iloc[0]
    assert np.isnan(stats["information_ratio"])
    assert stats["beta"] == pytest.approx(1, abs=0.001)


def test_a_rolling_sharpe_ratio_is_blank_after_ruin_and_otherwise_the_plain_one():
    returns = np.array([0.01, -0.02, 0.04, -1, 0, 0, 0, 0])
    rate = np.linspace(0.001, 0.002, 8)
    excess = pd.Series(returns - rate).rolling(3)
    plain = (excess.mean() / excess.std() * np.sqrt(12)).tolist()
    found = rolling_sharpe(returns, rate, None, rows=3, periods=12)
    assert found.tolist() == pytest.approx([*plain[:6], np.nan, np.nan], nan_ok=True)


def test_the_tearsheets_rolling_sharpe_ratio_has_a_gap_while_in_cash(monkeypatch):
    lines = []

    def kept(figure):
        lines.extend(line for line in figure.axes[0].lines if np.isnan(line.get_ydata()).any())
        return ""

    monkeypatch.setattr(tearsheet, "picture", kept)
    weights = pd.DataFrame({"S0": [1.0, 0.0, 1.0]}, FRAME.index[[0, 20, 40]])
    result = backtest(weights, FRAME, cash_rate=DATED, risk_free=0.03, fee=0.005)
    tearsheet.write_tearsheet(result._record, result.stats.index[0], Path("sheet.html"))
    ratios = pd.Series(lines[-1].get_ydata(), pd.DatetimeIndex(lines[-1].get_xdata()))
    assert ratios.index[ratios.isna()].tolist() == FRAME.index[26:41].tolist()
    assert ratios.abs().max() < 10


def test_a_tearsheet_reads_nothing_into_interest_that_a_fee_cancels(monkeypatch):
    monkeypatch.setattr(tearsheet, "draw", lambda *_: [])
    result = backtest({"cash": lambda window: {}}, FRAME, window=1, cash_rate=0.03, fee=1 - 1 / 1.03)
    tearsheet.write_tearsheet(result._record, "cash", Path("sheet.html"))
    page = Path("sheet.html").read_text(encoding="utf-8")
    for name in ("Sharpe", "Sortino", "Calmar", "Skew", "Kurtosis", "Tail Ratio", "Profit Factor"):
        assert f"<td>{name}</td><td>–</td>" in page
    assert "not yet" not in page
