"""Settings that multiply work are refused by their product, before the data is read."""

from itertools import repeat

import numpy as np
import pytest
from support import prices, scenarios

from backtester import InputError, backtest, frontier
from backtester.settings import FrontierSettings

COSTS = {"cost_bps": range(200)}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sweep": COSTS | {"lag": range(101)}}, "20,200 backtests, and the limit is 20,000"),
        ({"sweep": COSTS, "subsets": 101}, "20,200 backtests, and the limit is 20,000"),
        ({"sweep": COSTS, "offsets": 51, "subsets": 50}, "20,200 backtests, and the limit is 20,000"),
        ({"sweep": COSTS, "offsets": "all", "subsets": 100}, "20,200 backtests, and the limit is 20,000"),
        ({"sweep": {"lag": range(10**12)}}, "sweep.lag .* the limit is 20,000"),
        ({"sweep": {"lag": range(10**30)}}, "sweep.lag .* the limit is 20,000"),
        ({"subsets": 10**30}, "the limit is 20,000"),
        ({"offsets": 10**30}, "the limit is 20,000"),
        ({"sweep": COSTS | {"lag": range(6)}, "tearsheets": "all"}, "1,200 pages, and the limit is 1,000"),
        ({"sweep": COSTS, "offsets": 50, "subsets": 50}, "absent.csv"),  # within the limit
    ],
)
def test_too_many_backtests_are_refused_before_the_data_is_read(given, message):
    with pytest.raises(InputError, match=message):
        backtest("cvar", "absent.csv", **given)


def test_all_offsets_are_counted_once_the_dates_are_known():
    with pytest.raises(InputError, match="20,200 backtests, and the limit is 20,000"):
        backtest("equal_weight", prices(220, 2), window=5, rebalance=101, sweep=COSTS, offsets="all")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"levels": 1000, "portfolios": 1000}, r"levels.*portfolios.* 1,000,000 portfolios"),
        ({"alphas": np.linspace(0, 0.9, 101), "lams": np.linspace(0, 1, 100)}, "10,100 portfolios"),
        ({"alphas": np.linspace(0, 0.9, 1000)}, "11,000 portfolios"),
        ({"lams": range(10**12)}, "the limit is 10,000"),
        ({"alphas": repeat(0.9)}, "the limit is 10,000"),
        ({"points": 10_001}, "10000"),
    ],
)
def test_a_frontier_of_too_many_portfolios_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        frontier(scenarios(), "cvar", **given)


def test_a_frontier_may_reach_its_limit_and_its_lists_may_be_lazy():
    checked = FrontierSettings.checked({"levels": 100, "portfolios": 100, "lams": iter([0.5, 1])})
    assert (checked.levels * checked.portfolios, checked.lams) == (10_000, (0.5, 1))


def test_the_command_refuses_a_frontier_before_it_reads_the_data(cli):
    ran = cli("frontier --strategy mean_variance_cvar --data absent.csv --levels 1000 --portfolios 1000")
    ran.refused("--levels", "--portfolios", "the limit is 10,000")
