"""Which currency each asset and the index are in, and bringing them into the run's."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from backtester.data.exchange import ExchangeRates, major, read_exchange_rates
from backtester.data.market import Market, told
from backtester.data.rows import doubt_start_dates
from backtester.errors import InputError, did_you_mean, listing
from backtester.settings import EVERY, DataSettings, currency_code
from backtester.warning import warn

# In --currencies this stands for the index, whatever its name.
_INDEX = "index"
# A Yahoo fetch that converted nothing says so in its caveats.
_IGNORED = "Exchange rates are ignored"


def with_currencies(market: Market, settings: DataSettings) -> Market:
    """With --currencies recorded. A name overrules what the data state, and * is for the rest."""
    given, stated = settings.currencies, market.currencies
    if market.index is not None and not market.currency:
        market = replace(market, index_currency=index_currency(market, _own_index_currency(market), settings))
    if not given:
        return market
    known = {name: code for name, code in stated.items() if currency_code(code)}
    assets = market.prices.columns
    rest = dict.fromkeys(assets.difference(list(known)), given[EVERY]) if EVERY in given else {}
    said = rest | {name: given[name] for name in assets if name in given}
    if market.currency:
        _refuse_others(market, said)
        return market
    if differing := [name for name in said if known.get(name, said[name]) != said[name]]:
        each = listing(f"{name} in {known[name]}" for name in differing)
        warn("currencies", f"--currencies overrules the data, which have {each}.", assets=differing)
    if EVERY in given and not rest and given[EVERY] not in known.values():
        warn(
            "currencies",
            f"No asset was taken to be in {given[EVERY]}, as the data state the currency of each: "
            f"{_by_currency(known)}. To overrule that, name them in --currencies.",
        )
    return replace(market, currencies={**stated, **said})


def index_currency(market: Market, stated: str, settings: DataSettings) -> str:
    """Of an index that has not been converted, given what its source states. Empty if it is unknown."""
    assert market.index is not None
    given, name = settings.currencies, str(market.index.name)
    candidates = [given.get(_INDEX), given.get(name), stated, market.currencies.get(name), given.get(EVERY)]
    return next(filter(None, candidates), "")


def _own_index_currency(market: Market) -> str:
    """Release 1.1 stored it only in a caveat."""
    said = re.search(r"The index is in (\w{3}) ", " ".join(market.caveats))
    return market.index_currency or (said[1] if said else "")


def _refuse_others(market: Market, said: dict[str, str]) -> None:
    for name, code in said.items():
        if code != (taken := market.currencies.get(name, market.currency)):
            raise InputError(
                f"{market.name} is in {market.currency} already, and {name} was taken to be quoted in "
                f"{taken}, not {code}. Leave out --currencies, or give the prices as they were."
            )


def check_currency_names(market: Market, settings: DataSettings, others: Collection[str]) -> None:
    """`others` are columns of the data that are not among its assets."""
    if not settings.currencies or market.currency:
        return
    names = [*map(str, market.prices.columns), *others, EVERY, _INDEX]
    if market.index is not None:
        names.append(str(market.index.name))
    if unknown := sorted(settings.currencies.keys() - names):
        hint = did_you_mean(unknown[0], names) or " Check the spelling."
        raise InputError(f"--currencies names {listing(unknown)}, which {market.name} does not have.{hint}")


def in_run_currency(market: Market, settings: DataSettings, rates: Collection[str]) -> Market:
    """As --currency asks. The columns that are `rates` of interest stay as they are."""
    target = settings.currency
    if target is None:
        return market
    assets = [name for name in market.prices.columns if name not in rates]
    if settings.fx is not None and not (market.currency or market.currencies or market.index_currency):
        raise InputError(
            f"{market.name} does not say which currencies it is in, so --fx has nothing to convert. "
            "Add --currencies, as in --currencies SPY=USD."
        )
    quoted_in = {name: market.currencies.get(name, target) for name in rates}
    if foreign := {name: code for name, code in quoted_in.items() if code != target}:
        warn(
            "currencies",
            f"A rate of interest is not converted, so {_by_currency(foreign)} is used as if it were earned "
            f"in {target}. Give a rate for {target}.",
        )
    exchange = ExchangeRates({})
    if settings.fx is not None:
        exchange = read_exchange_rates(settings.fx, settings.for_side_files())
        doubt_start_dates(market, exchange.dates, settings, "--fx")
    return converted(market, assets, target, exchange)


def converted(market: Market, assets: Collection[str], target: str, exchange: ExchangeRates) -> Market:
    """Each price at the last rate known on its date."""
    sources = _currencies_now(market, assets, target)
    foreign = {name: code for name, code in sources.items() if code != target}
    if foreign:
        market = _with_assets_converted(market, foreign, target, exchange)
        market = told(market, f"Converted to {target}: {_by_currency(foreign)}.")
    if market.index is not None:
        source = market.index_currency or _assumed_for_index(market, target)
        if source != target:
            market = replace(market, index=_index_converted(market, source, target, exchange))
            market = told(market, f"The index was converted from {source} to {target}.")
    return replace(
        market,
        currency=target,
        index_currency="" if market.index is None else target,
        caveats=tuple(caveat for caveat in market.caveats if _IGNORED not in caveat),
    )


def _currencies_now(market: Market, assets: Collection[str], target: str) -> dict[str, str]:
    if market.currency:
        return dict.fromkeys(assets, market.currency)
    stated = {name: market.currencies[name] for name in assets if name in market.currencies}
    if unclear := {name: sign for name, sign in stated.items() if not currency_code(sign)}:
        raise InputError(
            f"{market.name} has {_by_currency(unclear)}, which is not one known currency. "
            "Say which it is with --currencies."
        )
    if unknown := [name for name in assets if name not in stated]:
        warn(
            "currencies",
            f"Taken to be in {target}, as nothing says otherwise: {listing(unknown)}. "
            f"To confirm it, add '*={target}' to --currencies.",
            assets=unknown,
        )
    return stated


def _assumed_for_index(market: Market, target: str) -> str:
    usual = market.currency or target
    quoted_in = {major(market.currencies.get(name, usual))[0] for name in market.prices.columns}
    assumed = quoted_in.pop() if len(quoted_in) == 1 else usual
    if market.currencies or usual != target:
        warn(
            "currencies",
            f"The index was taken to be in {assumed}. To confirm it, add {_INDEX}={assumed} to --currencies.",
        )
    return assumed


def _with_assets_converted(
    market: Market, foreign: dict[str, str], target: str, exchange: ExchangeRates
) -> Market:
    prices = market.prices
    dates, factors = pd.DatetimeIndex(prices.index), np.ones(prices.shape)
    for source in dict.fromkeys(foreign.values()):
        own = prices.columns.isin([name for name, code in foreign.items() if code == source])
        quoted = prices.loc[:, own].notna().any(axis=1).to_numpy()
        factors[:, own] = exchange.factors(source, target, dates, quoted)[:, None]
    return replace(
        market,
        prices=prices * factors,
        money_traded=None if market.money_traded is None else market.money_traded * factors,
        share_prices=None if market.share_prices is None else market.share_prices * factors,
    )


def _index_converted(market: Market, source: str, target: str, exchange: ExchangeRates) -> "pd.Series[float]":
    """An index may reach far beyond the prices, and needs no rates there."""
    assert market.index is not None
    dates, rows = pd.DatetimeIndex(market.index.index), market.prices.index
    needed = np.asarray((dates >= rows[0]) & (dates <= rows[-1]))
    return (market.index * exchange.factors(source, target, dates, needed)).dropna()


def doubt_mixture(market: Market) -> None:
    if any(_IGNORED in caveat for caveat in market.caveats):
        return
    held = {name: market.currency or major(code)[0] for name, code in market.currencies.items()}
    codes = {market.currency} if market.currency else set(held.values())
    remedy = (
        "Nothing was converted, so the returns leave out the moves of the exchange rates. "
        "Add --currency and --fx"
    )
    if len(codes) > 1:
        warn(
            "currencies",
            f"{market.name} mixes currencies: {_by_currency(held)}. {remedy}, or keep the assets of one "
            "currency with --assets.",
        )
        return
    index = "" if market.index is None else market.index_currency
    if codes and index and index not in codes and major(index)[0] not in codes:
        warn("currencies", f"The index is in {index}, and the assets are in {codes.pop()}. {remedy}.")


def _by_currency(currencies: dict[str, str]) -> str:
    assets: dict[str, list[str]] = {}
    for name, code in currencies.items():
        assets.setdefault(code, []).append(name)
    return "; ".join(f"{listing(names, 3)} in {code}" for code, names in assets.items())
