"""A sweep over capital, in words."""

import pandas as pd

from backtester.analysis import capacity_table, crossing_of, has_lead, ranked
from backtester.record import Record
from backtester.report.formats import percent, ratio

# Below this share of its usual holdings, the money that stays in cash is worth a sentence.
_MOSTLY_INVESTED = 0.9
# With more of wealth unfilled on an average row, the holdings are no longer the strategy's.
_MUCH_UNFILLED = 0.1
_UNITS = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


def in_words(capital: float, digits: int = 4) -> str:
    rounded = float(f"{capital:.{digits}g}")
    for size, unit in _UNITS:
        if rounded >= size:
            return f"{rounded / size:,g} {unit}"
    return f"{rounded:,g}"


def falls_behind(unfilled: float) -> bool:
    return unfilled > _MUCH_UNFILLED


def capacity_series(record: Record) -> dict[str, pd.DataFrame]:
    """Each strategy's rows of the capacity table, the best strategy first."""
    table = capacity_table(record)
    names = dict(zip(table["label"], table["strategy"], strict=True))
    order = dict.fromkeys(names[label] for label in ranked(record) if label in names)
    return {name: table[table["strategy"] == name] for name in order}


def capacity_sentences(record: Record, most: int) -> list[str]:
    """One for each of the best strategies. A run without such a sweep has none."""
    if not any("capital" in own.varied for own in record.info.strategies):
        return []
    best = list(capacity_series(record).items())[:most]
    return [" ".join(_sentences(name, own)) for name, own in best]


def _sentences(name: str, series: pd.DataFrame) -> list[str]:
    """A limit caps the impact too, so a lead can seem to last where the strategy cannot be followed."""
    behind = series[series["unfilled"].map(falls_behind)]
    if behind.empty:
        return [_of_the_lead(name, series), _of_the_return(series)]
    first = behind.iloc[0]
    backlog = (
        f"At {in_words(first['capital'])} {name} cannot keep up with its own weights: orders for "
        f"{percent(first['unfilled'], 0)} of wealth wait on an average row. "
        "From there on its figures, better or worse, are those of another portfolio."
    )
    crossing = crossing_of(series)
    if crossing and crossing.first < first["capital"]:
        return [_of_the_lead(name, series), _of_the_return(series), backlog]
    return [backlog, _of_the_lead(name, series), _of_the_return(series)]


def _of_the_lead(name: str, series: pd.DataFrame) -> str:
    least, most = in_words(series["capital"].iloc[0]), in_words(series["capital"].iloc[-1])
    if series["lead"].isna().all():
        return f"{name} has no lead to measure."
    if not has_lead(series):
        return f"{name} has no lead over its control at {least}, the least tried."
    crossing = crossing_of(series)
    if crossing is None:
        lead = ratio(series["lead"].iloc[-1])
        return f"{name} still leads its control at {most}, the most tried, by {lead} in Sharpe ratio."
    between = f"between {in_words(crossing.last)} and {in_words(crossing.first)}"
    if crossing.about is None:
        return f"The lead of {name} over its control is gone {between}."
    return f"The lead of {name} over its control is gone at about {in_words(crossing.about, 2)} ({between})."


def _of_the_return(series: pd.DataFrame) -> str:
    least, most = series.iloc[0], series.iloc[-1]
    told = (
        f"It earns {percent(least['annual_return'], 1)} a year at {in_words(least['capital'])}, "
        f"and {percent(most['annual_return'], 1)} at {in_words(most['capital'])}"
    )
    is_ruined = most["annual_return"] <= -1
    if not is_ruined and most["gross_exposure"] < _MOSTLY_INVESTED * least["gross_exposure"]:
        told += f", where only {percent(most['gross_exposure'], 0)} of its wealth is invested on average"
    return f"{told}."
