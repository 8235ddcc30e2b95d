"""From the source files that a card names to its market and its side tables."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from backtester.arrays import growth_of_one
from backtester.data.choosing import chosen_from
from backtester.data.market import Market
from backtester.data.reading.choice import Choice
from backtester.data.reading.panels.values import growth_of_100
from backtester.data.reading.reader import read_prices
from backtester.data.reading.side_files import read_factors, read_groups
from backtester.data.sets.cards import Card, File, SideTable
from backtester.errors import InputError, listing
from backtester.warning import collecting, in_order, pass_on

# Gives the path of a card's file, which it may have to download first.
Locate = Callable[[File], Path]
# On a holiday a fund of bills may still accrue interest.
_MOST_MOVING_ON_A_HOLIDAY = 0.1


def prepare(name: str, card: Card, locate: Locate, choice: Choice | None = None) -> Market:
    """The market that a card describes."""
    assert card.prices
    if choice and card.prices.names:  # the user chooses by the new names
        return chosen_from(prepare(name, card, locate), choice)
    with collecting() as raised:
        prices, how_read = _levels(card.prices, locate(card.prices), choice or Choice())
        index = None
        if card.index:
            index = _levels(card.index, locate(card.index), Choice())[0].iloc[:, 0]
            index = index.rename(card.index.name or str(index.name))
            if card.index.on_price_dates:
                index = index.reindex(prices.index, method="ffill").dropna()
    credit = " ".join(filter(None, [card.credit, card.licence and f"Licence: {card.licence}"]))
    return Market(
        prices=prices,
        index=index,
        name=name,
        simulated=card.simulated,
        credit=credit,
        caveats=tuple(card.caveats),
        warnings=tuple(in_order(raised, card.ignore_warning)),
        compounded=card.prices.returns,
        levels=card.levels,
        stated_periods=card.periods_per_year,
        currencies=card.currencies,
        how_read=card.how_read or how_read,
        survivors=card.survivors,
        sound_assets=tuple(card.sound_assets),
        adjusted=tuple(card.adjusted),
        index_adjusted=card.index_adjusted,
        currency=card.currency,
        index_currency=card.index_currency,
    )


def prepare_side_table(kind: SideTable, card: Card, locate: Locate) -> pd.DataFrame:
    """In a form that its flag's reader takes without any doubt."""
    file = card.side_files[kind]
    with collecting() as raised:
        table = _side_table(kind, file, locate(file))
    pass_on(in_order(raised, card.ignore_warning))
    return table


def _side_table(kind: SideTable, file: File, path: Path) -> pd.DataFrame:
    if kind == "factors":
        return read_factors(path, file)
    if kind == "groups":
        groups = read_groups(path, file, column=file.column)
        return pd.DataFrame({"asset": list(groups), "group": list(groups.values())})
    levels, _ = _levels(file, path, Choice())
    if levels.shape[1] != 1:
        raise InputError(
            f"{path} has several columns: {listing(levels.columns)}. Name one in [{kind}] assets."
        )
    if kind == "inflation":
        return levels.set_axis(["price index"], axis=1)
    return levels.pct_change().iloc[1:].set_axis(["period-fraction"], axis=1)


def _levels(file: File, path: Path, choice: Choice) -> tuple[pd.DataFrame, str]:
    source: Path | pd.DataFrame = path
    if file.path.endswith(".rda"):
        import rdata

        (source,) = rdata.read_rda(path).values()
    levels, how_read = read_prices(source, file, choice.within(file.assets, file.exclude or ()))
    if not isinstance(levels.index, pd.DatetimeIndex):
        levels = _on_weeks(levels, file, path)
    levels.index += pd.Timedelta(days=file.shift_days)
    if file.summed:
        returns = levels.pct_change().iloc[1:].sum(axis=1, skipna=False).to_numpy()
        levels = pd.DataFrame({" + ".join(levels.columns): growth_of_one(returns, start=100.0)}, levels.index)
    if file.drop_holidays:
        levels = levels[~_is_holiday(levels)]
    return levels.rename(columns=file.names).loc[: file.last_date], how_read


def _on_weeks(rows: pd.DataFrame, file: File, path: Path) -> pd.DataFrame:
    if file.weekly_from is None:
        raise InputError(
            f"{path} has no column of dates that can be read. Name it in the card, as date_column."
        )
    levels = growth_of_100(rows) if file.returns else rows
    weeks = pd.date_range(file.weekly_from, periods=len(levels), freq="7D", name="date", unit="us")
    return levels.set_axis(weeks)


def _is_holiday(levels: pd.DataFrame) -> "pd.Series[bool]":
    """Whether a row only repeats the one before it."""
    changes = levels.diff()
    moving = (changes.abs() > 0).sum(axis=1)
    return moving < _MOST_MOVING_ON_A_HOLIDAY * changes.count(axis=1)
