"""Whether each strategy's lead, and its lower risk, hold across the markets."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis import (
    ALARM_RATE,
    Pool,
    has_fixed_weights,
    is_ruined,
    lead_of,
    leads_by_market,
    luck_of,
    pools_of,
    reduced_leads,
    standings,
    undercharged,
    untested_markets,
)
from backtester.errors import listing
from backtester.record import MarketRuns, Record
from backtester.report.verdict import sentences
from backtester.report.verdict.findings import LEAST_AT_RISK, ROBUST

HOLDS, WITHHELD, ONE_MARKET, FEW_WINS = "holds", "withheld", "rests on one market", "too few wins"
LUCK, WORSE, UNTESTED = "could be luck", "worse", "not tested"
FIXED = "its weights never change, and were chosen knowing the past"
SUSPECT = "it rests on suspect prices"

# Each reason for which a run's own verdict would doubt an edge, with the most that may then count.
Doubts = Callable[[Record, str], Iterator[tuple[str, float]]]


class Finding(NamedTuple):
    """`reasons` has, for a claim that is withheld, the markets in which each applies."""

    finding: str
    p_value: float = np.nan
    p_without_best: float = np.nan
    reasons: Mapping[str, list[str]] = {}

    @property
    def why(self) -> str:
        return "; ".join(f"in {listing(markets)} {reason}" for reason, markets in self.reasons.items())


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary:
    """`leads` is by data and strategy, and `table` by strategy, best mean rank by Sharpe ratio first."""

    leads: pd.DataFrame
    table: pd.DataFrame
    # By measure, and then by strategy.
    findings: Mapping[str, Mapping[str, Finding]]
    # The markets that the test leaves out, with the reason.
    untested: Mapping[str, str]

    def having(self, measure: str, finding: str) -> list[str]:
        """Best mean rank first."""
        ranks = self.table[f"{measure}_rank"].sort_values(kind="stable")
        return [label for label in ranks.index if self.findings[measure][label].finding == finding]


def summary_of_markets(runs: MarketRuns) -> Summary:
    if "summary" not in runs.derived:
        runs.derived["summary"] = _summary(runs)
    summary: Summary = runs.derived["summary"]
    return summary


def _summary(runs: MarketRuns) -> Summary:
    leads, untested = leads_by_market(runs), untested_markets(runs)
    records = {market: record for market, record in runs.records.items() if market not in untested}
    # Means, wins and ranks are of the markets in the test, if there is one, so that they go with its p-value.
    counted = records if len(records) > 1 else runs.records
    table = standings(leads, list(counted)).sort_values("sharpe_rank", kind="stable")
    sharpe, risk = pools_of(records)
    findings = {
        "sharpe": {label: _find(label, sharpe, records, _doubts_of_lead) for label in table.index},
        "risk": {label: _find(label, risk, records, _doubts_of_risk) for label in table.index},
    }
    for measure, found in findings.items():
        table[f"{measure}_p_value"] = [own.p_value for own in found.values()]
        table[f"{measure}_p_without_best"] = [own.p_without_best for own in found.values()]
        table[f"{measure}_finding"] = [own.finding for own in found.values()]
        table[f"{measure}_withheld"] = [own.why for own in found.values()]
    return Summary(leads=leads, table=table, findings=findings, untested=untested)


def _find(label: str, pool: Pool, records: Mapping[str, Record], doubts: Doubts) -> Finding:
    sizes = {market: edge.size for market, edge in pool.edges.get(label, {}).items()}
    if len(sizes) < 2:
        return Finding(UNTESTED)
    entered = sum(label in record.returns or label in record.failures for record in records.values())
    ahead = pool.ahead(label, sizes, entered)
    found = Finding(LUCK, p_value=ahead.p_value, p_without_best=ahead.p_without_best)
    suspect = [market for market in sizes if label in luck_of(records[market]).suspects]
    sound = sizes | {market: max(sizes[market], 0.0) for market in suspect}
    if pool.behind(label, sound, entered).holds:
        return found._replace(finding=WORSE)
    if ahead.p_value >= ALARM_RATE:
        return found
    if ahead.p_without_best >= ALARM_RATE:
        return found._replace(finding=ONE_MARKET)
    if not ahead.is_broad:
        return found._replace(finding=FEW_WINS)

    ruined = [market for market, record in records.items() if _is_ruined(record, label)]
    if ruined:
        return found._replace(finding=WITHHELD, reasons={"it lost everything": ruined})
    counted = dict(sizes)
    reasons: dict[str, list[str]] = {}
    for market, size in sizes.items():
        lower = [(reason, most) for reason, most in doubts(records[market], label) if most < size]
        if lower:
            reason, counted[market] = min(lower, key=lambda doubt: doubt[1])
            reasons.setdefault(reason, []).append(market)
    if pool.ahead(label, counted, entered).holds:
        return found._replace(finding=HOLDS)
    return found._replace(finding=WITHHELD, reasons=reasons)


def _is_ruined(record: Record, label: str) -> bool:
    return label in record.returns and is_ruined(record.returns[label].to_numpy())


def _doubts_of_risk(record: Record, label: str) -> Iterator[tuple[str, float]]:
    if label in luck_of(record).suspects:
        yield SUSPECT, 0.0


def _doubts_of_lead(record: Record, label: str) -> Iterator[tuple[str, float]]:
    if has_fixed_weights(record, label):
        yield FIXED, 0.0
        return
    luck = luck_of(record)
    match = luck.matches[label]
    yield from _doubts_of_risk(record, label)
    if label in undercharged(record):
        yield "it was also tried at higher costs", 0.0
    if record.stats["sharpe"][label] <= 0 or match.own.excess.mean() <= 0:
        yield "it earned less than cash", 0.0
        return
    if match.own.at_risk < LEAST_AT_RISK:
        yield "it held mostly cash", 0.0
    if match.control and match.control.excess.mean() < 0:  # mere noise raises a Sharpe ratio that is below 0
        hedged = lead_of(replace(match, hedged=True), record.calendar.periods_per_year)
        yield "its lead shrinks once its losing control is hedged out", hedged
    for where, spread in sentences.repeats_of(record, luck, label).items():
        if spread["ahead"] < ROBUST * spread["repeats"]:
            yield f"its lead fails in too many repeats {where}", 0.0
    for stress, lead in reduced_leads(record, luck, label).items():
        yield f"its lead shrinks {sentences.stress_in_words(stress)}", lead
