"""Settings that are allowed, but more likely a slip of unit than meant."""

from backtester.settings import BacktestSettings, Settings, cost_levels, flag
from backtester.warning import warn

_HIGHEST_LIKELY_RATE = 0.2
_HIGHEST_LIKELY_IMPACT = 5


def warn_of_trading(settings: BacktestSettings) -> None:
    for name in ("cost_bps", "slippage_bps"):
        if 0 < (points := max(cost_levels(getattr(settings, name)))) < 0.1:
            warn(
                "setting-unit",
                f"{flag(name)} {points:g} is in basis points, so it is only {points / 100:.10f}".rstrip("0")
                + f"% of what is traded. For {100 * points:g}%, write {1e4 * points:g}.",
            )
    for name in ("cash_rate", "margin_rate", "short_fee", "fee"):
        _warn_of_rate(name, getattr(settings, name))
    if settings.short_fee and not settings.max_short:
        warn("no-effect", "--short-fee has no effect without shorts. Allow them with --max-short.")
    if settings.budget > 1 and not (settings.cash_rate or settings.margin_rate is not None):
        warn("free-trading", "Borrowing is free here, which flatters leverage. Set --margin-rate.")
    if settings.cost_weight and not (settings.cost_bps or settings.impact):
        warn("no-effect", "cost_weight has no effect where cost_bps is 0.")
    if settings.impact > _HIGHEST_LIKELY_IMPACT:
        warn(
            "setting-unit",
            f"--impact {settings.impact:g} is not in basis points: trading a row's whole volume would cost "
            f"{settings.impact:g} standard deviations. A usual value is 1.",
        )


def warn_of_reporting(settings: Settings) -> None:
    if settings.risk_free != settings.cash_rate:
        _warn_of_rate("risk_free", settings.risk_free)


def _warn_of_rate(name: str, rate: object) -> None:
    if isinstance(rate, float) and abs(rate) > _HIGHEST_LIKELY_RATE:
        warn(
            "setting-unit",
            f"{flag(name)} {rate:g} means {rate:.0%} a year. For {rate:g}%, write {rate / 100:g}.",
        )
