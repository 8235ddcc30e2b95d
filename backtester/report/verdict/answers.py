"""The verdict's three answers: did it do better, was it safer, and did its promised tail hold?"""

import math
from dataclasses import replace

import numpy as np

from backtester.analysis import ALARM_RATE, Luck, performance
from backtester.dates import period_name
from backtester.record import ADDED_CONTROL, INDEX, Record
from backtester.report.formats import percent, ratio, stated_p

# In Sharpe ratio, and as a share of the control's tail loss. Smaller gaps are told as none.
SMALL_LEAD = 0.05
_SMALL_RISK_GAP = 0.03
# In Sharpe ratio. Less is rounding, and the timing of costs.
_NOTICEABLE_INTEREST = 0.01


def control_name(record: Record, label: str) -> str:
    control = record.control_of(label)
    names = {"equal weight": "its control", "index": "the index", "cash": "cash"}
    return names.get(control.kind) or control.label.replace(ADDED_CONTROL, "")


def standing(record: Record, luck: Luck, label: str) -> str:
    """How the strategy stands to its yardstick, as a clause."""
    lead, control = luck.against_control["control_difference"][label], control_name(record, label)
    match = luck.matches[label]
    if match.hedged or match.control is None:
        hedge = " once the market is hedged out" if match.hedged else ""
        if abs(lead) < SMALL_LEAD:
            return f"{label} earned about as much as cash{hedge}"
        side = "more" if lead > 0 else "less"
        return f"{label} earned {side} than cash{hedge}, with a Sharpe ratio of {ratio(lead)}"
    if abs(lead) < SMALL_LEAD:
        return f"{label} had about the same Sharpe ratio as {control}"
    return f"{label} had a {'higher' if lead > 0 else 'lower'} Sharpe ratio than {control}"


def why_untested(record: Record, luck: Luck, label: str) -> str:
    control = record.control_of(label)
    if control.label in record.failures:
        return f"{label} cannot be tested, as its control failed."
    if len(luck.matches[label].own.excess) < luck.least_returns:
        return f"{label} cannot be tested, as the index covers too little of the run."
    return f"{label} cannot be tested, as it or its control took no risk."


def risk(record: Record, luck: Luck, label: str) -> str:
    if label not in luck.risks:
        return ""
    found, control = luck.risks[label], control_name(record, label)
    gap = abs(found.ratio - 1)
    if gap < _SMALL_RISK_GAP:
        return f"It was about as risky as {control}."
    period = period_name(record.calendar.periods_per_year)
    size = "smaller" if found.ratio < 1 else "larger"
    losses = f"per unit invested, its loss in the worst 5% of {period}s was {percent(gap, 0)} {size}"
    if math.isnan(found.p_lower):
        return f"The sample is too short to tell whether it was safer than {control}: {losses}."
    if found.p_lower < ALARM_RATE:
        return f"It was safer than {control}: {losses} ({stated_p(found.p_lower)})."
    if found.p_higher < ALARM_RATE:
        return f"It was riskier than {control}: {losses}."
    return f"It was not clearly {'safer' if found.ratio < 1 else 'riskier'} than {control}: {losses}."


def promise(record: Record, luck: Luck, label: str) -> str:
    if label not in luck.promises:
        return ""
    found, period = luck.promises[label], period_name(record.calendar.periods_per_year)
    counts = (
        f"its loss went beyond the in-sample VaR in {percent(found.exceeded, 1)} of {period}s, "
        f"against the {percent(found.expected, 1)} that it promised"
    )
    if found.exceeded <= found.expected:
        return f"Its promised tail held: {counts}."
    if found.p_value < ALARM_RATE:
        return f"Its promised tail did not hold: {counts} ({stated_p(found.p_value)})."
    return f"Its promised tail held within chance: {counts}."


def index_lead(record: Record, luck: Luck, label: str) -> str:
    """Survivors and dividends lift the control too, and the index has neither."""
    match, kind = luck.matches[label], record.control_of(label).kind
    covered = record.returns[INDEX].notna().to_numpy()
    if covered.sum() < 2 or kind == "index" or match.own.is_neutral or match.own.in_funds > 0.5:
        return ""
    flattered = is_flattered_by_interest(record, luck, label)
    own_returns = record.returns[label] - (match.own.interest if flattered else 0.0)
    calendar = replace(record.calendar, lengths=record.calendar.lengths[covered])
    figures = [
        performance(returns.to_numpy()[covered], calendar, record.risk_free[covered])
        for returns in (own_returns, record.controls[label].fillna(0.0), record.returns[INDEX])
    ]
    where = "" if covered.all() else ", on the dates that the index covers"
    if flattered:
        where += ", leaving out its interest above the risk-free rate"
    for name in ("sharpe", "annual_return"):
        own, control, index = (figure[name] for figure in figures)
        lead = f"{own - index:.2f} in Sharpe ratio" if name == "sharpe" else f"{own - index:.2%} a year"
        if not own > index or lead.startswith("0.00"):
            continue
        if kind != "equal weight" or math.isnan(control):
            return f"It led the index by {lead}{where}."
        share = _in_words((control - index) / (own - index))
        return f"It led the index by {lead}{where}. The control has {share} of that lead."
    return f"It had no lead over the index{where}."


def is_flattered_by_interest(record: Record, luck: Luck, label: str) -> bool:
    return _interest_in_sharpe(record, luck, label) > _NOTICEABLE_INTEREST


def is_dragged_by_cash(record: Record, luck: Luck, label: str) -> bool:
    return _interest_in_sharpe(record, luck, label) < -_NOTICEABLE_INTEREST


def _interest_in_sharpe(record: Record, luck: Luck, label: str) -> float:
    yearly = record.calendar.periods_per_year * float(np.mean(luck.matches[label].own.interest))
    return float(yearly / max(record.stats["volatility"][label], 1e-9))


def _in_words(share: float) -> str:
    if share < 0.005:
        return "none"
    return "all" if share > 0.995 else f"{share:.0%}"
