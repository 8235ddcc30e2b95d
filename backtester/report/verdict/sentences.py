"""The sentences beneath a verdict's headline. Each function yields those that apply."""

import math
from collections.abc import Iterator
from typing import Any

from backtester.analysis import (
    ALARM_RATE,
    COSTS,
    USUAL_BPS,
    USUAL_RATE,
    Lead,
    Luck,
    Stress,
    break_even_bps,
    origin_of,
    selection,
    spread_of,
    stresses_for,
    undercharged,
)
from backtester.dates import period_name
from backtester.errors import count, listing
from backtester.record import Record
from backtester.report.capacity import falls_behind
from backtester.report.flags import as_flags
from backtester.report.formats import percent, ratio, stated_p
from backtester.report.verdict.answers import is_dragged_by_cash, is_flattered_by_interest
from backtester.settings import RATES

# A test at 5% finds a true lead of this many standard errors four times in five.
_DETECTABLE = 2.8
# Annual returns this far apart, on other dates alone, call for tranches.
_WIDE_SPREAD = 0.02
_OTHER_DATES = "on other dates"
_LOW_BARS = {
    "cash": "Any long portfolio beats cash in a rising market.",
    "index": "Survivors and dividends can lift any portfolio above an index.",
}
# More sleeves than a quarter has weeks add little.
_MOST_SLEEVES = 13


def of_the_test(record: Record, luck: Luck, label: str) -> Iterator[str]:
    if luck.too_short:
        needed = count(luck.least_returns, period_name(record.calendar.periods_per_year))
        yield f"The tests need {needed} out of sample, and this run has {len(record.returns):,}."
        return
    tests, match = luck.against_control.loc[label].to_dict(), luck.matches[label]
    lead, chance, error = tests["control_difference"], tests["control_p_value"], tests["control_error"]
    if math.isnan(chance):
        return
    if error < 1e-8:
        yield "It holds the same assets in the same proportions, so there is no skill to find."
        return
    if match.hedged:
        yield (
            "Its longs do not clearly outweigh its shorts, so it is judged by what equal weights in the same "
            "assets do not explain."
        )
    if match.hedged or match.control is None:
        test = f"That Sharpe ratio is {abs(lead):.2f} {'above' if lead >= 0 else 'below'} 0"
    else:
        test = f"Its Sharpe ratio is {abs(lead):.2f} {'above' if lead >= 0 else 'below'} the control's"
        if is_flattered_by_interest(record, luck, label) or is_dragged_by_cash(record, luck, label):
            test += " with all cash counted at the risk-free rate"
    tried = sum(record.control_of(own).label != own for own in record.labels)
    allowing = f", allowing for the {tried:,} strategies tried" if tried > 1 else ""
    test += f" ({stated_p(chance)}{allowing})." if lead > 0 and chance < 0.995 else "."
    if not (tests["beats_control"] or tests["trails_control"]) and _DETECTABLE * error >= 0.1:
        test += f" A true lead below about {_DETECTABLE * error:.1f} would often go unseen in this sample."
    yield test
    if record.control_of(label).kind in _LOW_BARS and lead > 0 and not match.own.is_neutral:
        yield f"{_LOW_BARS[record.control_of(label).kind]} Leave out --control for a harder test."


def stress_in_words(stress: Stress) -> str:
    parts = []
    if stress.usual_costs:
        parts.append(f"at costs of {USUAL_BPS} bp")
        if stress.free_control:
            parts[-1] += " that its control does not pay"
    elif stress.free_control:
        parts.append("against a control that trades free")
    if stress.usual_rates:
        parts.append(f"with cash and risk-free rates of {USUAL_RATE:.0%}")
    if stress.row_later:
        parts.append("when it trades a day later")
    if stress.filled_at_once:
        parts.append("with every order filled at once")
    return ", and ".join(parts)


def of_replays(record: Record, luck: Luck, label: str, failed: dict[Stress, Lead] | None) -> Iterator[str]:
    if failed is None:
        return
    for stress, lead in failed.items():
        left = f"falls to {ratio(lead.size)}" if lead.size >= 0.005 else f"is gone ({ratio(lead.size)})"
        told = f"Replayed {stress_in_words(stress)}, the lead {left}."
        if stress == Stress(row_later=True):
            told += " Such a lead is often the bounce between bid and ask, which no trade can earn."
        yield told
    # The last is all of them together.
    if not failed and (stresses := stresses_for(record, label)):
        yield f"The lead also holds {stress_in_words(stresses[-1])}."
    bps = break_even_bps(record, luck, label)
    if bps is not None:
        yield f"The lead is gone at trading costs of about {float(f'{bps:.2g}'):,g} bp."


def of_cash(record: Record, luck: Luck, label: str) -> Iterator[str]:
    own = luck.matches[label].own
    if falls_behind(record.unfilled[label]):
        yield (
            f"It could not keep up with its own weights: orders for {percent(record.unfilled[label], 0)} of "
            "wealth waited on an average row. So this is not the portfolio that it chose."
        )
    if own.in_funds > 0.5:
        weights = record.weights[record.weights["strategy"] == label].groupby("asset")["weight"].sum()
        funds = weights[weights.index.isin(record.market.prices.columns[record.like_cash])]
        names = funds.sort_values(ascending=False).index.tolist()
        yield (
            f"It held mostly cash: {percent(own.in_funds, 0)} on average in {listing(names)}, "
            f"with next to no risk. To test it on the other assets, add {as_flags('exclude', names)}."
        )
    if is_flattered_by_interest(record, luck, label):
        yield (
            "Its Sharpe ratio is raised by interest at a better rate than the risk-free one. "
            "The test leaves that out."
        )
    elif is_dragged_by_cash(record, luck, label):
        yield "Its cash earned less than the risk-free rate. The test does not hold that against it."


