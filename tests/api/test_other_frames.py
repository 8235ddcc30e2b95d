"""polars and Arrow tables give what the same pandas table gives."""

import pandas as pd
import pyarrow as pa
import pytest
from support import prices

from backtester import CVaR, backtest, load_data, optimize

pl = pytest.importorskip("polars")
FRAME = prices(40, 3)


def polars(frame):
    return pl.from_pandas(frame).with_columns(pl.col(pl.Datetime).cast(pl.Date))


@pytest.fixture(params=["polars", "lazy", "arrow"])
def convert(request):
    return {
        "polars": polars,
        "lazy": lambda frame: polars(frame).lazy(),
        "arrow": lambda frame: polars(frame).to_arrow(),
    }[request.param]


def test_data_weights_and_side_tables(convert):
    days = FRAME.index[[10, 20]]
    tables = {
        "data": FRAME.reset_index(),
        "strategy": pd.DataFrame({"date": days, "S0": [0.8, 0.2], "S1": [0.1, 0.5]}),
        "index": FRAME[["S2"]].reset_index(),
        "membership": pd.DataFrame({"date": FRAME.index[0], "asset": ["S0", "S1"]}),
        "cash_rate": pd.DataFrame({"date": FRAME.index, "rate": 0.03}),
        "groups": pd.DataFrame({"asset": FRAME.columns, "group": ["x", "x", "y"]}),
    }
    bounds = pd.DataFrame({"asset": ["S0"], "lower": [0.0], "upper": [0.6]})
    expected = backtest(**tables, bounds=bounds.set_index("asset"))
    result = backtest(**{name: convert(own) for name, own in tables.items()}, bounds=convert(bounds))
    pd.testing.assert_frame_equal(result.returns, expected.returns)
    extra = load_data(FRAME, extra={"signal": convert(FRAME.reset_index())}).extra["signal"]
    assert extra.to_numpy().tolist() == FRAME.to_numpy().tolist()


def test_scenarios_and_what_a_plugin_returns(convert):
    returns = FRAME.pct_change()[1:]
    rules = {"risk_free": 0.02, "min_return": None}
    best = optimize(convert(returns.reset_index()), "max_sharpe", **rules)
    assert best.weights.to_dict() == pytest.approx(optimize(returns, "max_sharpe", **rules).weights.to_dict())

    def other(window):
        weights = window.optimize(CVaR(0.2), scenarios=convert(window.returns.reset_index())).weights
        return convert(weights.sort_values().rename_axis("asset").reset_index())

    both = backtest([other, "cvar:beta=0.2"], FRAME, window=10).returns
    assert both.iloc[:, 0].tolist() == pytest.approx(both.iloc[:, 1].tolist())


def test_a_column_stands_for_an_array():
    returns = FRAME.pct_change()[1:]
    chances = [2 / 40] + [1 / 40] * 38
    for column in (pl.Series(chances), pa.array(chances)):
        assert optimize(returns, "cvar", probabilities=column).objective == pytest.approx(
            optimize(returns, "cvar", probabilities=chances).objective
        )
