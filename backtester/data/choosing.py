"""Which of a market's columns are its assets, and which are set aside as a rate or for the index."""

from collections.abc import Collection
from dataclasses import replace

from backtester.data.market import Market
from backtester.data.reading.choice import Choice
from backtester.errors import InputError


def chosen_from(market: Market, choice: Choice) -> Market:
    """For a market that was read before. A column that it has set aside as a rate can be that again."""
    rates = {name: levels for name, levels in market.rate_levels.items() if name in choice.also}
    if rates:
        market = replace(market, prices=market.prices.assign(**rates))
    if not choice.is_made:
        return market
    kept = choice.to_read(list(market.prices.columns))
    choice.check(f"The data set {market.name}")
    market = only(market, kept)
    return replace(market, how_read=choice.told(market.how_read))


def only(market: Market, names: Collection[str]) -> Market:
    kept = list(names)
    stale = None if market.stale is None else market.stale.reindex(columns=kept, fill_value=False)
    if stale is not None and not stale.to_numpy().any():
        stale = None
    currencies = {name: currency for name, currency in market.currencies.items() if name in kept}
    return replace(market, prices=market.prices[kept], stale=stale, currencies=currencies)


def on_rows_of_assets(market: Market, aside: Collection[str]) -> Market:
    """Without the rows on which only columns that are no assets have a value."""
    assets = market.prices.drop(columns=list(aside), errors="ignore")
    quoted = assets.notna().any(axis=1)
    if not quoted.any():
        raise InputError(
            f"{market.name} has no asset to hold beside the index and the rate. "
            "Give more columns, or check --assets and --exclude."
        )
    stale = None if market.stale is None else market.stale.loc[quoted]
    return replace(market, prices=market.prices.loc[quoted], stale=stale)


def without(market: Market, aside: Collection[str], rates: list[str]) -> Market:
    """The assets alone, with the levels of the `rates` beside them."""
    levels = market.prices.reindex(columns=rates)
    market = on_rows_of_assets(market, aside)
    market = only(market, [name for name in market.prices.columns if name not in aside])
    said = [f"The column '{name}' is a rate, and no asset." for name in rates]
    said = [sentence for sentence in said if sentence not in market.how_read]
    return replace(
        market,
        rate_levels={name: levels.loc[market.prices.index, name] for name in rates},
        how_read=" ".join([market.how_read, *said]).strip(),
    )
