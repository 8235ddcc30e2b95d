"""From what the user gave for --data, --index and the side files to a Market."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from backtester.data import timing
from backtester.data.choosing import on_rows_of_assets, without
from backtester.data.currencies import check_currency_names, doubt_mixture, in_run_currency, with_currencies
from backtester.data.dividends import ending_at_share_prices, with_dividends, with_known_adjustments
from backtester.data.excess import (
    doubt_excess_assets,
    doubt_excess_index,
    doubt_rate_levels,
    doubt_rates_as_assets,
)
from backtester.data.forecasts import with_forecasts, with_index_drift
from backtester.data.index import columns_for, is_mixed, with_index, with_mix_as_index, without_index
from backtester.data.market import Market, warnings_of
from backtester.data.reading.choice import Beside, Choice, Field
from backtester.data.reading.side_files import read_membership, read_signals
from backtester.data.rows import trimmed
from backtester.data.sources import is_stored, moments_in, open_source
from backtester.data.undated import ScenarioFile, as_scenarios, on_made_up_dates, with_own_index
from backtester.data.volume import check_volume, with_volume
from backtester.errors import InputError, listing
from backtester.settings import DataSettings
from backtester.warning import Caution, collecting, in_order, pass_on, warn

__all__ = ["ScenarioFile", "load_dated", "load_market"]


def load_market(
    settings: DataSettings, *, undated: bool = False, rate_columns: Collection[str] = ()
) -> Market | ScenarioFile:
    """With `undated`, a file without dates comes back as a ScenarioFile.

    Those of `rate_columns` that are columns of the data go from the assets to `Market.rate_levels`.
    """
    with collecting() as raised:
        read = _load(settings, undated, rate_columns)
    return replace(read, warnings=tuple(in_order(raised, settings.ignore_warning)))


def load_dated(settings: DataSettings, *, rate_columns: Collection[str] = ()) -> Market:
    try:
        market = load_market(settings, rate_columns=rate_columns)
    except InputError:
        _refuse_moments(settings)
        raise
    assert isinstance(market, Market)
    return market


def _refuse_moments(settings: DataSettings) -> None:
    moments = None
    with collecting(), suppress(InputError):
        moments = moments_in(settings.data, settings)
    if moments:
        raise InputError(
            f"{settings.data} has a covariance, and no history. "
            "Give it to `backtest optimize` or `backtest frontier`."
        ) from None


def _load(settings: DataSettings, undated: bool, rate_columns: Collection[str]) -> Market | ScenarioFile:
    if settings.data is None:
        raise _no_data(settings)
    if settings.index is None and (settings.index_column or settings.index_sheet):
        raise InputError("--index-column and --index-sheet describe the file of the index. Add --index.")
    if settings.fx is not None and settings.currency is None:
        raise InputError("--fx has the rates for a conversion. Say to which currency, as in --currency EUR.")
    choice = Choice(
        assets=settings.assets,
        exclude=settings.exclude or (),
        also=[*columns_for(settings.index), *rate_columns],
        beside=Beside(_wanted_fields(settings)),
    )
    market = open_source(settings.data, settings, "--data", choice, intraday=bool(settings.resample))
    rates = [name for name in dict.fromkeys(rate_columns) if name in market.prices.columns]
    # These are cut and resampled with the assets, and taken out at the end.
    aside = {*choice.borrowed, *rates}
    dated = isinstance(market.prices.index, pd.DatetimeIndex)
    mixed = is_mixed(settings.index)
    pass_on(_still_true(market, settings, aside, choice))

    if settings.dividends is not None:
        market = with_known_adjustments(market)
    market = with_currencies(market, settings)
    if mixed:
        market = without_index(market)
    if settings.index is not None and not mixed:
        market = with_index(market, settings, rates)
    elif not dated:
        market = with_own_index(market, list(choice.offered))
    check_currency_names(market, settings, [*choice.offered, *market.rate_levels])
    if aside or choice.is_made:
        market = on_rows_of_assets(market, aside)
    if dated:
        market = _with_side_files(market, settings, aside, choice)
        market = _on_its_dates(trimmed(market), settings, choice, rates)
    elif undated and not mixed:
        doubt_mixture(market)
        return as_scenarios(market, settings, aside, rates)
    else:
        market = on_made_up_dates(market, settings)
    if mixed:
        market = with_mix_as_index(market, settings.index)
    market = without(market, aside, rates) if aside else replace(market, rate_levels={})
    market = ending_at_share_prices(trimmed(market))
    check_volume(market, is_new=settings.volume is not None)
    doubt_mixture(market)

    if settings.index_drift:
        market = with_index_drift(market)

    # A Market has been through this, perhaps with --assets to settle it.
    if market.compounded and not isinstance(settings.data, Market):
        doubt_rates_as_assets(market.returns, choice.named(market.prices.columns))
    # A mix is the way to ask for such a column as it is.
    if rate_columns or not mixed:
        doubt_excess_index(market)
    doubt_excess_assets(market)
    doubt_rate_levels(market)
    return replace(market, stated_periods=settings.periods_per_year or market.stated_periods)


def _no_data(settings: DataSettings) -> InputError:
    for name, table in {"--volume": settings.volume, "--dividends": settings.dividends}.items():
        if isinstance(table, str):
            return InputError(
                f"No data was given, as '{table}' was taken for the table of {name}. "
                "To use a file's own column, put the file first and that flag after it."
            )
    return InputError("No data was given. Add --data mib30, or --data with a file of prices.")


def _wanted_fields(settings: DataSettings) -> list[Field]:
    """The data's own columns that are read beside the prices."""
    wanted: list[Field] = []
    if settings.volume is True:
        wanted.append("volume")
    if settings.volume is not None:
        wanted.append("close")
    if settings.dividends is not None:
        wanted.append("dividends")
    return wanted


