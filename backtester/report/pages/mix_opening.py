"""How the report of a run of mixes opens: with the comparison, in words that a client would use."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from backtester.analysis import calendar_years, luck_of
from backtester.errors import count, listing
from backtester.record import INDEX, Record
from backtester.report import comparisons, facts, formats
from backtester.report.lineup import Lineup
from backtester.report.pages.markup import Grid

_MOST_LISTED = 12
_MOST_DOUBTS = 3
_ROUND_SUM = 10_000.0
_PAID_IN, _TAKEN_OUT = "Paid in", "Taken out"


@dataclass(frozen=True)
class MixOpening:
    """`start` is the sum of money whose growth is shown."""

    doubts: list[str]
    headline: list[str]
    grid: Grid
    notes: list[str]
    start: float
    terms: dict[str, str]


def mix_opening(record: Record, lineup: Lineup) -> MixOpening:
    luck = luck_of(record)
    marks = comparisons.marks(record, luck)
    suspects = list(luck.suspects.items())[:_MOST_DOUBTS]
    returns = lineup.first(_MOST_LISTED)
    sums = _sums(record)
    rates = _rates(record, returns)
    shows: dict[str, formats.Show] = dict.fromkeys(sums.columns, formats.money)
    shows |= dict.fromkeys(rates.columns, formats.short_percent)
    table = sums.loc[returns.columns].join(rates).rename_axis(lineup.noun)
    # Lower costs are not a choice, so a variant that only assumes them wins nothing.
    rivals = [label for label in record.labels if marks.get(label) != comparisons.LOW_COST]
    return MixOpening(
        doubts=[f"Do not rely on the result of {label}: {reason}." for label, reason in suspects],
        headline=[*_headline(record, sums.loc[rivals]), *_other_starts(record, rivals)],
        grid=Grid.of(table.reset_index(), shows, marks=marks),
        notes=_notes(record, list(returns.columns), marks),
        start=_start(record),
        terms=facts.terms_of_trading(record),
    )


def _sums(record: Record) -> pd.DataFrame:
    """By strategy. The last column is what there was at the end."""
    if not record.savings.has_flows:
        start = _start(record)
        return pd.DataFrame({f"{formats.money(start)} became": start * (1 + record.stats["cumulative"])})
    accounts = record.accounts
    sums = {_PAID_IN: accounts.paid_in}
    if accounts.taken_out.any():
        sums[_TAKEN_OUT] = accounts.taken_out
    sums["Final balance"] = accounts.balance.iloc[-1]
    table = pd.DataFrame(sums).reindex(record.stats.index)
    return table.where(record.stats["cumulative"].notna(), axis=0)


def _rates(record: Record, returns: pd.DataFrame) -> pd.DataFrame:
    stats = record.stats.loc[returns.columns]
    columns = {}
    # A few months' gain says little of a year's.
    if record.calendar.years >= 1:
        columns["Return a year"] = stats["annual_return"]
        if record.savings.inflation is not None:
            columns["After inflation"] = stats["real_return"]
    else:
        columns["Return"] = stats["cumulative"]
    columns["Worst fall"] = stats["max_drawdown"]
    years = calendar_years(returns, record.calendar)
    whole_years = years[~years.index.str.endswith("*")]
    # With flows, the sums of money take their room.
    if len(whole_years) > 1 and not record.savings.has_flows:
        columns["Worst calendar year"] = whole_years.min(skipna=False)
        columns["Best calendar year"] = whole_years.max(skipna=False)
    columns["Volatility"] = stats["volatility"]
    return pd.DataFrame(columns)


def _start(record: Record) -> float:
    """The capital, where that is all the money and the same for each mix."""
    capitals = {record.capitals[label] for label in record.labels}
    if record.savings.has_flows or len(capitals) > 1:
        return _ROUND_SUM
    return capitals.pop()


def _headline(record: Record, sums: pd.DataFrame) -> list[str]:
    ends = {str(label): record.accounts.ran_out(label) for label in sums.index} if _TAKEN_OUT in sums else {}
    ran_out = {label: date for label, date in ends.items() if date}
    if len(ran_out) == len(sums):
        return _when_it_ran_out(ran_out)

    richest = str(sums.iloc[:, -1].idxmax())
    outcome = _outcome(record, sums.loc[richest])
    depths = -record.stats["max_drawdown"][sums.index]
    steadiest, falls = str(depths.idxmin()), depths.map(formats.short_percent)
    on_the_way = f"Its worst fall on the way was {falls[richest]}"
    if len(sums) == 1:
        return [f"With {richest}, {outcome}.", f"{on_the_way}."]
    lines = [f"Of the mixes, {richest} ended highest: {outcome}."]
    if falls[richest] == falls[steadiest]:
        lines.append(f"{on_the_way}, and none of the others fell less.")
    else:
        lines.append(f"{on_the_way}. {steadiest} fell least: {falls[steadiest]}.")
    if ran_out:
        lines.append(f"The money ran out with {listing(ran_out, 3)}.")
    return lines


def _when_it_ran_out(dates: dict[str, pd.Timestamp]) -> list[str]:
    last = max(dates, key=dates.__getitem__)
    if len(dates) == 1:
        return [f"With {last}, the money ran out on {formats.day(dates[last])}."]
    if len(set(dates.values())) == 1:
        return [f"With every mix, the money ran out on {formats.day(dates[last])}."]
    longest = listing([label for label in dates if dates[label] == dates[last]], 3)
    return [
        "With every mix, the money ran out.",
        f"It lasted longest with {longest}: until {formats.day(dates[last])}.",
    ]


def _other_starts(record: Record, labels: list[str]) -> list[str]:
    """Whether withdrawals last depends most on when they begin, and the run is only one beginning."""
    for projected in record.projections:
        if projected.plan.takes_out and not projected.is_drawn:
            # Rounded down, so that one failure in hundreds is no certainty.
            shares = (100 * projected.summary["survival"][labels] + 1e-9).astype(int)
            lowest, highest = shares.min(), shares.max()
            often = f"{lowest}% of cases"
            if lowest < highest:
                often = f"{lowest}% to {highest}% of cases, depending on the mix"
            years = count(projected.years, "year")
            return [f"From every start in this history, the money lasted {years} in {often}."]
    return []


def _outcome(record: Record, sums: Any) -> str:
    """`sums` is one strategy's row."""
    final = formats.money(sums.iloc[-1])
    if not record.savings.has_flows:
        return f"{formats.money(_start(record))} became {final}"
    paid_in = formats.money(sums[_PAID_IN])
    if sums.get(_TAKEN_OUT, 0) > 0:
        return f"{paid_in} was paid in, {formats.money(sums[_TAKEN_OUT])} taken out, and {final} left"
    return f"the {paid_in} paid in became {final}"


def _notes(record: Record, listed: list[str], marks: dict[str, str]) -> list[str]:
    notes = ["The worst fall is from a peak to the low that followed. Volatility is a usual year's swing."]
    if record.savings.has_flows:
        notes.append("The percentages are the mix's own, whatever was paid in or taken out.")
    if record.savings.inflation is not None:
        notes.append("The sums are not adjusted for inflation.")
    if INDEX in listed:
        notes.append(f"The index is {record.info.data.index}.")
    if len(record.labels) > _MOST_LISTED:
        notes.append(
            f"These {_MOST_LISTED} of the {len(record.labels):,} earned most for their risk. "
            "The appendix has all."
        )
    notes.append(comparisons.marks_in_words({label: marks[label] for label in listed if label in marks}))
    return notes
