"""From what the user gave for --data, --index and the side files to a Market."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from backtester.data import timing
from backtester.data.index import with_index, with_mix_as_index
from backtester.data.market import Market
from backtester.data.mix import is_mix
from backtester.data.reading.side_files import read_membership, read_signals
from backtester.data.sources import is_stored, open_source
from backtester.data.undated import ScenarioFile, as_scenarios, on_made_up_dates, with_own_index
from backtester.errors import InputError, listing
from backtester.settings import DataSettings

__all__ = ["ScenarioFile", "load_dated", "load_market"]


def load_market(settings: DataSettings, *, undated: bool = False) -> Market | ScenarioFile:
    """With `undated`, a file without dates comes back as a ScenarioFile."""
    if settings.data is None:
        raise InputError("No data was given. Add --data mib30, or --data with a file of prices.")
    if settings.index is None and (settings.index_column or settings.index_sheet):
        raise InputError("--index-column and --index-sheet describe the file of the index. Add --index.")
    notes: list[str] = []
    market = open_source(settings.data, settings, notes, "--data", intraday=bool(settings.resample))
    dated, mixed = (
        isinstance(market.prices.index, pd.DatetimeIndex),
        isinstance(settings.index, Mapping) or is_mix(settings.index),
    )
    if not dated:
        market = market if settings.index is not None and not mixed else with_own_index(market)
    if settings.index is not None and not mixed:
        market = with_index(market, settings, notes)
    if dated:
        market = _with_side_files(market, settings, notes)
        joined = settings.index is not None or settings.extra or settings.bar_dates
        market = (timing.cut if is_stored(settings.data) and not joined else timing.in_step)(
            market, settings, notes
        )
    elif undated and not mixed:
        return as_scenarios(market, settings, notes)
    else:
        market = on_made_up_dates(market, settings)
    if mixed:
        market = with_mix_as_index(market, settings.index, notes)
    return replace(
        market,
        stated_periods=settings.periods_per_year or market.stated_periods,
        warnings=tuple(dict.fromkeys([*market.warnings, *notes])),
    )


def load_dated(settings: DataSettings) -> Market:
    market = load_market(settings)
    assert isinstance(market, Market)
    return market


def _with_side_files(market: Market, settings: DataSettings, notes: list[str]) -> Market:
    side = settings.for_side_files()
    if settings.membership is not None:
        membership = read_membership(settings.membership, side, notes)
        _check_membership(membership.columns, market.prices.columns, notes)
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
