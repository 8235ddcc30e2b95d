"""The summary of several markets, in sentences."""

from collections.abc import Iterator

from backtester.errors import count, listing
from backtester.record import MarketRuns, has_made_up_dates
from backtester.report import formats
from backtester.report.cautions import merged_warnings
from backtester.report.markets.findings import (
    FIXED,
    HOLDS,
    LUCK,
    NARROW,
    SUSPECT,
    WITHHELD,
    WORSE,
    Summary,
    summary_of_markets,
)
from backtester.report.verdict.findings import Finding, Verdict
from backtester.warning import Caution


def title_of(runs: MarketRuns) -> str:
    return formats.labelled(subject_of(runs), simulated=runs.all_simulated)


def subject_of(runs: MarketRuns) -> str:
    strategies = summary_of_markets(runs).table.index
    name = strategies[0] if len(strategies) == 1 else f"{len(strategies)} strategies"
    markets = count(len(runs.records), "market")
    if runs.simulated and not runs.all_simulated:
        markets += f", {len(runs.simulated)} SIMULATED"
    return f"{runs.title or name} on {markets}"


def market_name(runs: MarketRuns, market: str) -> str:
    return f"{market} (SIMULATED)" if market in runs.simulated else market


def market_warnings(runs: MarketRuns) -> list[Caution]:
    """Each once, after the markets that have it."""
    markets: dict[Caution, list[str]] = {}
    for market, record in runs.records.items():
        for caution in merged_warnings(record.info):
            markets.setdefault(caution, []).append(market)
    return [caution.reworded(f"{', '.join(labels)}: {caution}") for caution, labels in markets.items()]


def verdict_across(runs: MarketRuns) -> Verdict:
    summary = summary_of_markets(runs)
    subject, finding, conclusion = _conclusion(summary)
    return Verdict(
        subject=subject,
        finding=finding,
        conclusion=conclusion,
        risk=_risk(summary),
        evidence=[*_of_the_others(summary, subject), *_of_the_test(runs, summary)],
    )


def _conclusion(summary: Summary) -> tuple[str, Finding, str]:
    tested = [
        label for kind in (HOLDS, WITHHELD, NARROW, LUCK, WORSE) for label in summary.having("sharpe", kind)
    ]
    if not tested:
        return (
            summary.table.index[0],
            "too little to judge",
            "It takes two markets to test a lead across them.",
        )
    subject = tested[0]
    found = summary.findings["sharpe"][subject]
    row = summary.table.loc[subject].to_dict()
    standing = (
        f"{subject} had a higher Sharpe ratio than its control in {_wins(summary, subject, 'sharpe')}, "
        f"with a mean lead of {formats.ratio(row['sharpe_lead'])} ({formats.stated_p(found.p_value)})"
    )
    if found.finding == HOLDS:
        return subject, "evidence of skill", f"A lead holds across the markets. {standing}."
    opening = f"No lead holds across the markets. {standing}"
    if found.finding == WITHHELD:
        finding: Finding = "no evidence of skill"
        if FIXED in found.reasons:
            finding = "a comparison"
        elif SUSPECT in found.reasons:
            finding = "not to be relied on"
        return subject, finding, f"{opening}, but {found.why}."
    endings = {
        NARROW: "but that rests on too few of them",
        LUCK: "which could be luck",
        WORSE: "and trails it by more than luck would explain",
    }
    return subject, "no evidence of skill", f"{opening}, {endings[found.finding]}."


def _wins(summary: Summary, label: str, measure: str) -> str:
    return f"{summary.table[f'{measure}_wins'][label]} of {count(summary.table['markets'][label], 'market')}"


def _risk(summary: Summary) -> str:
    if summary.table["risk_p_value"].isna().all():
        return ""
    safer = summary.having("risk", HOLDS)
    if not safer:
        return "No strategy was safer than its control across the markets, by more than luck would explain."
    best = safer[0]
    smaller = formats.whole_percent(1 - summary.table["risk_ratio"][best])
    figures = (
        f"lower in {_wins(summary, best, 'risk')}, by {smaller} on average "
        f"({formats.stated_p(summary.table['risk_p_value'][best])})"
    )
    if len(safer) == 1:
        return f"{best} was safer than its control across the markets: its tail loss was {figures}."
    return (
        f"{len(safer)} of {len(summary.table)} strategies were safer than their controls across the markets. "
        f"The tail loss of {best} was {figures}."
    )


def _of_the_others(summary: Summary, subject: str) -> Iterator[str]:
    openings = {
        ("sharpe", HOLDS): "The lead also holds for",
        ("sharpe", WITHHELD): "The test is passed, but the claim withheld, for",
        ("sharpe", WORSE): "A lower Sharpe ratio than the control's holds for",
        ("risk", WITHHELD): "The claim of lower risk is withheld for",
        ("risk", WORSE): "A higher risk than the control's holds for",
    }
    for (measure, finding), opening in openings.items():
        labels = summary.having(measure, finding)
        if measure == "sharpe" and subject in labels:
            labels.remove(subject)
        if labels:
            yield f"{opening} {listing(labels, 3)}."


def _of_the_test(runs: MarketRuns, summary: Summary) -> Iterator[str]:
    tried = int(summary.table["sharpe_p_value"].notna().sum())
    if tried:
        allowance = f"trying {tried} strategies, and for " if tried > 1 else ""
        yield f"The p-values allow for {allowance}the luck that markets share on the same dates."
    tested = {market: record for market, record in runs.records.items() if market not in summary.untested}
    undated = [market for market, record in tested.items() if has_made_up_dates(record)]
    if tried and undated:
        yield f"The dates of {listing(undated)} are made up, so all luck there is taken to be shared."
    for market, reason in summary.untested.items():
        verb = "is shown but not counted" if len(tested) > 1 else "is no evidence"
        yield f"{market} {verb}, as {reason}."
    if runs.errors:
        yield f"Left out, for an error: {listing(runs.errors)}."
