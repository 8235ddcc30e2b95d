import pytest
from solver.problems import window_of
from support import scenarios

from backtester import CVaR, InfeasibleError, Variance

RETURNS = scenarios(20, 4).set_axis(list("ABCD"), axis=1) + 0.01


@pytest.mark.parametrize("measure", [CVaR(0.2), Variance()])
@pytest.mark.parametrize(
    ("form", "settings"), [("safety", {}), ("ratio", {}), ("ratio", {"budget": 0, "max_short": 1})]
)
def test_a_plugins_variables_are_read_by_name(measure, form, settings):
    def customise(model):
        for first, second in ("AB", "CD"):
            model.add(model.variable("pair", None) == model.weights[first] + 2 * model.weights[second])
        model.variable("unused", 3)

    best = window_of(RETURNS, **settings)[0].optimize(measure, form=form, customise=customise)
    a, b, c, d = best.weights
    assert best.variables == pytest.approx({"pair": a + 2 * b, "pair (2)": c + 2 * d, "unused": 3}, abs=1e-8)


def test_an_integer_variable_is_a_whole_number():
    def in_lots(model):
        model.add(model.weights["A"] == 0.3 * model.variable("lots of A", 1, integer=True))

    window, _, _ = window_of(RETURNS)
    best = window.optimize(CVaR(0.2), customise=in_lots)
    assert best.variables == {"lots of A": round(best.weights["A"] / 0.3)}
    assert window.optimize(CVaR(0.2)).variables == {}


@pytest.mark.parametrize("measure", [CVaR(0.2), Variance()])
def test_a_conflict_names_the_plugins_constraints_that_it_needs(measure):
    def customise(model):
        weights = model.weights
        model.add(weights["A"] >= 0.4, name="enough A")
        model.add((weights["D"] <= 0.9, "harmless"))
        model.add(weights["C"] <= 0.9)
        for asset in "BC":
            floor = weights[asset] >= 0.2
            floor.name = "floors"
            model.add(floor)

    window, _, _ = window_of(RETURNS, bounds={"D": (0.3, None)})
    with pytest.raises(InfeasibleError) as conflict:
        window.optimize(measure, customise=customise)
    named = "bound D=0.3:, the plugin's constraint 'enough A', the plugin's constraint 'floors'."
    assert f"over 4 assets: {named}" in str(conflict.value)
