import highspy
import pytest
from support import scenarios

from backtester import InputError, optimize


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("spec", "limits"),
    [
        ("wcvar_tg3", {"diversify": True}),
        ("mad", {"max_holdings": 2}),
        ("cdar", {"max_short": 0.3}),
        ("mean_variance_cvar", {}),
        ("min_variance", {"diversify": True}),
        ("min_variance", {"holdings": {"S5": 1}, "cost_bps": 2, "cost_weight": 1}),
        ("mean_variance:aversion=20", {"max_short": 0.3}),
    ],
)
def test_an_exported_model_has_the_same_optimum(spec, limits, suffix):
    best = optimize(
        scenarios(25, 10).rename(columns={"S0": "A & B", "S1": "A + B"}),
        spec,
        export=f"model.{suffix}",
        **limits,
    )
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(f"model.{suffix}")
    highs.setOptionValue("time_limit", 10.0)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert abs(highs.getObjectiveValue()) == pytest.approx(abs(best.objective), rel=1e-6)


def test_an_exported_variance_model_has_the_weights_by_name():
    best, highs = optimize(scenarios(), "min_variance", export="model.mps"), highspy.Highs()
    highs.silent()
    highs.readModel("model.mps")
    highs.run()
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    assert [values[f"x{k + 1}_S{k}"] for k in range(8)] == pytest.approx(best.weights.tolist(), abs=1e-4)


@pytest.mark.parametrize(
    ("spec", "limits"),
    [
        ("omega", {}),
        ("risk_parity", {}),
        ("min_variance", {"max_holdings": 2}),
        ("cvar", {"max_tracking_error": 0.2, "index": "S0", "periods_per_year": 52}),
    ],
)
def test_a_model_that_highs_cannot_read_is_not_exported(spec, limits):
    with pytest.raises(InputError, match="no one model to save"):
        optimize(scenarios(), spec, export="model.lp", **limits)
