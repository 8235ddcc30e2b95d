"""Messages are written with flags. In Python they name keywords, and other tools' words point to ours."""

import functools
import re
import typing
from collections.abc import Callable, Sequence
from typing import ParamSpec, TypeVar

from backtester.errors import BacktestError, did_you_mean
from backtester.settings.backtest import Settings
from backtester.settings.output import Output
from backtester.settings.portfolio import FrontierSettings
from backtester.settings.spelling import flag

_ELSEWHERE = {
    "index": "benchmark benchmarks bench benchmark_rets market",
    "cost_bps": "fees cost costs commission commissions transaction_cost transaction_costs tc bps",
    "fee": "management_fee management_fees expense_ratio ter",
    "fixed_fee": "fixed_fees",
    "slippage_bps": "slippage spread",
    "impact": "market_impact price_impact",
    "max_participation": "participation participation_rate volume_limit",
    "capital": "aum init_cash initial_cash cash initial_capital initial_value starting_capital",
    "window": "lookback lookback_period train_size train_window history",
    "rebalance": "freq frequency test_size rebalance_freq rebalance_frequency rebalancing step",
    "risk_free": "rf risk_free_rate riskfree",
    "periods_per_year": "annualized_factor annualization_factor trading_days",
    "jobs": "n_jobs workers processes",
    "bounds": "weight_bounds max_weight max_weights min_weight min_weights",
    "max_holdings": "cardinality max_assets n_assets",
    "max_short": "allow_short allow_shorts short shorts long_only",
    "budget": "leverage",
    "band": "threshold tolerance drift",
    "lag": "delay purged_size",
    "start": "start_date",
    "end": "end_date",
    "data": "prices price",
    "strategy": "model estimator weights",
    "expected": "mu expected_returns forecast forecasts",
    "index_weights": "benchmark_weights",
    "covariance": "cov cov_matrix",
    "flows": "cashflows cash_flows contribution contributions deposits withdrawal withdrawals",
    "inflation": "cpi",
    "seed": "random_state",
    "out": "output output_dir",
}
_OURS = {word: ours for ours, words in _ELSEWHERE.items() for word in words.split()}
# Commands in backticks keep their flags.
_FLAG = re.compile(
    r"`[^`]*`|(?<![^\s(])(--[a-z][a-z-]*)(?![\w/])(?: (?!--)('[^']*'|[^\s,;()]*[^\s,;().:]|[.,](?!\S)))?"
)

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def our_word(name: str, known: Sequence[str]) -> str | None:
    """The setting that another tool's word stands for."""
    ours = _OURS.get(name.lstrip("-").replace("-", "_").lower())
    return ours if ours in known else None


def unknown_setting(name: str, known: Sequence[str]) -> str:
    if ours := our_word(name, known):
        field = _fields().get(ours)
        hint = f" Here it is '{ours}'.{f' {field.description}' if field else ''}"
    elif name in ("customise", "customize"):
        hint = (
            " It belongs to window.optimize, so make the strategy a function: "
            "lambda window: window.optimize(CVaR(0.05), customise=rules)."
        )
    else:
        spec = f" A strategy's own parameter goes in its spec, as in NAME:{name}=VALUE."
        hint = did_you_mean(name, known, 0.7) or spec
    return f"Unknown setting '{name}'.{hint}"


def in_keywords(text: str) -> str:
    return _FLAG.sub(_as_keyword, text)


def speaking_keywords(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    @functools.wraps(function)
    def translated(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        try:
            return function(*arguments, **keywords)
        except BacktestError as error:
            error.args = (in_keywords(str(error)),)
            raise

    return translated


@functools.cache
def _fields() -> dict[str, typing.Any]:
    return FrontierSettings.model_fields | Settings.model_fields | Output.model_fields


@functools.cache
def _names() -> dict[str, str]:
    return {flag(name): name for name in (*_fields(), "strategy", "config", "sweep", "export")}


def _as_keyword(match: re.Match[str]) -> str:
    given, word = match[1], match[2] or ""
    name = _names().get(given) or _names().get((given or "").replace("--no-", "--"))
    if name is None:
        return match[0]
    annotation = _fields()[name].annotation if name in _fields() else str
    kinds = (annotation, *typing.get_args(annotation))
    rest = f" {word}" if word else ""
    if bool in kinds:
        return f"{name}={given in _names()}{rest}"
    choices = [
        choice
        for kind in kinds
        if typing.get_origin(kind) is typing.Literal
        for choice in typing.get_args(kind)
    ]
    if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?|[A-Z]+|'.*'", word):
        return f"{name}={word}"
    if word == "none" and word not in choices:
        return f"{name}=None"
    return (
        f"{name}='{word}'"
        if word in choices or re.search(r"[\d_./=]|-(start|end)$", word)
        else f"`{name}`{rest}"
    )
