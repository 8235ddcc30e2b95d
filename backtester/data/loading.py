"""From what the user gave for --data, --index and the side files to a Market."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from backtester.data import timing
from backtester.data.choosing import on_rows_of_assets, without
from backtester.data.excess import doubt_excess, doubt_rate_levels, doubt_rates_as_assets, held_rate_warning
from backtester.data.index import columns_for, is_mixed, with_index, with_mix_as_index
from backtester.data.market import Market
from backtester.data.reading.choice import Choice
from backtester.data.reading.side_files import read_membership, read_signals
from backtester.data.sources import is_stored, open_source
from backtester.data.undated import ScenarioFile, as_scenarios, on_made_up_dates, with_own_index
from backtester.errors import InputError, listing
from backtester.settings import DataSettings

__all__ = ["ScenarioFile", "load_dated", "load_market"]


def load_market(
    settings: DataSettings, *, undated: bool = False, rate_columns: Collection[str] = ()
) -> Market | ScenarioFile:
    """With `undated`, a file without dates comes back as a ScenarioFile.

    Those of `rate_columns` that are columns of the data go from the assets to `Market.rate_levels`.
    """
    if settings.data is None:
        raise InputError("No data was given. Add --data mib30, or --data with a file of prices.")
    if settings.index is None and (settings.index_column or settings.index_sheet):
        raise InputError("--index-column and --index-sheet describe the file of the index. Add --index.")
    notes: list[str] = []
    choice = Choice(
        settings.assets, settings.exclude or (), also=[*columns_for(settings.index), *rate_columns]
    )
    market = open_source(settings.data, settings, notes, "--data", choice, intraday=bool(settings.resample))
    rates = [name for name in dict.fromkeys(rate_columns) if name in market.prices.columns]
    # These are cut and resampled with the assets, and taken out at the end.
    aside = {*choice.borrowed, *rates}
    dated = isinstance(market.prices.index, pd.DatetimeIndex)
    mixed = is_mixed(settings.index)

    if settings.index is not None and not mixed:
        market = with_index(market, settings, rates, notes)
    elif not dated:
        market = with_own_index(market, list(choice.offered))
    if aside or choice.is_made:
        market = on_rows_of_assets(market, aside)
    if dated:
        market = _with_side_files(market, settings, aside, choice, notes)
        market = _on_its_dates(market, settings, notes)
    elif undated and not mixed:
        return as_scenarios(market, settings, notes, aside, rates)
    else:
        market = on_made_up_dates(market, settings)
    if mixed:
        market = with_mix_as_index(market, settings.index, notes)
    market = without(market, aside, rates) if aside else replace(market, rate_levels={})

    # A Market has been through this, perhaps with --assets to settle it.
    if market.compounded and not isinstance(settings.data, Market):
        doubt_rates_as_assets(market.returns, choice.named(market.prices.columns), notes)
    doubt_excess(market, notes)
    doubt_rate_levels(market, notes)
    return replace(
        market,
        stated_periods=settings.periods_per_year or market.stated_periods,
        warnings=tuple(dict.fromkeys([*_still_true(market, aside, choice), *notes])),
    )


def load_dated(settings: DataSettings, *, rate_columns: Collection[str] = ()) -> Market:
    market = load_market(settings, rate_columns=rate_columns)
    assert isinstance(market, Market)
    return market


def _still_true(market: Market, aside: Collection[str], choice: Choice) -> list[str]:
    """Its earlier warnings, but for those whose advice to leave a column out has now been taken."""
    settled = set(map(held_rate_warning, [*aside, *choice.left_out()]))
    return [warning for warning in market.warnings if warning not in settled]


def _on_its_dates(market: Market, settings: DataSettings, notes: list[str]) -> Market:
    joined = settings.index is not None or settings.extra or settings.bar_dates
    if is_stored(settings.data) and not joined:
        return timing.cut(market, settings, notes)
    return timing.in_step(market, settings, notes)


def _with_side_files(
    market: Market, settings: DataSettings, aside: Collection[str], choice: Choice, notes: list[str]
) -> Market:
    side = settings.for_side_files()
    if settings.membership is not None:
        membership = read_membership(settings.membership, side, notes)
        members = membership.columns.drop([*aside, *choice.left_out()], errors="ignore")
        assets = market.prices.columns.drop(list(aside), errors="ignore")
        if members.empty:
            raise InputError("--assets and --exclude leave none of the members in --membership. Keep some.")
        _check_membership(members, assets, notes)
        market = replace(market, membership=membership)
    extra = {
        name: read_signals(source, side, notes, f"--extra {name}", settings.close_time)
        for name, source in settings.extra.items()
    }
    return replace(market, extra={**market.extra, **extra})


def _check_membership(members: pd.Index, assets: pd.Index, notes: list[str]) -> None:
    if not members.isin(assets).any():
        raise InputError(
            f"None of the members ({listing(members, 3)}) is in the data ({listing(assets, 3)}). "
            "Spell them alike."
        )
    if len(unpriced := members.difference(assets)):
        notes.append(
            f"Members without prices cannot be held, so survivorship bias remains: {listing(unpriced)}."
        )
    if len(outsiders := assets.difference(members)):
        notes.append(f"Never members, so never held: {listing(outsiders)}.")
