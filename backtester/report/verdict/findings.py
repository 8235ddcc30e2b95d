"""The answer in plain words: did any strategy show skill, or could it be luck?"""

import math
from dataclasses import dataclass, replace
from typing import Literal

from backtester.analysis import Luck, is_ruined, performance, ranked, undercharged
from backtester.record import INDEX, Record
from backtester.report.verdict import sentences

Finding = Literal["evidence of skill", "no evidence of skill", "not to be relied on", "too little to judge"]
# A claim of skill must hold in this share of the repeats on other dates or assets.
_ROBUST = 0.75


@dataclass(frozen=True)
class Verdict:
    """It is about `subject`: the best strategy that beat its control, or else the best of all."""

    subject: str
    finding: Finding
    conclusion: str
    index_lead: str
    evidence: list[str]
    advice: str

    @property
    def headline(self) -> str:
        return f"{self.conclusion} {self.index_lead}".strip()


def verdict(record: Record, luck: Luck) -> Verdict:
    """Loads no slow library, as the terminal shows it too."""
    order, cheaper = ranked(record), undercharged(record)
    beats = luck.against_control["beats_control"]
    winners = [label for label in order if beats[label] and label not in cheaper]
    subject = (winners or order)[0]
    if is_ruined(record.returns[subject].to_numpy()):
        lost = f"{subject} lost everything."
        return Verdict(
            subject, "no evidence of skill", lost, "", [*sentences.of_repeats(record, subject)], ""
        )
    finding, conclusion = _conclusion(record, luck, subject)
    overruled = []
    if subject in luck.suspects:
        overruled = [conclusion if luck.too_short else f"Taken at face value, {conclusion}"]
        finding = "not to be relied on"
        conclusion = f"Do not rely on the result of {subject}: {luck.suspects[subject]}."
    return Verdict(
        subject,
        finding,
        conclusion,
        _index_lead(record, luck, subject),
        [
            *overruled,
            *sentences.of_the_test(record, luck, subject),
            *sentences.of_the_others(luck, order, winners),
            *sentences.of_costs(record, luck, subject),
            *sentences.of_repeats(record, subject),
            *sentences.of_selection(record, luck),
        ],
        sentences.advice(record, luck, subject),
    )


def _conclusion(record: Record, luck: Luck, label: str) -> tuple[Finding, str]:
    tests = luck.against_control.loc[label].to_dict()
    if luck.too_short:
        return "too little to judge", "The sample is too short to tell skill from luck."
    if math.isnan(tests["control_p_value"]):
        return "too little to judge", f"{label} cannot be tested, as it or its control took no risk."
    if tests["beats_control"]:
        return _claim(record, label)
    lead = tests["control_difference"]
    if tests["trails_control"]:
        outcome = "clearly trailed its control"
    elif abs(lead) < 0.05:
        outcome = "did about as well as its control"
    else:
        outcome = f"was {'ahead of' if lead > 0 else 'behind'} its control, but that could be luck"
    return "no evidence of skill", f"{label} {outcome}."


def _claim(record: Record, label: str) -> tuple[Finding, str]:
    """The test was passed. These are the ways in which that can still mislead."""
    # Below 0, mere noise raises a Sharpe ratio.
    if record.stats["sharpe"][label] <= 0:
        return "no evidence of skill", f"{label} was ahead of its control, but earned less than cash."
    for where, own in sentences.repeats_of(record, label).items():
        if own["ahead"] < _ROBUST * own["repeats"]:
            return "not to be relied on", (
                f"{label} was ahead of its control in this run, but in only {own['ahead']:.0f} of "
                f"{own['repeats']:.0f} repeats {where}, so that could be luck."
            )
    return "evidence of skill", f"{label} beat its control by more than luck would explain."


def _index_lead(record: Record, luck: Luck, label: str) -> str:
    """Survivors and dividends lift the control too, and the index has neither."""
    series = (
        record.returns[label] - luck.interest.get(label, 0.0),
        record.controls[label],
        record.returns[INDEX],
    )
    covered = series[2].notna().to_numpy()
    if covered.sum() < 2:
        return ""
    whole, rate = record.calendar, record.risk_free[covered]
    calendar = replace(whole, lengths=whole.lengths[covered])
    figures = [performance(own.to_numpy()[covered], calendar, rate) for own in series]
    where = "" if covered.all() else ", on the dates that the index covers"
    where += ", leaving out its interest above the risk-free rate" * (label in luck.interest)
    for name in ("sharpe", "annual_return"):
        own, control, index = (figure[name] for figure in figures)
        lead = f"{own - index:.2f} in Sharpe ratio" if name == "sharpe" else f"{own - index:.2%} a year"
        if own > index and not lead.startswith("0.00") and not math.isnan(control):
            share = (control - index) / (own - index)
            part = "none" if share < 0.005 else "all" if share > 0.995 else f"{share:.0%}"
            return f"It led the index by {lead}{where}. The control has {part} of that lead."
    return f"It had no lead over the index{where}."
