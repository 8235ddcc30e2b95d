import inspect
import re
from collections import OrderedDict
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from support import prices, write

from backtester import InputError, StrategyError, backtest, optimize
from backtester.settings import Output, Settings
from backtester.settings.keywords import in_keywords

FRAME = prices(60, 3)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (pd.Timedelta(weeks=13), "13w"),
        (timedelta(days=90), "90d"),
        (np.timedelta64(4, "W"), "4w"),
        (np.timedelta64(6, "M"), "6m"),
        (pd.DateOffset(months=3), "3m"),
        (2 * pd.DateOffset(years=1, months=6), "36m"),
        (pd.offsets.BDay(20), "4w"),
        (pd.offsets.QuarterEnd(2), "6m"),
        ("2 years", "2y"),
        ("6ME", "6m"),
        (np.int64(26), "26"),
    ],
)
def test_a_span_may_be_spelled_as_pandas_does(given, meant):
    assert Settings.checked({"window": given}).window == meant


@pytest.mark.parametrize(
    "given", [pd.Timedelta(hours=36), pd.DateOffset(month=3), pd.offsets.BDay(3), "5min"]
)
def test_a_span_that_has_no_exact_meaning_is_refused(given):
    with pytest.raises(InputError, match=r"^`window` cannot be"):
        backtest("cvar", FRAME, window=given)


def test_none_stands_for_the_default_of_every_optional_setting():
    frame, names = (
        prices(130, 3),
        set(inspect.signature(backtest).parameters) - {"strategy", "data", "min_return"},
    )
    assert backtest("cvar", frame, **dict.fromkeys(names)).returns.equals(backtest("cvar", frame).returns)


def test_none_leaves_a_configs_value_alone_and_can_be_swept_and_saved():
    config = write("c.toml", "window = 20\ncost_bps = 50")
    result = backtest(
        "cvar", FRAME, config=config, cost_bps=None, sweep={"caps": [None, {1: 0.4}]}, out="run", report=False
    )
    assert (result.stats["cost"].iloc[:2] > 0).all()
    assert backtest(config="run/inputs/config.toml").returns.equals(result.returns)


def test_minus_one_job_is_all_cores():
    from loky import cpu_count

    assert Output.checked({"jobs": -1}).jobs == Output.checked({"jobs": "-1"}).jobs == cpu_count()


@pytest.mark.parametrize(
    "returned",
    [
        OrderedDict([(11, 0.50001), (22, 0.3), (33, 0.2)]),
        pd.DataFrame({"weights": [0.2, 0.3, 0.5]}, ["33", "22", "11"]),
        pd.DataFrame([[0.5, 0.3, 0.2]], columns=[11, 22, 33]),
        np.array([[0.5], [0.3], [0.2]]),
    ],
)
def test_weights_are_taken_as_other_libraries_return_them(returned):
    weights = backtest(lambda window: returned, FRAME.set_axis([11, 22, 33], axis=1), window=50).weights[
        "weight"
    ]
    assert weights.tolist() == pytest.approx([0.5, 0.3, 0.2], abs=1e-5)
    assert weights.sum() == pytest.approx(1, abs=1e-12)


def test_a_whole_table_returned_as_weights_is_named_not_printed():
    with pytest.raises(StrategyError, match=r"a DataFrame of shape \(50, 3\)"):
        backtest(lambda window: window.returns, FRAME, window=50)


@pytest.mark.parametrize("name", sorted(set(inspect.signature(backtest).parameters) - {"strategy", "data"}))
def test_an_error_names_the_keyword_and_prints_no_table(name):
    with pytest.raises(InputError) as raised:
        backtest("cvar", FRAME, **{"window": 20, name: np.ones((40, 2, 2))})
    assert not re.search(r"\n|(?<!backtest) --[a-z]|1\. 1\.", str(raised.value))


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("Use --on-infeasible relax, hold or cash.", "Use on_infeasible='relax', hold or cash."),
        ("Add --returns, or --no-percent.", "Add returns=True, or percent=False."),
        ("--window 104w with --lag 2 needs more", "window='104w' with lag=2 needs more"),
        ("--group-bound needs --groups FILE.", "`group_bounds` needs groups=FILE."),
        ("Try --min-return none.", "Try min_return=None."),
        (
            "Run `backtest data add x --returns` on a--lag.csv",
            "Run `backtest data add x --returns` on a--lag.csv",
        ),
    ],
)
def test_flags_become_keywords(text, meant):
    assert in_keywords(text) == meant


def test_other_tools_words_point_to_ours(cli):
    with pytest.raises(InputError, match=r"'fees'\. Here it is 'cost_bps'.*basis points"):
        backtest("cvar", FRAME, fees=0.001)
    with pytest.raises(InputError, match="Here it is 'bounds'"):
        optimize(FRAME.pct_change()[1:], "cvar", weight_bounds=(0, 1))
    cli("--strategy cvar --benchmark x").refused("--index")
    cli("--config", write("c.toml", "benchmark = 'x'")).refused("'index'")
