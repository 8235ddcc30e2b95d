import numpy as np
import pandas as pd
import pytest
from support import ROOT, table

from backtester import backtest, load_run


def test_wealth_positions_and_contributions_by_hand():
    frame = table(A=[100, 110, 121], B=[100, 90, 81])
    result = backtest({"A": 0.5, "B": 0.3}, frame, rebalance="never", cost_bps=100, cash_rate=1.001**52 - 1)
    start = np.array([0.5, 0.3, 0.2]) / 1.008
    amounts = start * np.array([[1, 1, 1], [1.1, 0.9, 1.001], [1.21, 0.81, 1.001**2]])
    assert result.wealth.iloc[:, 0].tolist() == pytest.approx([1, *amounts.sum(axis=1)[1:]])
    assert result.wealth.index.equals(frame.index)
    assert result.positions["weight"].tolist() == pytest.approx(
        (amounts.T / amounts.sum(axis=1)).T[:, :2].ravel()
    )
    first = result.contributions[result.contributions["date"] == frame.index[1]].set_index("asset")[
        "contribution"
    ]
    assert first.to_dict() == pytest.approx(
        {"A": 0.1 * start[0], "B": -0.1 * start[1], "cash": 0.001 * start[2], "costs": 1 / 1.008 - 1}
    )


def test_an_asset_called_cash_stays_apart_from_the_cash():
    assets = backtest({"cash": 1}, table(cash=[1, 2])).contributions["asset"]
    assert assets.tolist() == ["cash", "(cash)", "costs"]


@pytest.mark.parametrize("sample", ["run-1", "run-1-messy"])
def test_a_run_of_the_first_release_has_them_too_under_its_own_rules(sample):
    result = load_run(ROOT / "tests" / "formats" / sample)
    summed = result.contributions.pivot_table(
        index="date", columns="strategy", values="contribution", aggfunc="sum"
    )
    pd.testing.assert_frame_equal(
        summed, result.returns[summed.columns], check_names=False, atol=1e-9, check_freq=False
    )
    assert (result.wealth.iloc[-1] - 1).tolist() == pytest.approx(result.stats["cumulative"].tolist())
    assert set(result.positions["strategy"]) == set(result.luck.index)
    assert "beats_control" in result.luck
