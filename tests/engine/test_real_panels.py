import numpy as np
import pandas as pd
import pytest
from support import panel

from backtester import backtest

MILAN = {"window": 104, "rebalance": 13}


def test_all_312_optima_of_the_paper_study(shared):
    result = backtest(
        config="mansini2007",
        data=panel(shared, "mibtel_weekly_prices"),
        index=panel(shared, "mibtel_weekly_index"),
    )
    expected = pd.read_csv(shared / "expected" / "mibtel_windows.csv", parse_dates=["date"])
    expected["strategy"] += expected["diversify"].map(
        {False: " [diversify=false]", True: " [diversify=true]"}
    )
    both = expected.merge(result.windows, on=["strategy", "date"])
    assert len(both) == 312
    assert set(both["status"]) == {"optimal"}
    assert both["objective_y"].to_numpy() == pytest.approx(both["objective_x"].to_numpy(), abs=1e-8)
    assert "wcvar_agd [diversify=false]: put 99% in AZA.MI" in "\n".join(result.warnings[:8])


@pytest.mark.parametrize(("bps", "column"), [(0, "no_cost"), (10, "cost_10bps")])
def test_the_returns_of_wcvar_tg3(shared, bps, column):
    expected = pd.read_csv(
        shared / "expected" / "mibtel_wcvar_tg3_returns.csv", index_col=0, parse_dates=True
    )[column]
    found = backtest("wcvar_tg3", panel(shared, "mibtel_weekly_prices"), cost_bps=bps, **MILAN).returns[
        "wcvar_tg3"
    ]
    assert found.to_dict() == pytest.approx(expected.to_dict(), abs=1e-7)


@pytest.mark.parametrize("name", ["ftsemib_daily_prices", "wse_daily_prices", "ftse100_monthly_prices"])
def test_all_twelve_models_run_through_each_panel(shared, name):
    result = backtest(config="mansini2007", data=panel(shared, name), diversify=False, rebalance="18m")
    assert result.returns.shape[1] == 13
    assert np.isfinite(result.returns).all(axis=None)
    # There is no real return without a price index.
    assert np.isfinite(result.stats.drop(index="index", columns="real_return")).all(axis=None)
    assert set(result.windows["status"]) <= {"optimal", "relaxed"}
    assert any("survivor" in line for line in result.warnings)