def of_the_others(luck: Luck, subject: str, order: list[str], passed: list[str]) -> Iterator[str]:
    if subject != order[0]:
        yield f"{order[0]} has the highest Sharpe ratio, but its lead over the control is less sure."
    elif len(order) > 1:
        yield f"It ranks first of the {len(order):,} strategies."
    if others := [label for label in passed if label != subject and label not in luck.suspects]:
        yield f"The Sharpe ratio of {listing(others, 3)} is clearly above the control's too."
    if doubtful := [label for label in order if label in luck.suspects and label != subject]:
        results = "result of {} rests" if len(doubtful) == 1 else "results of {} rest"
        yield f"The {results.format(listing(doubtful, 3))} on suspect prices."


def of_costs(record: Record, luck: Luck, label: str) -> Iterator[str]:
    cheaper = [own for own, dearest in undercharged(record).items() if dearest == label]
    if not cheaper:
        return
    earned = record.stats["annual_return"]
    best = str(earned[cheaper].idxmax())

    setting = record.info.setting

    def charges(own: str) -> str:
        told = []
        for name in COSTS:
            if setting(label, name) != setting(best, name):
                value = setting(own, name)
                is_dated = name in RATES and isinstance(value, str)
                told.append(f"the rates in {value}" if is_dated else as_flags(name, value))
        return " ".join(told)

    told = (
        f"Costs are not a choice, so each strategy is judged at the highest tried ({charges(label)}). "
        f"With {charges(best)} this one would earn {percent(earned[best])} a year, "
        f"not {percent(earned[label])}."
    )
    beats = luck.against_control["beats_control"]
    passed = [own for own in cheaper if beats[own]]
    if passed and not beats[label]:
        told += f" It passes the test with {charges(str(earned[passed].idxmin()))}."
    yield told


def of_repeats(record: Record, luck: Luck, label: str) -> Iterator[str]:
    for where, own in repeats_of(record, luck, label).items():
        told = (
            f"Repeated {where}, it earned from {percent(own['lowest'], 1)} to {percent(own['highest'], 1)} "
            f"a year. Its Sharpe ratio beat the control's in {own['ahead']:.0f} of {own['repeats']:.0f}."
        )
        if where == _OTHER_DATES and own["repeats"] > 1:
            told += (
                " Those figures start later, when all the schedules have bought. "
                f"Over that shorter span this run earned {percent(own['first'], 1)}."
            )
        yield told


def repeats_of(record: Record, luck: Luck, label: str) -> dict[str, dict[Any, float]]:
    """The spread of each kind of repeat that was run, by the words for it."""
    kinds = {_OTHER_DATES: record.offsets, "on random halves of the assets": record.subsets}
    spreads = {where: spread_of(record, luck, table) for where, table in kinds.items() if len(table)}
    return {where: own.loc[label].to_dict() for where, own in spreads.items() if label in own.index}


def advice(record: Record, luck: Luck, label: str) -> str:
    """The cure for dates that matter, and the checks that were not run and could tell something."""
    told = []
    by_dates = repeats_of(record, luck, label).get(_OTHER_DATES)
    if by_dates and by_dates["highest"] - by_dates["lowest"] > _WIDE_SPREAD:
        decisions = int((record.windows["strategy"] == label).sum())
        sleeves = min(len(record.returns) // decisions, _MOST_SLEEVES)
        if sleeves > 1 and record.info.setting(label, "tranches") == 1:
            told.append(f"The result depends on the dates. To spread that luck, add --tranches {sleeves}.")
    if checks := _further_checks(record, luck, label):
        told.append(f"To test it further, add {'; '.join(checks)}.")
    return " ".join(told)


def _further_checks(record: Record, luck: Luck, label: str) -> list[str]:
    if math.isnan(luck.against_control["control_p_value"][label]):
        return []
    setting, origin = record.info.setting, origin_of(record, label)
    decisions = (record.windows["strategy"] == label).sum()
    trades_often = decisions > len(record.returns) / 2
    checks = []
    if record.offsets.empty and origin != "table" and decisions >= 2 and not trades_often:
        checks.append("--offsets 10 for other rebalancing dates")
    if record.subsets.empty and origin not in ("mix", "table") and record.market.prices.shape[1] >= 6:
        checks.append("--subsets 10 for other assets")
    if luck.swept and len(luck.rivals) > 1 and not selection(record):
        checks.append("--select sharpe for tuning without hindsight")
    # Daily rows are replayed a row later anyway.
    passed = luck.against_control["beats_control"][label] and record.calendar.periods_per_year <= 200
    if passed and trades_often and origin != "mix" and not setting(label, "lag"):
        checks.append("--lag 1, in case it trades on prices that it could not get")
    return checks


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