def _still_true(
    market: Market, settings: DataSettings, aside: Collection[str], choice: Choice
) -> Iterator[Caution]:
    """Its earlier warnings, but for those whose advice has now been taken."""
    gone = {*aside, *choice.left_out()}
    named = set(choice.named(market.prices.columns))
    for caution in warnings_of(market):
        # A mix of currencies is judged afresh.
        if "Add --currency and --fx" in caution:
            continue
        if settings.dividends is not None and "Add them with --dividends" in caution:
            continue
        settled = gone | named if caution.code == "not-an-asset" else gone
        if rest := caution.only_of(set(caution.assets) - settled):
            yield rest


def _on_its_dates(market: Market, settings: DataSettings, choice: Choice, rates: Collection[str]) -> Market:
    """Dividends and exchange rates meet the prices on their true dates, before any are resampled away."""
    tables = (settings.index, settings.expected, settings.index_weights)
    joined = any(table is not None for table in tables) or settings.extra or settings.bar_dates
    is_in_step = is_stored(settings.data) and not joined
    exact = False
    if not is_in_step:
        market, exact = timing.in_step(market, settings)
    market = with_volume(market, settings, choice)
    market = timing.in_range(market, settings)
    market = with_dividends(market, settings, choice)
    market = in_run_currency(market, settings, rates)
    market = timing.resampled(market, settings)
    return market if is_in_step else timing.with_index_on_rows(market, exact)


def _with_side_files(
    market: Market, settings: DataSettings, aside: Collection[str], choice: Choice
) -> Market:
    side = settings.for_side_files()
    if settings.membership is not None:
        membership = read_membership(settings.membership, side)
        members = membership.columns.drop([*aside, *choice.left_out()], errors="ignore")
        assets = market.prices.columns.drop(list(aside), errors="ignore")
        if members.empty:
            raise InputError("--assets and --exclude leave none of the members in --membership. Keep some.")
        _check_membership(members, assets)
        market = replace(market, membership=membership)
    extra = {
        name: read_signals(source, side, f"--extra {name}", settings.close_time)
        for name, source in settings.extra.items()
    }
    market = with_forecasts(market, settings, choice.left_out())
    return replace(market, extra={**market.extra, **extra})


def _check_membership(members: pd.Index, assets: pd.Index) -> None:
    if not members.isin(assets).any():
        raise InputError(
            f"None of the members ({listing(members, 3)}) is in the data ({listing(assets, 3)}). "
            "Spell them alike."
        )
    if len(unpriced := members.difference(assets)):
        warn(
            "survivors",
            f"Members without prices cannot be held, so survivorship bias remains: {listing(unpriced)}.",
            assets=unpriced,
        )
    if len(outsiders := assets.difference(members)):
        warn("never-held", f"Never members, so never held: {listing(outsiders)}.", assets=outsiders)
