"""The answer in plain words: which strategy did best, and could that be luck?"""

import math
from collections.abc import Iterator

from backtester.analysis.luck import ALARM_RATE, Luck, least_returns
from backtester.dates.frequency import period_name
from backtester.errors import count, listing
from backtester.record import INDEX, Record
from backtester.report.formats import p_value, percent, ratio

# A test at 5% finds a true difference of this many standard errors four times in five.
_DETECTABLE = 2.8
_TELLING_WINDFALL = 0.1


def verdict(record: Record, luck: Luck) -> list[str]:
    """The first sentence is the conclusion."""
    labels, periods = record.labels, record.info.data.periods_per_year
    facts = list(_facts(record, labels))
    if luck.too_short:
        needed = count(least_returns(periods), period_name(periods))
        shortage = f"The tests need {needed} out of sample, and this run has {len(record.returns)}."
        return ["The sample is too short to tell skill from luck.", *facts, shortage]
    headline, evidence = _against_index(luck, luck.table.loc[labels[0]].to_dict(), labels[0], len(labels))
    return [headline, *facts, *evidence, *_among_strategies(luck, labels), *_after_sweeping(luck)]


def _facts(record: Record, labels: list[str]) -> Iterator[str]:
    def performance(label: str) -> str:
        own = record.stats.loc[label].to_dict()
        return (
            f"returned {percent(own['annual_return'], 1)} a year, fell {percent(-own['max_drawdown'], 1)} "
            f"at worst and had a Sharpe ratio of {ratio(own['sharpe'])}."
        )

    best = labels[0]
    ranked = f"{best} leads the {len(labels):,} strategies by Sharpe ratio. It" if len(labels) > 1 else best
    yield f"{ranked} {performance(best)}" + (
        "" if record.returns[INDEX].hasnans else f" The index {performance(INDEX)}"
    )
    suspect = record.events[(record.events["strategy"] == best) & (record.events["kind"] == "windfall")]
    if suspect["size"].max() >= _TELLING_WINDFALL:
        worst = suspect.sort_values("size").iloc[-1]
        yield (
            "Do not rely on these figures: "
            f"a suspect price move in {worst['asset']} changed its wealth by about {worst['size']:.0%}."
        )


def _against_index(luck: Luck, tests: dict[object, float], best: str, tried: int) -> tuple[str, list[str]]:
    chance, difference = tests["adjusted_p_value"], tests["sharpe_difference"]
    if math.isnan(chance):
        return "There is too little to compare with the index.", []
    allowing = f", allowing for the {tried:,} strategies tried" if tried > 1 else ""
    test = (
        f"The {'leader' if tried > 1 else 'strategy'}'s Sharpe ratio is {abs(difference):.2f} "
        f"{'above' if difference >= 0 else 'below'} "
        f"the index's (p {'' if chance < 0.001 else '= '}{p_value(chance)}{allowing})."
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
            f"{listing(winners, 3)} beat the index by more than luck would explain, "
            "though the leader's edge is less sure.",
            [test],
        )
    limit = (
        "This sample is too short to reveal a true difference "
        f"below about {_DETECTABLE * tests['difference_error']:.1f}."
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
        f"Any of {len(kept):,} strategies could be the best; the other "
        f"{len(chances) - len(kept):,} are worse by more than luck would explain."
    ]


def _after_sweeping(luck: Luck) -> list[str]:
    if math.isnan(luck.overfitting):
        return []
    return [
        "A sweep always has a winner. Allowing for that, the deflated Sharpe ratio is "
        f"{percent(luck.deflated_sharpe, 0)} (95% or more would be convincing). The best in one "
        f"half of the sample fell below the median in the other {percent(luck.overfitting, 0)} "
        "of the time; that is the probability of overfitting, and pure luck gives about 50%."
    ]
