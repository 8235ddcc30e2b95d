"""Each strategy beside its control in each market, and its wins and ranks over all of them."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from backtester.analysis.leads import lead_of
from backtester.analysis.luck import luck_of
from backtester.analysis.pooling import ROUNDING, Edge, Pace, Pool, risk_edge, sharpe_edge
from backtester.analysis.statistics import annualised, is_ruined
from backtester.arrays import Floats
from backtester.record import MarketRuns, Record, has_made_up_dates

# Each measure's column. For risk, lower is better.
MEASURES = {"return": "return_lead", "sharpe": "sharpe_lead", "risk": "risk_ratio"}


def leads_by_market(runs: MarketRuns) -> pd.DataFrame:
    """By data and strategy. The row of a strategy that failed is blank."""
    tables = {market: _leads(record) for market, record in runs.records.items()}
    return pd.concat(tables, names=["data", "strategy"])


def _leads(record: Record) -> pd.DataFrame:
    luck = luck_of(record)
    table = pd.DataFrame(index=pd.Index([own.label for own in record.info.strategies]))
    table["return_lead"] = pd.Series({label: _return_lead(record, label) for label in luck.matches})
    table["sharpe_lead"] = pd.Series({label: _sharpe_lead(record, label) for label in luck.matches})
    table["risk_ratio"] = luck.against_controls_risk["risk_ratio"]
    table["ruined"] = [label in luck.matches and _is_ruined(record, label) for label in table.index]
    table["suspect"] = table.index.isin(luck.suspects)
    table["simulated"] = record.info.data.simulated
    return table


def _is_ruined(record: Record, label: str) -> bool:
    return is_ruined(record.returns[label].to_numpy())


def _return_lead(record: Record, label: str) -> float:
    """Over the rows that the control covers."""
    covered = record.controls[label].notna().to_numpy()
    if not covered.any():
        return np.nan

    def yearly(returns: Floats) -> float:
        growth = float(np.prod(1 + returns[covered]))
        return float(annualised(growth, record.calendar.years * covered.mean()))

    return yearly(record.returns[label].to_numpy()) - yearly(record.controls[label].to_numpy())


def _sharpe_lead(record: Record, label: str) -> float:
    """A sample that is too short for a test still has a lead."""
    luck = luck_of(record)
    match = luck.matches[label]
    if luck.too_short and len(match.own.excess) > 1 and match.can_be_tested:
        return lead_of(match, record.calendar.periods_per_year)
    return float(luck.against_control["control_difference"][label])


def standings(leads: pd.DataFrame, counted: Collection[str]) -> pd.DataFrame:
    """By strategy: in how many `counted` markets it was run, and each measure's mean, wins and mean rank.

    Ruin is no win and ranks last, whatever the ratios say. The mean of the risk ratios is geometric.
    """

    def by_strategy(values: "pd.Series[float] | pd.Series[bool]", how: str) -> "pd.Series[float]":
        return values.groupby("strategy", sort=False).agg(how)

    counts = pd.Series(leads.index.isin(counted, level="data"), leads.index)
    table = pd.DataFrame({"markets": by_strategy(counts, "sum")})
    for measure, column in MEASURES.items():
        edges = leads[column].where(counts)
        if measure == "risk":
            edges = -edges.map(np.log)
            table[column] = np.exp(-by_strategy(edges, "mean"))
        else:
            table[column] = by_strategy(edges, "mean")
        edges = edges.mask(leads["ruined"] & counts, -np.inf)
        table[f"{measure}_wins"] = by_strategy(edges > ROUNDING, "sum")
        ranks = edges.round(9).groupby("data").rank(ascending=False)  # copies tie, whatever their rounding
        table[f"{measure}_rank"] = by_strategy(ranks, "mean")
    return table


def untested_markets(runs: MarketRuns) -> dict[str, str]:
    """Those that are no evidence of their own, with the reason as a clause."""
    reasons: dict[str, str] = {}
    firsts: dict[str, str] = {}
    for market, record in runs.records.items():
        data = record.info.data
        if data.simulated and not runs.all_simulated:
            reasons[market] = "it is simulated"
        elif luck_of(record).too_short:
            reasons[market] = "it is too short"
        elif firsts.setdefault(data.sha256, market) != market:
            reasons[market] = f"it has the same data as {firsts[data.sha256]}"
    return reasons


def pools_of(records: dict[str, Record]) -> tuple[Pool, Pool]:
    """The tests of the Sharpe ratio and of risk. An edge is in them if its own run could test it."""
    sharpe: dict[str, dict[str, Edge]] = {}
    risk: dict[str, dict[str, Edge]] = {}
    paces = {}
    for market, record in records.items():
        luck, periods = luck_of(record), record.calendar.periods_per_year
        paces[market] = Pace(periods, has_real_dates=not has_made_up_dates(record))
        for label in luck.against_control["control_p_value"].dropna().index:
            match = luck.matches[label]
            dates = pd.DatetimeIndex(record.controls[label].dropna().index)
            sharpe.setdefault(label, {})[market] = sharpe_edge(match, dates, periods)
            if label in luck.risks and not np.isnan(luck.risks[label].p_lower):
                risk.setdefault(label, {})[market] = risk_edge(match, dates)
    seed = next((record.info.settings["seed"] for record in records.values()), 0)
    return Pool(sharpe, paces, seed), Pool(risk, paces, seed)
