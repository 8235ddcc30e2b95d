import numpy as np
import pytest
from skfolio import RiskMeasure
from skfolio.optimization import BenchmarkTracker, MeanRisk, ObjectiveFunction
from skfolio.pre_selection import DropZeroVariance
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from support import prices, write

from backtester import BacktestError, StrategyError, backtest

pytestmark = pytest.mark.filterwarnings("ignore")
FRAME = prices(50, 4)
RETURNS = FRAME.pct_change()[1:41]
INDEX = (1 + FRAME.pct_change().fillna(0) @ [0.4, 0.3, 0.2, 0.1]).cumprod()


def wide(result, label=None):
    weights = result.weights if label is None else result.weights[result.weights["strategy"] == label]
    return (
        weights.pivot(index="date", columns="asset", values="weight").reindex(columns=FRAME.columns).fillna(0)
    )


def test_a_tracker_gets_the_index():
    found = wide(backtest(BenchmarkTracker(), FRAME, index=INDEX, window=40)).iloc[0]
    assert found.tolist() == pytest.approx([0.4, 0.3, 0.2, 0.1], abs=1e-3)


def test_a_limit_on_tracking_error_gets_the_index_inside_a_pipeline():
    greedy = MeanRisk(objective_function=ObjectiveFunction.MAXIMIZE_RETURN, max_tracking_error=0.002)
    found = wide(backtest(make_pipeline(DropZeroVariance(), greedy), FRAME, index=INDEX, window=40)).iloc[0]
    active = RETURNS @ found - INDEX.pct_change()[1:41]
    assert np.sqrt((active**2).sum() / 39) == pytest.approx(0.002, rel=1e-3)


def test_previous_weights_reach_an_estimator_inside_a_pipeline():
    sticky = MeanRisk(objective_function=ObjectiveFunction.MAXIMIZE_UTILITY, transaction_costs=0.05)
    result = backtest(make_pipeline(DropZeroVariance(), sticky), FRAME, window=10, rebalance=5)
    assert result.windows["turnover"][1:].max() < 1e-4


def test_a_grid_search_gives_its_best_estimators_weights():
    search = GridSearchCV(MeanRisk(), {"l2_coef": [0, 0.1]}, cv=KFold(2))
    found = wide(backtest(search, FRAME, window=40)).iloc[0]
    assert found.tolist() == pytest.approx(search.fit(RETURNS).best_estimator_.weights_, abs=1e-5)


def test_an_estimators_parameters_can_be_swept_and_set_in_a_spec():
    result = backtest(
        MeanRisk(), FRAME, window=40, sweep={"risk_measure": [RiskMeasure.CVAR], "max_weights": [0.3, 1]}
    )
    expected = MeanRisk(risk_measure=RiskMeasure.CVAR, max_weights=0.3).fit(RETURNS).weights_
    assert wide(result, "MeanRisk:risk_measure=cvar,max_weights=0.3").iloc[0].tolist() == pytest.approx(
        expected, abs=1e-5
    )
    write("m.py", "import backtester, skfolio.optimization as o\nm = backtester.from_skfolio(o.MeanRisk())")
    from_spec = backtest("m.py:risk_measure=cvar,max_weights=0.3", FRAME, window=40)
    assert wide(from_spec).iloc[0].tolist() == pytest.approx(expected, abs=1e-5)


def test_an_estimator_that_gives_no_single_portfolio_is_refused():
    with pytest.raises(StrategyError, match="efficient_frontier_size"):
        backtest(MeanRisk(efficient_frontier_size=3), FRAME, window=40)


@pytest.mark.parametrize(
    "estimator",
    [
        MeanRisk(min_return=0.02),
        MeanRisk(min_return=0.02, raise_on_failure=False),
        make_pipeline(DropZeroVariance(), MeanRisk(min_return=0.02)),
        GridSearchCV(MeanRisk(min_return=0.02), {"l2_coef": [0]}, cv=KFold(2)),
    ],
)
def test_on_infeasible_decides_a_window_in_which_the_estimator_finds_nothing(estimator):
    frame = prices(26, 3)
    frame["S0"] *= 1.1 ** np.minimum(np.arange(26), 10)  # only the first window can meet the floor
    run = {"window": 10, "rebalance": 10}
    for choice, status in (("relax", "held"), ("cash", "cash")):
        result = backtest(estimator, frame, on_infeasible=choice, **run)
        assert result.windows["status"].tolist() == ["given", status]
    with pytest.raises(
        BacktestError, match=r"2015-05-22: .* no portfolio within its limits .* on_infeasible"
    ):
        backtest(estimator, frame, on_infeasible="error", **run)


def test_a_fault_in_the_estimator_is_not_taken_for_an_infeasible_window():
    with pytest.raises(StrategyError, match="not installed"):
        backtest(MeanRisk(solver="ABACUS"), FRAME, window=40, on_infeasible="hold")
