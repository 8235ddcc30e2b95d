"""Checking the built-in quantile strategy against the run, which no single window can do."""

import pandas as pd

from backtester.dates import typical_gap
from backtester.errors import InputError, did_you_mean, listing
from backtester.plugins import is_quantile
from backtester.study.planning.plan import Plan
from backtester.study.planning.trials import Trial
from backtester.warning import warn


def check_quantiles(plan: Plan) -> None:
    trials = [trial for trial in plan.trials if is_quantile(trial.plugin.origin, trial.plugin.name)]
    for trial in trials:
        if trial.parameters.get("q") == "spread" and trial.settings.max_short < 1:
            raise InputError(
                f"{trial.label} buys the top quantile with all of its wealth, and sells as much of the "
                "bottom one short. Add --max-short 1, and --short-fee for what borrowing the shares costs."
            )
    for name in dict.fromkeys(_signal_name(trial, plan) for trial in trials):
        _check_signal(name, plan)


def _signal_name(trial: Trial, plan: Plan) -> str:
    names = list(plan.market.extra)
    name: str | None = trial.parameters.get("signal")
    if not names:
        raise InputError(
            f"{trial.label} ranks the assets by a signal. Give its table with --extra NAME=PATH."
        )
    if name is None and len(names) == 1:
        return names[0]
    if name is None or name not in names:
        raise InputError(
            f"{trial.label}: name one of the --extra tables ({listing(names)}), "
            f"as in quantile:signal={names[0]}.{did_you_mean(name or '', names)}"
        )
    return name


def _check_signal(name: str, plan: Plan) -> None:
    table, assets = plan.market.extra[name], plan.history.assets
    if not table.columns.isin(assets).any():
        raise InputError(
            f"--extra {name} has {listing(table.columns, 3)}, and none of the assets ({listing(assets, 3)}). "
            "For quantile, give it a column for each asset, spelled as in the data."
        )
    run = plan.history.dates[plan.period.first_trade : plan.period.end + 1]
    table = table.loc[: run[-1], table.columns.isin(assets)].dropna(how="all")
    if table.empty:
        raise InputError(f"--extra {name} has no value up to {run[-1]:%Y-%m-%d}, when the run ends.")

    dates = pd.DatetimeIndex(table.index)
    run = run[run >= dates[0]]
    ages = (run - dates[dates.searchsorted(run, side="right") - 1]).days
    stalest = run[int(ages.argmax())]
    if ages.max() > max(31, 3 * typical_gap(dates)):
        warn(
            "forecast-coverage",
            f"On {stalest:%Y-%m-%d} the last row of --extra {name} is {ages.max():,} days old. "
            "quantile ranks by such a row unless its max_age forbids it.",
        )
    if 2 * table.count().sum() < table.ffill(limit_area="inside").count().sum():
        warn(
            "forecast-coverage",
            f"Most cells of --extra {name} are blank, and quantile ranks only the assets with a value in the "
            "last row. If a value stands until the next, fill it forward.",
        )
