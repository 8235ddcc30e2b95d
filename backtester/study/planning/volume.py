"""Checking that the data can tell what impact and the participation limit need."""

import numpy as np

from backtester.arrays import Bools
from backtester.data import Market
from backtester.engine import History, liquidity_of
from backtester.errors import InputError, listing
from backtester.settings import BacktestSettings
from backtester.study.planning.trials import Trial
from backtester.warning import warn


def check_volume(trials: list[Trial], history: History) -> None:
    sized = [trial for trial in trials if trial.settings.impact or trial.settings.max_participation]
    if not sized:
        _warn_of_idle_sweep(trials, history.market)
        return
    setting = _flag_in_use(sized[0].settings)
    _require_volume(history.market, setting)

    traded, holdable = liquidity_of(history).traded, _holdable(sized, history)
    most = np.fmax.reduce(traded, axis=0)
    blank = history.assets[holdable & np.isnan(most)]
    if len(blank):
        raise InputError(
            f"{setting} needs the volume of each asset that may be traded, and there is none for "
            f"{listing(blank)}. Add it to --volume, spelled as in the data, or leave them out with --exclude."
        )
    untraded = history.assets[holdable & (most == 0)]
    if len(untraded):
        warn(
            "no-volume",
            f"The volume is 0 throughout for {listing(untraded)}, so no order there can fill. "
            "For a fund that is not traded on an exchange, give a large volume.",
            assets=untraded,
        )


def _warn_of_idle_sweep(trials: list[Trial], market: Market) -> None:
    """Equal returns at every capital would read as a strategy that can take any sum."""
    is_swept = any("capital" in trial.varied for trial in trials)
    if is_swept and market.volume is not None:
        text = "The sweep over capital takes no account of the volume. Add --impact or --max-participation."
        warn("no-effect", text)


def _flag_in_use(settings: BacktestSettings) -> str:
    return "--impact" if settings.impact else "--max-participation"


def _require_volume(market: Market, setting: str) -> None:
    if market.compounded and market.money_traded is None:
        raise InputError(
            f"{setting} values the volume at real prices, and the data are returns. Give prices and volume."
        )
    if market.volume is None and market.money_traded is None:
        raise InputError(
            f"{setting} needs the volume traded, and the data have none. Add --volume with a table of "
            "shares traded, or --volume true for the data's own column."
        )


def _holdable(trials: list[Trial], history: History) -> Bools:
    """The members that are ever quoted. Mixes and tables hold only those that they name."""
    holdable: Bools = np.asarray((history.members & history.quoted).any(axis=0))
    named: set[str] = set()
    for trial in trials:
        if trial.plugin.allocation is None:
            return holdable
        named |= trial.plugin.allocation.assets
    return holdable & history.assets.isin(named)
