"""Seeded problems with awkward scenarios and any mix of limits."""

from dataclasses import replace

import numpy as np
import pandas as pd
from support import scenarios

from backtester import FactorModel, Window
from backtester.engine import Mandate, WindowData, limits_of, method_of
from backtester.engine.mandate import Intercepted
from backtester.settings import Limiting
from backtester.solver import TradeLimit, solve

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


def factor_model(names, seed=0, factors=3):
    """A FactorModel, and the same covariance as a table."""
    random = np.random.default_rng(seed)
    loadings = pd.DataFrame(random.normal(0.3, 0.5, (len(names), factors)), index=names)
    roots = random.normal(0, 0.01, (factors, factors))
    specific = pd.Series(random.uniform(0.01, 0.04, len(names)) ** 2, index=names)
    table = loadings @ (roots @ roots.T) @ loadings.T + np.diag(specific)
    return FactorModel(loadings, roots @ roots.T, specific), table


def forecast_problem(seed, rows, assets):
    """`problem`, with any mix of forecasts, a covariance and dated limits, over two assets more."""
    returns, settings = problem(seed, rows, assets)
    random = np.random.default_rng([seed, 1])
    names = pd.Index([*returns.columns, "X", "Y"])[random.permutation(assets + 2)]
    budget, short = settings["budget"], settings["max_short"]
    share = (budget + 2 * short) / assets
    own = {}

    def chance(of=0.4):
        return random.random() < of

    def by_asset(low, high):
        return pd.Series(random.uniform(low, high, len(names)), index=names)

    if chance(0.7):
        own["expected"] = by_asset(-0.002, 0.008)
        if chance():
            own["expected"] = own["expected"].drop("S1")
        if settings["min_return"]:
            settings["min_return"] = 0.003
    deviation = returns.mean(axis=1).std()
    if chance(0.6):
        model, own["covariance"] = factor_model(names, seed)
        own["given"] = model if chance(0.6) else own["covariance"]
        deviation = np.sqrt(own["covariance"].to_numpy().mean())
    if chance():
        own["bounds"] = (by_asset(-3 * share, 0) if chance() else None, by_asset(1.5 * share, 4 * share))
    if chance(0.6):
        own["exposures"] = {"beta": (by_asset(0.5, 1.5), 0.95 * budget - 0.02, 1.05 * budget + 0.02)}
        if chance():
            own["exposures"]["size"] = (by_asset(-1e4, 1e4), 0.0, 0.0 if chance() else None)
    if chance():
        settings["max_volatility"] = random.choice([0.9, 1.4]) * max(budget, 0.5) * deviation * np.sqrt(52)
    if (budget == 1 and chance(0.6)) or ("covariance" in own and settings.get("relative")):
        members = by_asset(0.5, 1.5).drop("Y") * np.where(names.drop("Y") == "X", 0.2, 1)
        own["index_weights"] = members / members.sum()
        if chance():
            settings["max_active"] = 1.6 / assets
        if chance():
            settings.setdefault("groups", {name: f"G{place % 3}" for place, name in enumerate(names)})
            settings["max_group_active"] = 0.08
        if chance():
            settings["max_tracking_error"] = random.choice([0.04, 0.08])
    return returns, own, settings


def window_of(returns, run=None, *, memory=None, **settings):
    """A window and its mandate. `run` has the window's dated data."""
    held = np.array([settings.get("holdings", {}).get(name, 0.0) for name in returns.columns])
    limiting = Limiting(**{key: value for key, value in settings.items() if key in Limiting.model_fields})
    periods = settings.get("periods_per_year", 52)
    data = WindowData(
        returns,
        index=settings.get("index"),
        periods_per_year=periods,
        risk_free=(1 + settings.get("risk_free", 0.0)) ** (1 / periods) - 1,
        **(run or {}),
    )
    mandate = Mandate(
        limits=limits_of(limiting, settings.get("cost_bps", 0.0)),
        method=method_of(limiting),
        assets=returns.columns,
        held=held,
        memory=memory,
    )
    return Window(data, mandate, {}), mandate, data


def solve_forecast_problem(returns, spec, own, **settings):
    window, _, _ = window_of(returns, {"index_weights": own.get("index_weights")}, **settings)
    return window.optimize(
        spec,
        expected=own.get("expected"),
        covariance=own.get("given"),
        bounds=own.get("bounds"),
        exposures=own.get("exposures"),
    )


def with_impact(settings, names, seed):
    """Impact from slight to crushing, which some assets may lack, and at times a limit on each trade."""
    random = np.random.default_rng([seed, 2])
    settings = dict(settings)
    impacts = random.choice([1e-4, 1e-2, 0.1]) * random.lognormal(0, 1, len(names))
    if random.random() < 0.3:
        impacts[random.random(len(names)) < random.choice([0.08, 0.5])] = 0.0
    settings["impacts"] = impacts
    if "holdings" not in settings and (random.random() < 0.7 or not settings["budget"]):
        longs, shorts = random.dirichlet(np.ones(len(names)), 2)
        half = settings["max_short"] / 2
        settings["holdings"] = dict(
            zip(names, (settings["budget"] + half) * longs - half * shorts, strict=True)
        )
    if random.random() < 0.3:
        settings["max_trades"] = random.uniform(0.5, 4, len(names)) / len(names)
    return settings


def solve_with_impact(returns, spec, own=None, customise=None, **settings):
    """As `solve_forecast_problem`, with `impacts` and `max_trades` given in weights, by position."""
    own = own or {}
    window, mandate, _ = window_of(returns, {"index_weights": own.get("index_weights")}, **settings)
    mandate.intercept = True
    try:
        window.optimize(
            spec,
            expected=own.get("expected"),
            covariance=own.get("given"),
            bounds=own.get("bounds"),
            exposures=own.get("exposures"),
            customise=customise,
        )
    except Intercepted as posed:
        task = posed.task
    region = replace(task.problem.region, held=mandate.held, impact=settings["impacts"])
    if "max_trades" in settings:
        lower, upper = region.held - settings["max_trades"], region.held + settings["max_trades"]
        region = region.adding(TradeLimit("max_participation 0.1", np.arange(region.size), lower, upper))
    return solve(task.changed(region=region).with_min_return(mandate.limits.min_return))
