import numpy as np
import oracles
import pytest
from support import panel, scenarios

from backtester import CVaR, InputError, Variance, frontier, load_data, optimize


def dominated(points):
    """Rows that another matches in every column and beats in one."""
    gains = points.to_numpy()[:, None] - points.to_numpy()[None]
    return ((gains <= 1e-12).all(axis=2) & (gains < -1e-7).any(axis=2)).any(axis=1)


@pytest.mark.parametrize(
    "spec", ["cvar:beta=0.1", "minimax", "gmd", "mad", "wcvar_tg3", "tail_gini", "min_variance"]
)
def test_a_frontier_is_concave_and_runs_from_the_safest_to_the_highest_mean(spec):
    returns = scenarios(50, 10)
    traced = frontier(returns, spec, points=8, caps={1: 0.5})
    points = traced.points
    assert len(points) == 8
    assert set(points["status"]) == {"optimal"}
    assert points["objective"].iloc[0] == pytest.approx(
        optimize(returns, spec, min_return=None, caps={1: 0.5}).objective, abs=1e-10
    )
    assert points["mean"].iloc[-1] == pytest.approx(returns.mean().nlargest(2).mean())
    assert (np.diff(np.diff(points["objective"]) / np.diff(points["mean"])) <= 1e-6).all()
    assert not dominated(points[["mean", "objective"]]).any()
    assert (traced.weights @ returns.mean()).to_numpy() == pytest.approx(points["mean"].to_numpy())


@pytest.mark.parametrize("order", [1, -1])
def test_ties_at_either_end_go_to_the_better_portfolio(order):
    safe, bold = np.array([-0.01, 0.0, 0.0, 0.01]), np.array([-0.1, 0.1, 0.1, 0.1])
    # The second is as safe as the first with a higher mean; the fourth has the third's mean and more risk.
    returns = np.column_stack(
        [safe, safe + np.array([0, 0, 0, 0.02]), bold, bold + np.array([-0.1, 0, 0, 0.1])]
    )[:, ::order]
    ends = frontier(returns, "minimax", points=3).weights.to_numpy()[[0, -1], ::order]
    assert ends == pytest.approx(np.array([[0, 1, 0, 0], [0, 0, 1, 0]]))
    assert frontier(returns, "mean_cvar", alphas=[0.75], lams=[1, 0]).weights.to_numpy()[
        :, ::order
    ] == pytest.approx(ends)


def test_sawiks_grid_matches_single_solves():
    returns = scenarios(80, 10)
    points = frontier(returns, "mean_cvar", alphas=[0.9, 0.5], lams=[0, 0.7, 1]).points
    assert list(zip(points["alpha"], points["lam"], strict=True)) == [
        (a, lam) for a in (0.9, 0.5) for lam in (0, 0.7, 1)
    ]
    assert points["objective"].iloc[1] == pytest.approx(
        oracles.optimum(returns, "mean_cvar:alpha=0.9,lam=0.7"), abs=1e-8
    )
    assert points["objective"].to_numpy() == pytest.approx(
        (points["lam"] * points["cvar"] + (1 - points["lam"]) * points["mean"]).to_numpy()
    )


@pytest.mark.parametrize("shape", [(70, 8), (24, 30)])
def test_each_variance_cvar_curve_joins_the_mean_cvar_and_mean_variance_portfolios(shape):
    returns = scenarios(*shape)
    points = frontier(returns, "mean_variance_cvar:beta=0.1", levels=4).points
    least = [optimize(returns, spec, min_return=None).mean for spec in ("cvar:beta=0.1", "min_variance")]
    assert (points["floor"].iloc[0], points["floor"].iloc[-1]) == pytest.approx(
        (max(least), returns.mean().max())
    )
    assert points["level"].value_counts()[[1, 4]].tolist() == [5, 1]
    for floor, curve in points.groupby("floor"):
        assert curve["cvar"].iloc[0] == pytest.approx(
            optimize(returns, "cvar:beta=0.1", min_return=floor).objective, abs=1e-9
        )
        assert curve["objective"].iloc[-1] == pytest.approx(
            optimize(returns, Variance(), min_return=floor).objective, abs=1e-10
        )
    assert not dominated(points[["mean", "objective", "cvar"]]).any()


def test_integer_and_capped_variance_frontiers_have_no_dominated_point():
    returns = scenarios(30, 6)
    for spec, limits in (
        ("cvar:beta=0.2", {"max_holdings": 2, "min_position": 0.4}),
        ("mean_variance_cvar:max_cvar=0.05", {}),
    ):
        points = frontier(returns, spec, points=8, **limits).points
        assert len(points) > 1
        assert not dominated(points[["mean", "objective"]]).any()


def test_held_out_rows_are_unseen_and_then_held():
    returns = scenarios(60, 6)
    traced = frontier(returns, "cvar", points=3, holdout=10)
    assert traced.weights.equals(frontier(returns[:50], "cvar", points=3).weights)
    assert traced.points["out_cumulative"].to_numpy() == pytest.approx(
        (traced.weights @ (1 + returns[50:]).prod() - 1).to_numpy()
    )


def test_a_strategy_without_a_model_has_no_frontier():
    with pytest.raises(InputError, match="does not optimise a measure"):
        frontier(scenarios(), "equal_weight")


def test_a_plugin_that_solves_twice_gets_the_frontier_of_what_it_returns():
    def narrowed(window):
        chosen = window.optimize("gmd").weights.nlargest(3).index
        return window.optimize("cvar", scenarios=window.returns[chosen])

    first = frontier(scenarios(), narrowed, points=2).points.iloc[0]
    assert first["objective"] == pytest.approx(optimize(scenarios(), narrowed, min_return=None).objective)


def test_a_limit_that_gives_way_is_mentioned(caplog):
    frontier(scenarios(), "cvar", points=2, holdings={"S0": 0.5}, max_turnover=0.1)
    assert "max_turnover 0.1 was raised to 0.5" in caplog.text


def test_the_highest_mean_under_caps_is_not_lost_to_rounding(shared):
    returns = load_data(panel(shared, "mibtel_weekly_prices")).prices.iloc[-40:, :60].pct_change().dropna()
    for spec in ("cvar", "gmd", "min_variance", "mean_variance_cvar"):
        assert set(frontier(returns, spec, diversify=True, points=3, levels=2).points["status"]) == {
            "optimal"
        }


@pytest.mark.parametrize("sign", [1, -1])
def test_the_frontier_of_a_replaced_objective_starts_at_the_highest_mean_among_its_ties(sign):
    returns = sign * scenarios()
    means = returns.mean().sort_values()

    def without_the_best(window):
        return window.optimize(
            CVaR(), customise=lambda model: model.maximise(-model.weights[means.index[-1]])
        )

    points = frontier(returns, without_the_best, points=3).points
    assert list(points["mean"]) == pytest.approx(np.linspace(means.iloc[-2], means.iloc[-1], 3))
    assert list(points["objective"]) == pytest.approx([0, -0.5, -1], abs=1e-7)
