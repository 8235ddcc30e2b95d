"""A run's flows and inflation: read before it starts, and judged once its returns are known."""

import numpy as np
import pandas as pd

from backtester.arrays import growth_of_one
from backtester.dates import Calendar
from backtester.errors import InputError, count, listing
from backtester.savings import (
    Accounts,
    SavingsPlan,
    check_capital,
    check_length,
    check_rules,
    methods_for,
    read_plan,
)
from backtester.settings import BacktestSettings, Span, flag
from backtester.study.planning.plan import Plan
from backtester.study.planning.trials import Trial
from backtester.warning import warn

# With fewer spans that do not overlap, a projection is little more than an anecdote.
_FEWEST_SPANS = 3


def savings_of(plan: Plan) -> SavingsPlan:
    settings = plan.settings
    calendar = plan.history.calendar.between(plan.period.first_trade, plan.period.end)
    if isinstance(settings.inflation, str) and settings.inflation in plan.market.prices.columns:
        raise InputError(
            f"The price index '{settings.inflation}' would be held as an asset. Leave it out with --exclude."
        )
    side = settings.for_side_files()
    savings = read_plan(settings.flows, settings.inflation, side, calendar, settings.data)
    years = Span.parse(settings.project).size if settings.project else None
    check_rules(savings, calendar.dates, years)
    for trial in plan.trials:
        check_capital(savings, trial.settings.capital)
        if trial.settings.capital == 0 and (sized := _settings_of_size(trial.settings)):
            raise InputError(
                f"{listing(sized)} cannot be worked out for --capital 0, as flows do not reach the trades. "
                "Give a capital near the usual balance, or state such costs with --cost-bps."
            )
    if savings.has_flows and has_unstated_capital(plan):
        warn(
            "setting-unit",
            f"The balance starts at {settings.capital:,.0f}, as no --capital was given. "
            "To save from nothing, add --capital 0.",
        )
    if years:
        _check_projection(calendar, years)
    return savings


def has_unstated_capital(plan: Plan) -> bool:
    is_common = all(trial.settings.capital == plan.settings.capital for trial in plan.trials)
    return is_common and "capital" not in plan.settings.model_fields_set


def warn_of_accounts(accounts: Accounts, returns: pd.DataFrame, trials: list[Trial]) -> None:
    for trial in trials:
        if trial.label not in returns:
            continue
        if date := accounts.ran_out(trial.label):
            warn(
                "ran-out",
                f"The money ran out on {date:%Y-%m-%d}. Withdrawals of "
                f"{accounts.unpaid[trial.label].sum():,.0f} in all were not paid.",
                strategy=trial.label,
            )
        if sized := _settings_of_size(trial.settings):
            traded = growth_of_one(returns[trial.label].to_numpy(), trial.settings.capital)
            ratios = accounts.balance[trial.label].to_numpy()[traded > 0] / traded[traded > 0]
            warn(
                "account-size",
                f"The trades were sized for --capital without the flows, so {listing(sized)} saw the wrong "
                f"account. The balance was {np.min(ratios):.2g} to {np.max(ratios):,.3g} times as large.",
                strategy=trial.label,
            )


def _settings_of_size(settings: BacktestSettings) -> list[str]:
    """The flags whose effect depends on how much money there is."""
    names = ["fixed_fee", "impact", "max_participation"]
    if settings.execution == "orders":
        names.insert(0, "lot")
    return [flag(name) for name in names if getattr(settings, name)]


def _check_projection(calendar: Calendar, years: int) -> None:
    methods = methods_for(calendar, years)
    if not methods:
        check_length(calendar, years, "bootstrap")
    length = f"The run covers {calendar.years:.1f} years"
    if "history" not in methods:
        warn(
            "projection",
            f"{length}, so no start has {count(years, 'year')} after it. The projection is only simulated, "
            "and takes that short past for typical.",
        )
    elif calendar.years < _FEWEST_SPANS * years:
        warn(
            "projection",
            f"{length}, or only {calendar.years / years:.1f} independent spans of {count(years, 'year')}. "
            "The projection may miss a worse one.",
        )
