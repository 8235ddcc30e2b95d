"""Settings that are allowed, but more likely a slip of unit than meant."""

from collections.abc import Iterator

from backtester.settings import BacktestSettings, Settings, cost_levels, flag

_HIGHEST_LIKELY_RATE = 0.2


def trading_slips(settings: BacktestSettings) -> Iterator[str]:
    for name in ("cost_bps", "slippage_bps"):
        if 0 < (points := max(cost_levels(getattr(settings, name)))) < 0.1:
            yield (
                f"{flag(name)} {points:g} is in basis points, so it is only {points / 100:.10f}".rstrip("0")
                + f"% of what is traded. For {100 * points:g}%, write {1e4 * points:g}."
            )
    for name in ("cash_rate", "margin_rate", "short_fee", "fee"):
        yield from _rate_slips(name, getattr(settings, name))
    if settings.short_fee and not settings.max_short:
        yield "--short-fee has no effect without shorts. Allow them with --max-short."
    if settings.budget > 1 and not (settings.cash_rate or settings.margin_rate is not None):
        yield "Borrowing is free here, which flatters leverage. Set --margin-rate."
    if settings.cost_weight and not settings.cost_bps:
        yield "cost_weight has no effect where cost_bps is 0."


def reporting_slips(settings: Settings) -> Iterator[str]:
    if settings.risk_free != settings.cash_rate:
        yield from _rate_slips("risk_free", settings.risk_free)


def _rate_slips(name: str, rate: object) -> Iterator[str]:
    if isinstance(rate, float) and abs(rate) > _HIGHEST_LIKELY_RATE:
        yield f"{flag(name)} {rate:g} means {rate:.0%} a year. For {rate:g}%, write {rate / 100:g}."
