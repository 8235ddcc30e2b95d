import pytest
from support import scenarios

from backtester import CVaR, InputError, frontier

RETURNS = scenarios(40, 4)


def fond_of_s0(window):
    return window.optimize(CVaR(0.1), customise=lambda model: model.reward(0.01 * model.weights["S0"]))


def test_a_customised_objective_is_what_its_frontier_plots():
    traced = frontier(RETURNS, fond_of_s0, points=3, holdout=10, periods_per_year=52)
    figure = traced.plot()
    (curve,) = figure.data
    worst_three = (RETURNS[:30] @ traced.weights.T).apply(lambda outcomes: outcomes.nsmallest(3).mean())
    assert list(curve.x) == pytest.approx(list(worst_three + 0.01 * traced.weights["S0"]))
    assert figure.layout.xaxis.title.text == "Customised objective"
    assert "Objective" in repr(traced)
    page = (traced.save("out") / "frontier.html").read_text(encoding="utf-8")
    assert "Up and to the right" in page
    assert "Holdout risk" not in page


def test_a_customised_objective_has_no_grid():
    with pytest.raises(InputError, match="customises its objective"):
        frontier(RETURNS, fond_of_s0, lams=[0.5])
