from itertools import combinations, product

import numpy as np
import pytest
from support import scenarios

from backtester import InputError, optimize


def best_of_all_sets(returns, spec, size, least, **limits):
    """Each set of holdings, on each side, as a problem without integers."""
    found = [-np.inf]
    sides = [(least, None), (None, -least)] if least else [(None, None)]
    for number in range(1 if least else size, size + 1):
        for held, bounds in product(combinations(returns, number), product(sides, repeat=number)):
            try:
                own = {"*": (0, 0), **dict(zip(held, bounds, strict=True))}
                found.append(optimize(returns, spec, bounds=own, **limits).objective)
            except InputError:
                continue
    return max(found)


@pytest.mark.parametrize(
    "spec",
    ["cvar:beta=0.2", "cdar", "min_variance", "max_sharpe", "omega", "mean_variance_cvar:max_cvar=0.034"],
)
@pytest.mark.parametrize(
    ("size", "least", "limits"),
    [
        (2, 0.35, {"max_short": 0.4}),
        (3, 0, {"budget": 2, "holdings": {"S0": 1, "S1": 1}, "cost_bps": 2, "cost_weight": 1}),
        (3, 0, {"max_tracking_error": 0.075, "index": scenarios(30, 5).mean(axis=1), "periods_per_year": 52}),
    ],
)
def test_the_search_proves_the_best_of_all_sets(spec, size, least, limits):
    returns = scenarios(30, 5)
    spec = spec.replace("0.034", "0.065") if "budget" in limits else spec
    best = optimize(returns, spec, max_holdings=size, min_position=least, **limits)
    assert best.status == "optimal"
    assert best.objective == pytest.approx(best_of_all_sets(returns, spec, size, least, **limits), rel=1e-7)
    assert best.holdings <= size
    assert best.weights[best.weights != 0].abs().min() >= least - 1e-9


def test_a_search_that_is_cut_short_has_an_honest_gap(monkeypatch):
    returns = scenarios(60, 14)
    best = optimize(returns, "min_variance", max_holdings=4)
    monkeypatch.setattr("backtester.solver.integer.search._MOST_NODES", 3)
    monkeypatch.setattr("backtester.solver.integer.swaps.Swaps.improved", lambda self, point, bound: point)
    short = optimize(returns, "min_variance", max_holdings=4)
    assert (best.status, short.status) == ("optimal", "size_limit")
    assert (
        short.objective
        <= best.objective
        <= short.objective + short.gap
        <= optimize(returns, "min_variance").objective + 1e-12
    )


def test_swaps_alone_find_what_branch_and_bound_proves(monkeypatch):
    returns = scenarios(60, 25, seed=3)
    best = optimize(returns, "cvar:beta=0.1", max_holdings=4)
    monkeypatch.setattr("backtester.solver.task.Method.effort", "swaps")
    swapped = optimize(returns, "cvar:beta=0.1", max_holdings=4)
    assert (best.status, swapped.status) == ("optimal", "unproven")
    assert swapped.objective == pytest.approx(best.objective)


@pytest.mark.parametrize("limits", [{}, {"max_holdings": 8}, {"max_short": 0.3, "diversify": True}])
@pytest.mark.parametrize(
    "spec", ["gmd", "cdar", "mean_variance_cvar", "max_sharpe", "cvar:form=ratio", "risk_parity"]
)
def test_with_no_time_at_all_a_model_gives_an_allowed_portfolio_and_builds_nothing(spec, limits, monkeypatch):
    from backtester.solver.textbook.formulation import Formulation

    returns, rows, add = scenarios(300, 40), [], Formulation.add
    monkeypatch.setattr(Formulation, "add", lambda self, row: add(self, row) or rows.append(row))
    best = optimize(returns, spec, time_limit=1e-9, **limits)
    assert best.status in ("time_limit", "adjusted")
    assert best.weights.sum() == pytest.approx(1)
    assert best.holdings <= limits.get("max_holdings", 40)
    assert len(rows) < 200  # only the limits, where rounding needs them
