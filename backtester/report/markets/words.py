"""The summary of several markets, in sentences."""

from collections.abc import Iterable, Iterator

from backtester.errors import count, listing
from backtester.record import ADDED_CONTROL, MarketRuns, has_made_up_dates
from backtester.report import formats
from backtester.report.cautions import merged_warnings
from backtester.report.markets.findings import (
    FEW_WINS,
    FIXED,
    HOLDS,
    LUCK,
    ONE_MARKET,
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
    strategies = _contenders(summary_of_markets(runs).table.index)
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
    subject = _nearest_to_a_claim(summary, "sharpe")
    if subject is None:
        conclusion = "No strategy could be tested in two markets or more."
        return summary.table.index[0], "too little to judge", conclusion
    found = summary.findings["sharpe"][subject]
    lead = formats.ratio(summary.table["sharpe_lead"][subject])
    standing = (
        f"{subject} had a higher Sharpe ratio than its control in {_wins(summary, subject, 'sharpe')}, "
        f"with a mean lead of {lead} ({formats.stated_p(found.p_value)})"
    )
    if found.finding == HOLDS:
        return subject, "evidence of skill", f"A lead holds across the markets. {standing}."
    finding: Finding = "no evidence of skill"
    if FIXED in found.reasons:
        finding = "a comparison"
    elif SUSPECT in found.reasons:
        finding = "not to be relied on"
    doubt = _doubt(summary, subject, "sharpe")
    return subject, finding, f"No lead holds across the markets. {standing}, {doubt}."


def _nearest_to_a_claim(summary: Summary, measure: str) -> str | None:
    for finding in (HOLDS, WITHHELD, ONE_MARKET, FEW_WINS, LUCK, WORSE):
        if labels := _contenders(summary.having(measure, finding)):
            return labels[0]
    return None


def _contenders(labels: Iterable[str]) -> list[str]:
    """A control that was added to the runs is in the tables, but was not tried."""
    return [label for label in labels if not label.endswith(ADDED_CONTROL)]


def _doubt(summary: Summary, label: str, measure: str) -> str:
    found = summary.findings[measure][label]
    without_best = formats.stated_p(found.p_without_best)
    doubts = {
        WITHHELD: f"but {found.why}",
        ONE_MARKET: f"but without its best market that could be luck ({without_best})",
        FEW_WINS: "but those are too few wins",
        LUCK: "which could be luck",
        WORSE: "and trails it by more than luck would explain",
    }
    return doubts[found.finding]


def _wins(summary: Summary, label: str, measure: str) -> str:
    return f"{summary.table[f'{measure}_wins'][label]} of {count(summary.table['markets'][label], 'market')}"


def _risk(summary: Summary) -> str:
    best = _nearest_to_a_claim(summary, "risk")
    if best is None:
        return ""
    found = summary.findings["risk"][best]
    if found.finding in (LUCK, WORSE):
        return "No strategy was safer than its control across the markets, by more than luck would explain."
    smaller = formats.whole_percent(1 - summary.table["risk_ratio"][best])
    standing = (
        f"{best} had a smaller tail loss than its control in {_wins(summary, best, 'risk')}, "
        f"by {smaller} on average ({formats.stated_p(found.p_value)})"
    )
    if found.finding != HOLDS:
        return f"No lower risk holds across the markets. {standing}, {_doubt(summary, best, 'risk')}."
    safer, tried = len(summary.having("risk", HOLDS)), len(_contenders(summary.table.index))
    share = f" for {safer} of {tried} strategies" if tried > 1 else ""
    return f"A lower risk holds across the markets{share}. {standing}."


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
    tried = len(_contenders(summary.table["sharpe_p_value"].dropna().index))
    if tried:
        allowance = f"trying {tried} strategies, and for " if tried > 1 else ""
        yield f"The p-values allow for {allowance}the luck that markets share on the same dates."
    tested = {market: record for market, record in runs.records.items() if market not in summary.untested}
    undated = [market for market, record in tested.items() if has_made_up_dates(record)]
    if tried and undated:
        yield f"The dates of {listing(undated)} are made up, so all luck there is taken to be shared."
    suspect = summary.leads.index[summary.leads["suspect"]].unique("data")
    if len(suspect):
        yield f"Some results in {listing(suspect)} rest on suspect prices, and earn no claim."
    survivors = [market for market, record in tested.items() if "survivors" in record.info.warning_codes]
    if survivors:
        yield f"Only survivors are in the data of {listing(survivors)}, which can flatter a strategy."
    for market, reason in summary.untested.items():
        verb = "is shown but not counted" if len(tested) > 1 else "is no evidence"
        yield f"{market} {verb}, as {reason}."
    if runs.errors:
        yield f"Left out, for an error: {listing(runs.errors)}."
