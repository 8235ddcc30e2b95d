import numpy as np
import pytest
from solver import problems
from support import prices, scenarios

from backtester import InputError, backtest, optimize


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("max_drawdown", -5),
        ("average_drawdown", -(1 + 0 + 4 + 5 + 0) / 5),
        ("cdar:beta=0.3", -(5 + 0.5 * 4) / 1.5),
        ("max_drawdown:form=ratio", (4 / 5) / 5),
        ("omega", (4 / 5) / (6 / 5)),
        ("minimax:form=ratio", (4 / 5) / (4 / 5 + 4)),
        ("max_sharpe", (4 / 5) / np.std([-1, 3, -4, -1, 7])),
    ],
)
def test_drawdowns_and_ratios_by_hand(spec, expected):
    assert optimize(np.array([[-1.0], [3], [-4], [-1], [7]]), spec).objective == pytest.approx(expected)


@pytest.mark.parametrize("quirk", ["ties", "duplicate rows", "outlier", "cash"])
@pytest.mark.parametrize("spec", ["cdar", "cdar:beta=0.6", "max_drawdown", "average_drawdown"])
def test_blocks_of_rows_reach_the_textbook_optimum(spec, quirk):
    returns = problems.distort(scenarios(400, 12).to_numpy() - 0.002, quirk, np.random.default_rng(1))
    fast, plain = (
        optimize(returns, spec, diversify=True, min_return=None, solver=way) for way in ("fast", "textbook")
    )
    assert (fast.status, fast.objective) == ("optimal", pytest.approx(plain.objective, abs=1e-9))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("spec", "risk"),
    [("cdar", "CDAR"), ("max_drawdown", "MAX_DRAWDOWN"), ("average_drawdown", "AVERAGE_DRAWDOWN")],
)
def test_skfolio_finds_the_same_drawdown(spec, risk):
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    returns = scenarios(100, 10)
    theirs = returns @ MeanRisk(risk_measure=RiskMeasure[risk]).fit(returns).weights_
    expected = optimize(theirs.to_frame(), spec, min_return=None).objective
    assert optimize(returns, spec, min_return=None).objective == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "more", [{"scenarios": "bootstrap"}, {"probabilities": [0, 0.5, 0.5]}, {"probabilities": [0.2, 0.3, 0.5]}]
)
def test_a_drawdown_needs_the_path_as_it_was(more):
    with pytest.raises(InputError, match=r"[Dd]rawdown"):
        optimize(scenarios(3), "cdar", **more)


def test_a_portfolio_that_never_fell_is_warned_of():
    result = backtest("max_drawdown", prices(8, 12), window=5, max_short=1)
    assert "riskless" in set(result.events["kind"])
