"""Settings that are allowed, but more likely a slip of unit than meant."""

from collections.abc import Iterator

from backtester.settings import BacktestSettings, Settings
from backtester.settings.spelling import flag

_HIGHEST_LIKELY_RATE = 0.2


def trading_slips(settings: BacktestSettings) -> Iterator[str]:
    for name in ("cost_bps", "slippage_bps"):
        if 0 < (points := getattr(settings, name)) < 0.1:
            yield (
                f"{flag(name)} {points:g} is in basis points, so it is only {points / 100:.10f}".rstrip("0")
                + f"% of what is traded. For {100 * points:g}%, write {1e4 * points:g}."
            )
    yield from _rate_slips("cash_rate", settings.cash_rate)
    if settings.cost_weight and not settings.cost_bps:
        yield "cost_weight has no effect where cost_bps is 0."


def reporting_slips(settings: Settings) -> Iterator[str]:
    yield from _rate_slips("risk_free", settings.risk_free)


def _rate_slips(name: str, rate: float) -> Iterator[str]:
    if abs(rate) > _HIGHEST_LIKELY_RATE:
        yield f"{flag(name)} {rate:g} means {rate:.0%} a year. For {rate:g}%, write {rate / 100:g}."
