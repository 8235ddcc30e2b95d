"""A saver's figures and their words, as both the terminal and the page show them."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from backtester.dates import period_name
from backtester.errors import count, listing
from backtester.record import Record
from backtester.report import formats
from backtester.report.formats import money
from backtester.savings import Projected, SavingsPlan
from backtester.settings import FlowRule

_MANY_SPANS = 10
_Columns = dict[str, tuple["pd.Series[float]", formats.Show]]


@dataclass(frozen=True, kw_only=True)
class Exhibit:
    """A table by strategy, with what is said above and below it. `shows` formats each column."""

    title: str
    opening: list[str]
    table: pd.DataFrame
    shows: dict[str, formats.Show]
    notes: list[str]

    @property
    def about(self) -> str:
        return " ".join(self.opening)

    @property
    def note(self) -> str:
        return " ".join(self.notes)


def _survival(share: float) -> str:
    """One failure in thousands must not round to a certainty."""
    return ">99.9%" if 0.999 < share < 1 else formats.short_percent(share)


def _rounded_down(share: float) -> str:
    """So that the rate that is shown is safe itself."""
    return formats.percent(math.floor(share * 1e4 + 1e-6) / 1e4) if math.isfinite(share) else formats.BLANK


def _exhibit(title: str, about: list[str], columns: _Columns, notes: list[str]) -> Exhibit:
    return Exhibit(
        title=title,
        opening=about,
        table=pd.DataFrame({name: values for name, (values, _) in columns.items()}).rename_axis("Strategy"),
        shows={name: show for name, (_, show) in columns.items()},
        notes=notes,
    )


def exhibits(record: Record, labels: list[str]) -> list[Exhibit]:
    """All that apply to the run, to be read in a row: none repeats what an earlier one has said."""
    whole = [projection_exhibit(own, labels) for own in record.projections]
    if record.savings.applies:
        whole.insert(0, _balance_exhibit(record, labels))
    said: set[str] = set()
    shortened = []
    for exhibit in whole:
        opening = [sentence for sentence in exhibit.opening if sentence not in said]
        notes = [sentence for sentence in exhibit.notes if sentence not in said]
        shortened.append(replace(exhibit, opening=opening, notes=notes))
        said.update(opening, notes)
    return shortened


def _balance_exhibit(record: Record, labels: list[str]) -> Exhibit:
    plan, accounts, stats = record.savings, record.accounts, record.stats.loc[labels]
    columns: _Columns = {"Paid in": (accounts.paid_in[labels], money)}
    if accounts.taken_out[labels].any():
        columns["Taken out"] = (accounts.taken_out[labels], money)
    columns["Final balance"] = (accounts.balance[labels].iloc[-1], money)
    notes = []
    if plan.inflation is not None:
        columns["Real balance"] = (accounts.in_real_terms(accounts.balance[labels]).iloc[-1], money)
        columns["Real return"] = (stats["real_return"], formats.percent)
        notes.append(_inflation_in_words(record))
    if plan.has_flows:
        columns["Saver's return"] = (stats["money_weighted_return"], formats.percent)
        notes.append(
            "Paid in includes the capital. "
            "The saver's return is money-weighted (XIRR), a year and before inflation."
        )

    about = [_plan_in_words(plan, [record.capitals[label] for label in labels])]
    ends = [f"{label} on {date:%Y-%m-%d}" for label in labels if (date := accounts.ran_out(label))]
    if ends:
        about.append(f"The money ran out for {listing(ends, 3)}.")
    return _exhibit("Balance", about, columns, notes)


def _plan_in_words(plan: SavingsPlan, capitals: list[float]) -> str:
    steps = [f"Start with {' or '.join(money(capital) for capital in dict.fromkeys(capitals))}"]
    steps += map(_rule_in_words, plan.rules)
    if not plan.amounts.empty:
        steps.append(f"move money on {count(len(plan.amounts), 'given date')}")
    told = "; ".join(steps) + "."
    if plan.inflation is not None and any(not rule.is_share for rule in plan.rules):
        told += " The regular sums rise with inflation."
    return told


def _rule_in_words(rule: FlowRule) -> str:
    verb = "pay in" if rule.amount > 0 else "take out"
    size = f"{100 * abs(rule.amount):g}% of the balance" if rule.is_share else f"{abs(rule.amount):,.12g}"
    limits = rule.text.partition("/")[2].split()[1:]
    return " ".join([verb, size, f"a {period_name(rule.per_year)}", *limits])


def _inflation_in_words(record: Record) -> str:
    calendar = record.calendar
    yearly = record.accounts.price_levels.iloc[-1] ** (1 / calendar.years) - 1
    told = f"Real is in money of {calendar.dates[0]:%Y-%m}, after inflation of {yearly:z.2%} a year."
    if isinstance(record.savings.inflation, pd.Series):
        told += " The price index counts as of its own month, though it is published later."
    return told


def projection_exhibit(projected: Projected, labels: list[str]) -> Exhibit:
    plan, summary = projected.plan, projected.summary.loc[labels]
    columns: _Columns = {}
    notes = []
    if plan.takes_out:
        columns["Survival"] = (summary["survival"], _survival)
        notes.append("Survival is the share of the paths that paid every withdrawal.")
    if projected.scales_spending or not plan.pays_in:
        columns["Safe yearly"] = (summary["safe_amount"], money)
        notes.append(_safety_in_words(projected))
    if not plan.pays_in:
        columns["Safe rate"] = (summary["safe_withdrawal"], _rounded_down)
        notes.append("The rate is its share of the capital.")
    for title, name in {"Low balance": "p5", "Median balance": "p50", "High balance": "p95"}.items():
        columns[title] = (summary[name], money)
    notes.append("The balances are final: one path in 20 ends below the low, and one above the high.")
    if plan.pays_in:
        notes.append(f"Beyond the capital, each path pays in {money(projected.paid_in)}.")
    notes.append(_unit(projected))

    years = count(projected.years, "year")
    title = f"{years} on SIMULATED paths" if projected.is_drawn else f"{years} from every start in history"
    about = [
        _plan_in_words(plan, [projected.capitals[label] for label in labels]),
        _paths_in_words(projected),
        _spans_in_words(projected),
    ]
    if plan.is_dated:
        about.append(f"The plan's dates count from the first trade, {projected.calendar.dates[0]:%Y-%m-%d}.")
    return _exhibit(title, about, columns, notes)


def _safety_in_words(projected: Projected) -> str:
    paths = "every path" if projected.confidence == 1 else f"{100 * projected.confidence:g}% of the paths"
    if projected.scales_spending:
        return f"Safe is the most a year that the plan could take out and last on {paths}."
    return f"Safe is the highest fixed sum at each year's end that lasts on {paths}."


def _unit(projected: Projected) -> str:
    if projected.plan.inflation is None:
        return "Inflation is left out, so later money buys less."
    return "Sums are real, in money of each path's start."


def _paths_in_words(projected: Projected) -> str:
    if not projected.is_drawn:
        first, last = projected.calendar.dates[[0, projected.paths - 1]]
        return f"The plan is replayed from {count(projected.paths, 'start')}, {first:%Y-%m} to {last:%Y-%m}."
    drawn = "returns and inflation" if isinstance(projected.plan.inflation, pd.Series) else "returns"
    return (
        f"The plan is replayed on {count(projected.paths, 'simulated path')}, drawn from the run's {drawn} "
        f"in blocks of {count(round(12 * projected.block_years), 'month')}. They are no forecast."
    )


def _spans_in_words(projected: Projected) -> str:
    spans = projected.independent_spans
    only = "only " if spans < _MANY_SPANS else ""
    return (
        f"The run's {projected.calendar.years:.1f} years hold {only}{spans:.1f} independent spans of "
        f"{count(projected.years, 'year')}."
    )
