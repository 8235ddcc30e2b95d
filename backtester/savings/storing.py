"""A plan as a run stores it: rules and a rate in its settings, and tables among its inputs."""

from collections.abc import Mapping
from io import StringIO
from typing import Any

import pandas as pd

from backtester.errors import InputError
from backtester.files import as_csv, read_csv
from backtester.savings.plan import SavingsPlan, no_amounts
from backtester.settings import FlowRule, is_rule

FLOWS_FILE, INFLATION_FILE = "flows.csv", "inflation.csv"


def plan_files(plan: SavingsPlan) -> dict[str, str]:
    files = {}
    if not plan.amounts.empty:
        files[FLOWS_FILE] = as_csv(plan.amounts.reset_index())
    if isinstance(plan.inflation, pd.Series):
        files[INFLATION_FILE] = as_csv(plan.inflation.reset_index())
    return files


def plan_settings(plan: SavingsPlan) -> dict[str, Any]:
    """Those that give the same plan from beside its files."""
    settings: dict[str, Any] = {}
    if plan.has_flows:
        settings["flows"] = [rule.text for rule in plan.rules]
    if not plan.amounts.empty:
        settings["flows"].append(FLOWS_FILE)
    if plan.inflation is not None:
        settings["inflation"] = INFLATION_FILE if isinstance(plan.inflation, pd.Series) else plan.inflation
    return settings


def stored_plan(settings: Mapping[str, Any], inputs: Mapping[str, object]) -> SavingsPlan:
    """`settings` are those of run.json. A run of an earlier release has none for this."""
    flows, inflation = settings.get("flows", []), settings.get("inflation")
    has_amounts = not all(map(is_rule, flows))
    return SavingsPlan(
        rules=tuple(FlowRule.parse(text) for text in flows if is_rule(text)),
        amounts=_stored(FLOWS_FILE, inputs) if has_amounts else no_amounts(),
        inflation=_stored(INFLATION_FILE, inputs) if isinstance(inflation, str) else inflation,
    )


def _stored(name: str, inputs: Mapping[str, object]) -> "pd.Series[float]":
    if name not in inputs:
        raise InputError(f"The run's inputs/{name} is missing. Restore it, or repeat the run.")
    table = read_csv(StringIO(str(inputs[name])), dates=["date"])
    return table.set_index("date").iloc[:, 0].astype(float)
