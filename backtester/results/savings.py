"""The public face of a projection, and the files that a run with flows or inflation adds."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import pandas as pd

from backtester.errors import InputError, brief
from backtester.frames import all_as_pandas
from backtester.record import Record
from backtester.report import terminal
from backtester.savings import (
    PERCENTILES,
    USUAL_PATHS,
    Projected,
    SavingsPlan,
    check_capital,
    check_rules,
    project,
    read_plan,
)
from backtester.settings import Reading, Settings, Span, in_keywords
from backtester.warning import collecting, in_order, log

_MOST_PATHS = 200_000


class Projection:
    """A plan replayed on many paths. With inflation, all money is that of each path's start.

    >>> result = backtest({"SIM001": 0.5, "SIM002": 0.5}, "mib30-sim")
    >>> plan = result.project(3, flows="-40000/year", method="bootstrap", paths=100)
    >>> list(plan.percentiles)
    ['p5', 'p25', 'p50', 'p75', 'p95']

    Attributes:
        survival: By strategy, the share of the paths on which every withdrawal was paid.
        survival_by_year: The same by strategy and year.
        safe_amount: By strategy, the most money that the plan could take out in a year and last on
            `confidence` of the paths.
        safe_withdrawal: That as a fraction of the capital, so 0.04 is the 4% rule.
        confidence: The share of the paths on which those two last.
        percentiles: The balance in money, by strategy and year.
        method: "history" or "bootstrap".
        years: The length of each path.
        paths: How many there are.
        independent_spans: How many spans of `years` the run holds without overlap.
        simulated: Whether the paths were drawn, or the data made up.
    """

    def __init__(self, record: Record, projected: Projected) -> None:
        self._record, self._projected = record, projected
        self.method: str = projected.method
        self.years = projected.years
        self.paths = projected.paths
        self.confidence = projected.confidence
        self.independent_spans = projected.independent_spans
        self.simulated = _is_simulated(record, projected)

        mark = " (simulated)" if self.simulated else ""
        self.survival = projected.summary["survival"].rename(f"survival{mark}")
        self.safe_withdrawal = projected.summary["safe_withdrawal"].rename(f"safe_withdrawal{mark}")
        self.safe_amount = projected.summary["safe_amount"].rename(f"safe_amount{mark}")
        self.percentiles = projected.by_year[list(PERCENTILES)].rename_axis(columns=f"balance{mark}")
        self.survival_by_year = projected.by_year["survival"].rename(f"survival{mark}")

    def plot(self, strategy: str | None = None) -> Any:
        """A plotly figure of one strategy's `percentiles`."""
        from backtester.report.pages import charts, savings

        label = self._record.label_of(strategy)
        title = f"{'SIMULATED paths' if self._projected.is_drawn else 'Historical paths'} of {label}"
        return charts.titled(savings.fan_chart(self._projected, label), title, self._record.info.data)

    def __repr__(self) -> str:
        return terminal.projection_text(self._record, self._projected)


def projection_of(record: Record, given: Mapping[str, Any]) -> Projection:
    """`given` has those arguments of `Result.project` that were set."""
    _check_options(given)
    years = _years(given.get("years", record.info.settings.get("project")))
    shared = {name: given[name] for name in ("flows", "inflation", "capital", "seed") if name in given}
    settings = Settings.checked({name: all_as_pandas(value) for name, value in shared.items()})
    with collecting() as raised:
        plan = _plan(record, settings, years)
    for caution in in_order(raised, record.info.settings.get("ignore_warning", ())):
        log(in_keywords(caution.with_code))

    capitals = dict.fromkeys(record.capitals, settings.capital) if "capital" in given else record.capitals
    check_capital(plan, min(capitals.values()))
    projected = project(
        plan,
        record.returns,
        record.calendar,
        capitals,
        years=years,
        method=given["method"],
        seed=settings.seed if "seed" in given else record.info.settings["seed"],
        paths=given.get("paths", USUAL_PATHS),
        confidence=given.get("confidence"),
    )
    return Projection(record, projected)


def _check_options(given: Mapping[str, Any]) -> None:
    if given.get("method") not in ("history", "bootstrap"):
        raise InputError(f"method cannot be {brief(given.get('method'))}. Give 'history' or 'bootstrap'.")
    paths, confidence = given.get("paths", USUAL_PATHS), given.get("confidence", 1.0)
    if not (isinstance(paths, Integral) and 1 <= int(paths) <= _MOST_PATHS):
        raise InputError(f"paths cannot be {brief(paths)}. Give a whole number from 1 to {_MOST_PATHS:,}.")
    if not (isinstance(confidence, Real) and 0 < float(confidence) <= 1):
        raise InputError(f"confidence cannot be {brief(confidence)}. Give a fraction, such as 0.95.")


def _years(given: object) -> int:
    if given is None:
        raise InputError("Say how far to look, as in project(years=30).")
    try:
        return Span.parse(Settings.alone("project", given)).size
    except ValueError:
        raise InputError(f"years cannot be {brief(given)}. Give whole years from 1 to 100.") from None


def _plan(record: Record, settings: Settings, years: int) -> SavingsPlan:
    """The run's own, with whatever the settings state in its place."""
    stated = settings.model_fields_set
    reading = Reading.taken_from(record.info.settings)[0].for_side_files()
    read = read_plan(settings.flows, settings.inflation, reading, record.calendar)
    plan = record.savings
    if "flows" in stated:
        plan = replace(plan, rules=read.rules, amounts=read.amounts)
        check_rules(plan, record.calendar.dates, years)
    else:  # the run has checked its own, but their dates may lie beyond these years
        dated = tuple(rule for rule in plan.rules if rule.is_dated)
        check_rules(SavingsPlan(rules=dated), record.calendar.dates, years)
    if "inflation" in stated:
        is_left_out = isinstance(read.inflation, float) and read.inflation == 0
        plan = replace(plan, inflation=None if is_left_out else read.inflation)
    return plan


def savings_tables(record: Record) -> dict[str, pd.DataFrame]:
    """By file name. They follow from the returns and the inputs, so they are never read back."""
    tables = {}
    accounts, plan = record.accounts, record.savings
    if plan.has_flows:
        tables["balance"] = accounts.balance.reset_index()
        tables["cash_flows"] = accounts.cash_flows()
    if plan.inflation is not None:
        tables["real_balance"] = accounts.in_real_terms(accounts.balance).reset_index()
    if record.projections:
        summaries = [_labelled(record, own, own.summary) for own in record.projections]
        years = [_labelled(record, own, own.by_year) for own in record.projections]
        tables |= {"projection": pd.concat(summaries), "projection_years": pd.concat(years)}
    return tables


def savings_json(record: Record) -> dict[str, Any]:
    """What --json adds for them: the final balances, and the rows of projection.csv."""
    added: dict[str, Any] = {}
    if record.savings.has_flows:
        added["balance"] = record.accounts.balance.iloc[-1].to_dict()
    if record.projections:
        added["projection"] = savings_tables(record)["projection"].to_dict("records")
    return added


def _labelled(record: Record, projected: Projected, table: pd.DataFrame) -> pd.DataFrame:
    table = table.reset_index()
    table.insert(1, "method", projected.method)
    table.insert(2, "simulated", _is_simulated(record, projected))
    table.insert(3, "paths", projected.paths)
    return table


def _is_simulated(record: Record, projected: Projected) -> bool:
    return projected.is_drawn or record.info.data.simulated
