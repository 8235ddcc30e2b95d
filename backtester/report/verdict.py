"""The answer in plain words: which strategy did best, and could that be luck?"""

import math

from backtester.analysis.luck import ALARM_RATE, LEAST_ROWS, Luck
from backtester.errors import count, listing
from backtester.periods import period_name
from backtester.record import INDEX, Record
from backtester.report.formats import p_value, percent, ratio

# A test at 5% finds a true difference of this many standard errors four times in five.
_DETECTABLE = 2.8


def verdict(record: Record, luck: Luck) -> list[str]:
    """The first sentence is the conclusion."""
    labels, info = record._labels, record._info
    best, periods = labels[0], info.data.periods_per_year
    own, index = record.stats.loc[best].to_dict(), record.stats.loc[INDEX].to_dict()
    tests = luck.table.loc[best].to_dict()
    lead = (
        f"{best} had the best Sharpe ratio of {len(labels):,}, at {ratio(own['sharpe'])}, and"
        if len(labels) > 1
        else f"With a Sharpe ratio of {ratio(own['sharpe'])}, {best}"
    )
    facts = (
        f"{lead} returned {percent(own['annual_return'], 1)} a year with a worst fall of "
        f"{percent(-own['max_drawdown'], 1)}."
    )
    if not math.isnan(index["cumulative"]):
        facts += (
            f" The index had {ratio(index['sharpe'])}, {percent(index['annual_return'], 1)} and "
            f"{percent(-index['max_drawdown'], 1)}."
        )
    if luck.too_short:
        needed = count(max(LEAST_ROWS, periods), period_name(periods))
        return [
            "The sample is too short to tell skill from luck.",
            facts,
            f"The tests need {needed} out of sample, and this run has {len(record.returns)}.",
        ]
    headline, evidence = _against_index(luck, tests, best, len(labels))
    return [headline, facts, *evidence, *_among_strategies(luck, labels), *_after_sweeping(luck)]


def _against_index(luck: Luck, tests: dict[object, float], best: str, tried: int) -> tuple[str, list[str]]:
    chance, difference = tests["adjusted_p_value"], tests["sharpe_difference"]
    if math.isnan(chance):
        return "There is too little to compare with the index.", []
    allowing = f", allowing for the {tried:,} strategies tried" if tried > 1 else ""
    test = (
        f"Its Sharpe ratio is {abs(difference):.2f} {'above' if difference >= 0 else 'below'} the index's "
        f"(p {'' if chance < 0.001 else '= '}{p_value(chance)}{allowing})."
    )
    winners = luck.table.index[
        (luck.table["adjusted_p_value"] < ALARM_RATE) & (luck.table["sharpe_difference"] > 0)
    ]
    if chance < ALARM_RATE:
        return (
            f"{best} {'beat' if difference > 0 else 'trailed'} the index by more than luck would explain.",
            [test],
        )
    if len(winners):
        return (
            f"{listing(winners, 3)} beat the index by more than luck would explain, though the leader's "
            "edge is less sure.",
            [test],
        )
    limit = (
        "This sample is too short to reveal a true difference below about "
        f"{_DETECTABLE * tests['difference_error']:.1f}."
    )
    if abs(difference) < 0.005:
        return f"{best} did about as well as the index.", [test]
    return f"{best} was {'ahead of' if difference > 0 else 'behind'} the index, but that could be luck.", [
        f"{test} {limit}"
    ]


def _among_strategies(luck: Luck, labels: list[str]) -> list[str]:
    chances = luck.table["confidence_set_p_value"].reindex(labels).dropna()
    if len(chances) < 2:
        return []
    kept = chances.index[chances >= ALARM_RATE]
    if len(kept) == len(chances):
        return ["The strategies cannot be told apart: any of them could be the best."]
    if len(kept) == 1:
        return [f"{kept[0]} stands out: all the others are worse by more than luck would explain."]
    return [
        f"Any of {len(kept):,} strategies could be the best; the other {len(chances) - len(kept):,} are "
        "worse by more than luck would explain."
    ]


def _after_sweeping(luck: Luck) -> list[str]:
    if math.isnan(luck.overfitting):
        return []
    return [
        "A sweep always has a winner. "
        f"Allowing for that, the deflated Sharpe ratio is {percent(luck.deflated_sharpe, 0)} "
        "(95% or more would be convincing). "
        "The best in one half of the sample fell below the median in the other "
        f"{percent(luck.overfitting, 0)} of the time; that is the probability of overfitting, and pure luck "
        "gives about 50%."
    ]
