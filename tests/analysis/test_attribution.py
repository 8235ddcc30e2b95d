import numpy as np
import pytest
from support import prices, table

from backtester import InputError, backtest


def test_a_year_s_contributions_are_linked_by_logarithms():
    market = table("YE", A=[1, 1, 1, 1.2, 1.2], B=[1, 1, 1, 1, 0.9])
    result = backtest("equal_weight", market, window=2, rebalance=1)
    annual = np.sqrt(1.1 * 0.95) - 1
    logs = np.log([1.1, 0.95])
    found = result.attribution()
    assert found["asset"].tolist() == ["A", "B", "cash", "costs"]
    assert found["contribution"].tolist() == pytest.approx([*(annual * logs / logs.sum()), 0, 0])


def test_assets_and_groups_add_up_to_the_annual_return():
    groups = {"S0": "cash", "S1": "cash", "S2": "banks"}
    settings = {"window": 4, "rebalance": 4, "cost_bps": 20, "cash_rate": 0.03}
    result = backtest(["inverse_volatility", "momentum"], prices(30, 4), groups=groups, **settings)
    by_asset = result.attribution().set_index(["strategy", "asset"])["contribution"]
    by_group = result.attribution("group").set_index(["strategy", "group"])["contribution"]
    for label in ("inverse_volatility", "momentum"):
        assert by_asset[label].sum() == pytest.approx(result.stats.loc[label, "annual_return"])
        assert set(by_group[label].index) == {"cash", "banks", "no group", "(cash)", "costs"}
        assert by_group[label, "cash"] == pytest.approx(by_asset[label][["S0", "S1"]].sum())
        assert by_group[label].sum() == pytest.approx(by_asset[label].sum())


def test_groups_that_the_run_lacks_are_refused():
    result = backtest("equal_weight", prices(12, 2), window=4)
    with pytest.raises(InputError, match="no groups"):
        result.attribution("group")
    with pytest.raises(InputError, match="'asset' or 'group'"):
        result.attribution("sector")
