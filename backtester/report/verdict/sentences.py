"""The sentences beneath a verdict's headline. Each function yields those that apply."""

import math
from collections.abc import Iterator
from typing import Any

from backtester.analysis import ALARM_RATE, COSTS, Luck, selection, spread_of, undercharged
from backtester.dates import period_name
from backtester.errors import count, listing
from backtester.record import Record
from backtester.report.facts import setting_text
from backtester.report.formats import p_value, percent, ratio
from backtester.settings import flag

# A test at 5% finds a true lead of this many standard errors four times in five.
_DETECTABLE = 2.8


def of_the_test(record: Record, luck: Luck, label: str) -> Iterator[str]:
    if luck.too_short:
        needed = count(luck.least_returns, period_name(record.calendar.periods_per_year))
        yield f"The tests need {needed} out of sample, and this run has {len(record.returns):,}."
        return
    tests, tried = luck.against_control.loc[label].to_dict(), len(record.labels)
    lead, chance, error = (tests[f"control_{name}"] for name in ("difference", "p_value", "error"))
    if label in luck.interest:
        yield (
            "Its Sharpe ratio is raised by interest at a better rate than the risk-free one. "
            "The test leaves that out."
        )
    if math.isnan(chance):
        return
    if error < 1e-8:
        yield "It holds the same assets in the same proportions, so there is no skill to find."
        return
    allowing = f", allowing for the {tried:,} strategies tried" if tried > 1 else ""
    test = f"Its Sharpe ratio is {abs(lead):.2f} {'above' if lead >= 0 else 'below'} the control's"
    test += f" (p {'' if chance < 0.001 else '= '}{p_value(chance)}{allowing})." if lead > 0 else "."
    if not (tests["beats_control"] or tests["trails_control"]) and _DETECTABLE * error >= 0.1:
        test += f" A true lead below about {_DETECTABLE * error:.1f} would often go unseen in this sample."
    yield test


def of_the_others(luck: Luck, order: list[str], winners: list[str]) -> Iterator[str]:
    subject = (winners or order)[0]
    if subject != order[0]:
        yield f"{order[0]} has the highest Sharpe ratio, but its lead over the control is less sure."
    elif len(order) > 1:
        yield f"It ranks first of the {len(order):,} strategies."
    if others := [label for label in winners[1:] if label not in luck.suspects]:
        yield f"{listing(others, 3)} passed the same test."
    if doubtful := [label for label in order if label in luck.suspects and label != subject]:
        results = "result of {} rests" if len(doubtful) == 1 else "results of {} rest"
        yield f"The {results.format(listing(doubtful, 3))} on suspect prices."


def of_costs(record: Record, luck: Luck, label: str) -> Iterator[str]:
    cheaper = [own for own, dearest in undercharged(record).items() if dearest == label]
    if not cheaper:
        return
    earned = record.stats["annual_return"]
    best = str(earned[cheaper].idxmax())

    def charges(own: str) -> str:
        setting = record.info.setting
        return " ".join(
            f"{flag(name)} {setting_text(setting(own, name))}"
            for name in COSTS
            if setting(label, name) != setting(best, name)
        )

    passed = [own for own in cheaper if luck.against_control["beats_control"][own]]
    yield (
        f"Costs are not a choice, so each strategy is judged at the highest tried ({charges(label)}). "
        f"With {charges(best)} this one would earn {percent(earned[best])} a year, "
        f"not {percent(earned[label])}."
    ) + (
        f" It passes the test with {charges(str(earned[passed].idxmin()))}."
        if passed and not luck.against_control["beats_control"][label]
        else ""
    )


def of_repeats(record: Record, label: str) -> Iterator[str]:
    for where, own in repeats_of(record, label).items():
        yield (
            f"Repeated {where}, it earned from {percent(own['lowest'], 1)} to {percent(own['highest'], 1)} "
            f"a year, and was ahead of its control in {own['ahead']:.0f} of {own['repeats']:.0f}."
        )


