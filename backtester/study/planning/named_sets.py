"""What named data sets bring to a run beside prices: groups, a rate, inflation and factors."""

from dataclasses import replace

from backtester.data import Market, currency_of_set, is_excess, side_tables_of
from backtester.settings import RATES, Settings, flag
from backtester.study.config import Request
from backtester.warning import warn


def with_groups_of_data(request: Request) -> Request:
    data = request.settings.get("data")
    if "groups" in request.settings or "groups" not in side_tables_of(data):
        return request
    return replace(request, settings={**request.settings, "groups": data})


def warn_of_unused_rate(settings: Settings, market: Market) -> None:
    if "rate" in side_tables_of(settings.data) and not any(map(is_excess, market.prices.columns)):
        warn(
            "no-rate",
            f"Cash earns nothing here, and Sharpe ratios are over 0. {settings.data} has the rate of bills: "
            f"add --cash-rate '{settings.data}' to use it for both.",
        )


def warn_of_foreign_tables(settings: Settings, market: Market) -> None:
    for setting in (*RATES, "inflation", "factors"):
        given = getattr(settings, setting)
        currency = currency_of_set(given) if side_tables_of(given) else ""
        if currency and market.currency and currency != market.currency:
            warn(
                "currencies",
                f"{flag(setting)} '{given}' is for {currency}, and the run is in {market.currency}. "
                f"It is not converted. Give one for {market.currency}.",
            )
