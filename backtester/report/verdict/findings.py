"""Which strategy the verdict is about, and what it finds."""

import math
from dataclasses import dataclass, field
from typing import Literal

from backtester.analysis import (
    Lead,
    Luck,
    Stress,
    failed_stresses,
    has_fixed_weights,
    is_ruined,
    luck_of,
    origin_of,
    ranked,
    undercharged,
)
from backtester.record import Record
from backtester.report.verdict import answers, sentences

Finding = Literal[
    "evidence of skill", "no evidence of skill", "a comparison", "not to be relied on", "too little to judge"
]
# A claim of skill must hold in this share of the repeats on other dates or assets.
ROBUST = 0.75
# A sweep may have hundreds that pass the test, and each would be replayed several times.
_MOST_REPLAYED = 10
# With less than this share of its holdings at risk, a strategy is a fund of bills with a side bet.
LEAST_AT_RISK = 0.25


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Whether a run shows skill. `print(result.verdict)` gives all of it.

    >>> backtest("inverse_volatility", "mib30-sim", max_windows=1).verdict.finding
    'too little to judge'

    Attributes:
        subject: The strategy that it is about. That is the best with evidence of skill, or else the best.
        finding: "evidence of skill", "no evidence of skill", "a comparison", "not to be relied on" or
            "too little to judge".
        conclusion: The finding in words.
        index_lead: A sentence on the lead over the index, or nothing.
        risk: One on whether it was safer than its control.
        promise: One on whether the tail that its model promised held.
        evidence: The sentences that give the reasons.
        advice: What to try next.
    """

    subject: str
    finding: Finding
    conclusion: str
    index_lead: str = ""
    risk: str = ""
    promise: str = ""
    evidence: list[str] = field(default_factory=list)
    advice: str = ""

    @property
    def headline(self) -> str:
        """The `conclusion` and the `index_lead`."""
        return f"{self.conclusion} {self.index_lead}".strip()

    @property
    def sentences(self) -> list[str]:
        """All that follows the headline."""
        return [text for text in (self.risk, self.promise, *self.evidence, self.advice) if text]

    def __str__(self) -> str:
        return "\n".join([self.headline, *self.sentences])


@dataclass(frozen=True)
class _Judgement:
    finding: Finding
    conclusion: str
    # None if the strategy was not replayed.
    failed: dict[Stress, Lead] | None = None


def verdict_of(record: Record) -> Verdict:
    if "verdict" not in record.derived:
        record.derived["verdict"] = verdict(record, luck_of(record))
    found: Verdict = record.derived["verdict"]
    return found


def verdict(record: Record, luck: Luck) -> Verdict:
    """Loads no slow library, as the terminal shows it too."""
    order = ranked(record)
    contenders = [label for label in order if record.control_of(label).label != label] or order
    cheaper, beats = undercharged(record), luck.against_control["beats_control"]
    passed = [label for label in contenders if beats[label] and label not in cheaper]
    subject, judgement = _best_judged(record, luck, passed or contenders[:1])

    if is_ruined(record.returns[subject].to_numpy()):
        return Verdict(
            subject=subject,
            finding="no evidence of skill",
            conclusion=f"{subject} lost everything.",
            evidence=list(sentences.of_repeats(record, luck, subject)),
        )
    evidence = [
        *sentences.of_the_test(record, luck, subject),
        *sentences.of_replays(record, luck, subject, judgement.failed),
        *sentences.of_cash(record, luck, subject),
        *sentences.of_the_others(luck, subject, contenders, passed),
        *sentences.of_costs(record, luck, subject),
        *sentences.of_repeats(record, luck, subject),
        *sentences.of_selection(record, luck),
    ]
    finding, conclusion = judgement.finding, judgement.conclusion
    if subject in luck.suspects:
        evidence.insert(0, conclusion if luck.too_short else f"Taken at face value, {conclusion}")
        finding = "not to be relied on"
        conclusion = f"Do not rely on the result of {subject}: {luck.suspects[subject]}."
    return Verdict(
        subject=subject,
        finding=finding,
        conclusion=conclusion,
        index_lead=answers.index_lead(record, luck, subject),
        risk=answers.risk(record, luck, subject),
        promise=answers.promise(record, luck, subject),
        evidence=evidence,
        advice=sentences.advice(record, luck, subject),
    )


def _best_judged(record: Record, luck: Luck, candidates: list[str]) -> tuple[str, _Judgement]:
    """The first whose claim stands, or else the first."""
    judgements = {}
    for label in candidates[:_MOST_REPLAYED]:
        judgements[label] = _judge(record, luck, label)
        if judgements[label].finding == "evidence of skill" and label not in luck.suspects:
            return label, judgements[label]
    return candidates[0], judgements[candidates[0]]


def _judge(record: Record, luck: Luck, label: str) -> _Judgement:
    if luck.too_short:
        return _Judgement("too little to judge", "The sample is too short to tell skill from luck.")
    tests = luck.against_control.loc[label].to_dict()
    if math.isnan(tests["control_p_value"]):
        return _Judgement("too little to judge", answers.why_untested(record, luck, label))
    standing = answers.standing(record, luck, label)
    if origin_of(record, label) == "mix" or (tests["beats_control"] and has_fixed_weights(record, label)):
        reason = "Its weights never change, and were chosen knowing the past, so that says nothing of skill."
        return _Judgement("a comparison", f"{standing}. {reason}")
    if tests["beats_control"]:
        return _judge_claim(record, luck, label, standing)
    if tests["trails_control"]:
        return _Judgement("no evidence of skill", f"{standing}, by more than luck would explain.")
    if abs(tests["control_difference"]) < answers.SMALL_LEAD:
        return _Judgement("no evidence of skill", f"{standing}.")
    return _Judgement("no evidence of skill", f"{standing}, but that could be luck.")


def _judge_claim(record: Record, luck: Luck, label: str, standing: str) -> _Judgement:
    """The test was passed. These are the ways in which that can still mislead."""
    own = luck.matches[label].own
    if record.stats["sharpe"][label] <= 0 or own.excess.mean() <= 0:
        return _Judgement("no evidence of skill", f"{standing}, but it earned less than cash.")
    if own.at_risk < LEAST_AT_RISK:
        return _Judgement("no evidence of skill", f"{standing}, but it held mostly cash.")
    failed = failed_stresses(record, luck, label)
    if failed:
        conditions = ", nor ".join(map(sentences.stress_in_words, failed))
        return _Judgement("no evidence of skill", f"{standing}, but that does not hold {conditions}.", failed)
    for where, spread in sentences.repeats_of(record, luck, label).items():
        if spread["ahead"] < ROBUST * spread["repeats"]:
            share = f"in only {spread['ahead']:.0f} of {spread['repeats']:.0f} repeats {where}"
            conclusion = f"{standing} in this run, but {share}, so that could be luck."
            return _Judgement("not to be relied on", conclusion, failed)
    return _Judgement("evidence of skill", f"{standing}, by more than luck would explain.", failed)
