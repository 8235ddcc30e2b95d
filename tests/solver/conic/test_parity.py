import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import scenarios

from backtester import InfeasibleError, optimize


@settings(max_examples=20)
@given(st.sampled_from([(60, 2), (60, 25), (30, 40)]), st.integers(0, 1000))
def test_each_asset_bears_an_equal_share_of_the_variance(shape, seed):
    returns = scenarios(*shape, seed)
    best = optimize(returns, "risk_parity", budget=2)
    shares = best.weights * (returns.cov(ddof=0) @ best.weights) / best.std**2
    assert (best.status, best.weights.sum()) == ("optimal", pytest.approx(2))
    assert shares.to_numpy() == pytest.approx(1 / shape[1], abs=1e-9)
    assert best.weights.min() > 0


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shrink", [False, True])
def test_skfolio_finds_the_same_weights(shrink):
    from skfolio.moments import LedoitWolf
    from skfolio.optimization import HierarchicalRiskParity, RiskBudgeting
    from skfolio.prior import EmpiricalPrior

    returns, prior = scenarios(40, 12), EmpiricalPrior(covariance_estimator=LedoitWolf() if shrink else None)
    for spec, peer in (("risk_parity", RiskBudgeting), ("hrp", HierarchicalRiskParity)):
        ours = optimize(returns.assign(stale=0.0), f"{spec}:shrink={shrink}").weights
        assert ours["stale"] == 0
        if spec == "hrp" or not shrink:  # a stale asset still lowers the shrinkage target
            assert ours.to_numpy()[:-1] == pytest.approx(
                peer(prior_estimator=prior).fit(returns).weights_, abs=1e-4
            )


def test_limits_move_the_weights_and_the_status_says_so():
    returns = scenarios()
    free, capped = optimize(returns, "risk_parity"), optimize(returns, "risk_parity", caps={1: 0.13})
    assert (capped.status, capped.weights.max()) == ("adjusted", 0.13)
    moved = optimize(returns, lambda window: free.weights, caps={1: 0.13})
    assert capped.weights.tolist() == pytest.approx(moved.weights.tolist())


def test_a_perfect_hedge_has_no_parity():
    returns = scenarios(assets=2).assign(hedge=lambda frame: -frame["S0"])
    with pytest.raises(InfeasibleError, match="Use shrink=true"):
        optimize(returns, "risk_parity")
    assert optimize(returns, "risk_parity:shrink=true").status == "optimal"