def repeats_of(record: Record, label: str) -> dict[str, dict[Any, float]]:
    """The spread of each kind of repeat that was run, by the words for it."""
    kinds = {"on other dates": record.offsets, "on random halves of the assets": record.subsets}
    spreads = {where: spread_of(record, table) for where, table in kinds.items() if len(table)}
    return {where: own.loc[label].to_dict() for where, own in spreads.items() if label in own.index}


def advice(record: Record, luck: Luck, label: str) -> str:
    """The checks that were not run, and could tell something."""
    if math.isnan(luck.against_control["control_p_value"][label]):
        return ""
    decisions = (record.windows["strategy"] == label).sum()
    origin = next(own.origin for own in record.info.strategies if own.label == label)
    chooses = origin not in ("mix", "table") and record.market.prices.shape[1] >= 6
    checks = {
        "--offsets 10 for other rebalancing dates": record.offsets.empty
        and origin != "table"
        and 2 <= decisions <= len(record.returns) / 2,
        "--subsets 10 for other assets": record.subsets.empty and chooses,
        "--select sharpe for tuning without hindsight": luck.swept
        and len(luck.rivals) > 1
        and not selection(record),
    }
    useful = [check for check, telling in checks.items() if telling]
    return f"To test it further, add {'; '.join(useful)}." if useful else ""


def of_selection(record: Record, luck: Luck) -> Iterator[str]:
    chosen = selection(record)
    if not (chosen and luck.rivals):
        return

    def performance(label: str) -> str:
        own = record.stats.loc[label].to_dict()
        return f"{percent(own['annual_return'], 1)} a year with a Sharpe ratio of {ratio(own['sharpe'])}"

    yield (
        f"The best in hindsight, {luck.rivals[0]}, earned {performance(luck.rivals[0])}. Picking at each "
        f"rebalance by the record until then ({chosen}) earned {performance(chosen)}: "
        "that is the honest result of tuning."
    )


def among_strategies(luck: Luck) -> Iterator[str]:
    chances = luck.confidence_set[list(luck.rivals)].dropna()
    kept = chances.index[chances >= ALARM_RATE]
    beaten = len(chances) - len(kept)
    if len(chances) < 2:
        return
    worse = f"the other {'one is' if beaten == 1 else f'{beaten:,} are'} clearly worse"
    either = "Either" if len(kept) == 2 else "Any"
    if not beaten:
        yield f"The strategies cannot be told apart: {either.lower()} could be the best."
    elif len(kept) == 1:
        yield f"Among the strategies, {kept[0]} stands out: {worse}."
    else:
        yield f"{either} of {len(kept):,} strategies could be the best; {worse}."


def out_of_order(luck: Luck) -> Iterator[str]:
    """Why a strategy could be the best when one with a higher Sharpe ratio cannot."""
    chances = luck.confidence_set[list(luck.rivals)].dropna()
    kept = (chances >= ALARM_RATE).to_numpy()
    if not kept.all() and kept[kept.argmin() :].any():
        higher, lower = chances.index[~kept][0], chances.index[kept][-1]
        yield (
            f"{lower} could be the best though {higher}, which ranks higher, cannot. What counts is how sure "
            f"a gap is, not how large. {higher} moves closely with a better strategy, so even its small gap "
            f"is steady; {lower} goes its own way, so its larger gap could be chance."
        )


def after_sweeping(luck: Luck) -> Iterator[str]:
    if not math.isnan(luck.deflated_sharpe):
        yield (
            "A sweep always has a winner. Allowing for that, the deflated Sharpe ratio against the control "
            f"is {percent(luck.deflated_sharpe, 0)}; it takes 95% to convince."
        )
    if not math.isnan(luck.overfitting):
        yield (
            "The best variant in one half of the sample fell below the median in the other "
            f"{percent(luck.overfitting, 0)} of the time. That is the probability of overfitting; "
            "pure luck gives about 50%."
        )
