"""Seeded problems with awkward scenarios and any mix of limits."""

import numpy as np
import pandas as pd
from support import scenarios

LINEAR = [
    *("minimax", "cvar:beta=0.1", "cvar:beta=0.1,form=risk", "wcvar_tg3", "wcvar_agd", "gmd", "mad"),
    *("tail_gini:beta=0.3", "cdar:beta=0.2", "max_drawdown", "average_drawdown"),
]
QUADRATIC = ["min_variance", "mean_variance:aversion=8"]
RATIOS = [
    *("omega", "max_sharpe", "cvar:beta=0.1,form=ratio", "minimax:form=ratio", "gmd:form=ratio"),
    *("mad:form=ratio", "wcvar_tg3:form=ratio", "cdar:beta=0.2,form=ratio", "average_drawdown:form=ratio"),
]
QUIRKS = ["ties", "duplicate rows", "jumps", "tiny", "outlier", "duplicate asset", "cash", "constant asset"]


def distort(returns, quirk, random):
    rows, assets = returns.shape
    if quirk == "ties":
        return returns.round(2)
    if quirk == "duplicate rows":
        return returns[random.integers(0, 1 + rows // 3, rows)]
    if quirk == "jumps":
        return np.where(random.random(returns.shape) < 0.05, -0.6, random.uniform(0.01, 0.04, assets))
    if quirk == "tiny":
        return returns * 1e-3
    changed = returns.copy()
    if quirk == "outlier":
        changed[random.integers(rows), random.integers(assets)] = 27
    else:
        changed[:, -1] = {"duplicate asset": returns[:, 0], "cash": 0.0, "constant asset": 0.001}[quirk]
    return changed


def problem(seed, rows, assets, quirks=()):
    """Returns, and settings in which each limit has about one chance in three."""
    random = np.random.default_rng(seed)
    matrix = scenarios(rows, assets, seed).to_numpy()
    for quirk in quirks:
        matrix = distort(matrix, quirk, random)
    returns = pd.DataFrame(matrix).add_prefix("S")
    budget, short = [(1, 0), (1, 0.3), (1, 0.3), (1, 2), (0, 1), (2, 0), (0.5, 0.2)][random.integers(7)]
    settings = {"budget": budget, "max_short": short, "periods_per_year": 52}
    share, names = (budget + 2 * short) / assets, list(returns.columns)

    def chance():
        return random.random() < 0.3

    settings["min_return"] = (
        float(np.quantile(matrix.mean(axis=0), 0.7)) if chance() else random.choice([None, 0.0])
    )
    if chance():
        settings["caps"] = {1: min(1, 4 * share), 3: min(1, 9 * share)}
    if chance():
        settings["bounds"] = {"*": (-min(share, short), min(1, 3 * share)), "S0": (share / 4, None)}
    if chance():
        settings["groups"] = {name: "odd" if place % 2 else "even" for place, name in enumerate(names)}
        settings["group_bounds"] = {"odd": (0.6 * budget, 0.7 * budget + 0.1)}
    if chance():
        # Much of a Dirichlet sample this sparse is dust, as holdings are after years of drift.
        longs, shorts = random.dirichlet(np.full(assets, random.choice([0.15, 2])), 2)
        settings["holdings"] = dict(
            zip(names, (budget + short / 2) * longs - short / 2 * shorts, strict=True)
        )
        settings |= (
            {"max_turnover": random.choice([0.15, 0.6])}
            if chance() or chance()
            else {"cost_weight": 0.5, "cost_bps": 10}
        )
    index = np.median(matrix, axis=1) + 0.1 * matrix.std(axis=0).min() * random.standard_normal(rows)
    if budget and chance():
        settings |= {"index": index, "relative": True}
    if chance():
        apart = (budget * matrix.mean(axis=1) - index).std() * np.sqrt(52)
        settings |= {"index": index, "max_tracking_error": max(1e-4, random.choice([0.9, 1.3]) * apart)}
    if chance():
        settings["risk_free"] = 0.03
    return returns, settings
