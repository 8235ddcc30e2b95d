"""Trading a strategy's stored weights again on harder terms, to see whether its lead survives."""

from dataclasses import dataclass, replace

import numpy as np

from backtester.analysis.bootstrap import ALARM_RATE
from backtester.analysis.leads import Lead, lead_of
from backtester.analysis.luck import Luck
from backtester.analysis.matches import Match, Side, side_of_ledger
from backtester.analysis.statistics import is_ruined
from backtester.arrays import Bools, Floats
from backtester.engine import Ledger, Script
from backtester.record import INDEX, Record

USUAL_BPS, USUAL_RATE = 10, 0.03
# A token cost or rate counts as none.
_TOKEN_BPS, _TOKEN_RATE = 0.5, 0.0025
_MOST_BPS = 2000
# A lead that keeps this share of its size owed little to what was changed, even if its p slips past 0.05.
_BARELY_TOUCHED = 0.85


@dataclass(frozen=True)
class Stress:
    free_control: bool = False
    usual_costs: bool = False
    usual_rates: bool = False
    row_later: bool = False
    # Orders that wait can sit out a fall, or tilt the holdings, through no skill of the strategy.
    filled_at_once: bool = False


def stresses_for(record: Record, label: str) -> list[Stress]:
    """Each that applies by itself, and then all of them together."""
    setting, control = record.info.setting, record.control_script(label)
    applying = {
        "free_control": control is not None and (_mean_bps(control) > 0 or control.terms.needs_volume),
        "usual_costs": _mean_bps(record.script(label)) < _TOKEN_BPS,
        "usual_rates": all(map(_is_token, (record.info.settings["risk_free"], setting(label, "cash_rate")))),
        "row_later": record.calendar.periods_per_year > 200 and not setting(label, "lag"),
    }
    stresses = [Stress(**{name: True}) for name, applies in applying.items() if applies]
    together = Stress(**applying)
    # A control that trades free is the harder rival, whether its costs were given or assumed.
    if control is not None and together.usual_costs:
        together = replace(together, free_control=True)
    if together not in (*stresses, Stress()):
        stresses.append(together)
    # It also lifts the impact, so it would make the others easier to pass.
    if record.unfilled[label]:
        stresses.insert(0, Stress(filled_at_once=True))
    return stresses


def failed_stresses(record: Record, luck: Luck, label: str) -> dict[Stress, Lead]:
    """Those that remove the lead. All together are tried only if none does so alone."""
    failed: dict[Stress, Lead] = {}
    stresses = stresses_for(record, label)
    whole_lead = luck.against_control["control_difference"][label]
    for stress in stresses:
        if failed and stress is stresses[-1] and sum(vars(stress).values()) > 1:
            break
        match = _match_under(stress, record, label, luck.matches[label])
        lead = luck.leads.of(match) if match.can_be_tested else Lead(0.0, 0.0, 1.0, 1.0)
        stands = lead.p_ahead < ALARM_RATE or lead.size > _BARELY_TOUCHED * whole_lead
        beats_cash = match.own.excess.mean() > 0 and not is_ruined(match.own.returns)
        if not (stands and beats_cash):
            failed[stress] = lead
    return failed


def reduced_leads(record: Record, luck: Luck, label: str) -> dict[Stress, float]:
    """What is left of the lead under each stress that does more than touch it."""
    reduced = {}
    whole_lead = luck.against_control["control_difference"][label]
    for stress in stresses_for(record, label):
        match = _match_under(stress, record, label, luck.matches[label])
        lead = luck.leads.of(match).size if match.can_be_tested else 0.0
        if match.own.excess.mean() <= 0 or is_ruined(match.own.returns):
            lead = min(lead, 0.0)
        if lead <= _BARELY_TOUCHED * whole_lead:
            reduced[stress] = lead
    return reduced


def break_even_bps(record: Record, luck: Luck, label: str) -> float | None:
    """The cost rate, paid by both sides, at which the lead is gone. None if no rate removes it.

    A row's cost is taken to be that rate times its turnover, which is exact to first order.
    """
    match, periods = luck.matches[label], record.calendar.periods_per_year
    covered = _covered(record, label)
    control_script = record.control_script(label)
    own_trading = _trading(record.ledger(label))[:, covered]
    control_trading = _trading(control_script.replay()) if control_script else np.zeros_like(own_trading)

    def keeps_lead(bps: float) -> bool:
        def charged(side: Side, trading: Floats) -> Side:
            turnover, paid = trading
            return replace(side, excess=side.excess + paid - turnover * bps / 1e4)

        own = charged(match.own, own_trading)
        control = match.control and charged(match.control, control_trading)
        return lead_of(Match(own, control, match.hedged), periods) > 0

    # Costs that ruin both sides can give the lead back, so the search goes upwards.
    low, high = 0.0, 1.0
    while keeps_lead(high):
        if high >= _MOST_BPS:
            return None
        low, high = high, min(2 * high, _MOST_BPS)
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if keeps_lead(middle) else (low, middle)
    return high


def _trading(ledger: Ledger) -> Floats:
    """Two rows: the turnover and the cost that fall in each return."""
    trading = np.zeros((2, ledger.row - ledger.first))
    for trade in ledger.trades:
        trading[:, trade.row - ledger.first] += trade.turnover, trade.cost
    return trading


def _mean_bps(script: Script) -> float:
    """Over the assets that it ever wants. A fixed fee counts as on an order for an equal share of them."""
    terms = script.terms
    wanted = np.zeros(len(terms.cost), dtype=bool)
    for _, weights in script.targets:
        if weights is not None:
            wanted |= weights != 0
    if not wanted.any():
        return 0.0
    fixed = terms.fixed_fee * wanted.sum() / terms.capital
    return float(1e4 * (terms.cost[wanted].mean() + terms.slippage + fixed))


def _is_token(rate: float | str) -> bool:
    """A dated rate is stored by its name."""
    return not isinstance(rate, str) and abs(rate) < _TOKEN_RATE


def _covered(record: Record, label: str) -> Bools:
    return record.controls[label].notna().to_numpy()


def _match_under(stress: Stress, record: Record, label: str, match: Match) -> Match:
    risk_free = record.calendar.per_period(USUAL_RATE) if stress.usual_rates else record.risk_free

    def side(script: Script) -> Side:
        return side_of_ledger(script.replay(), record.like_cash, risk_free)

    own = match.own
    if stress != Stress(free_control=True):
        own = side(_stressed(record.script(label), stress)).on(_covered(record, label))
    script = record.control_script(label)
    if script:
        script = _stressed(script, stress)
        return Match(own, side(_free(script) if stress.free_control else script), match.hedged)
    if match.control is None:
        return Match(own, None)
    index = record.returns[INDEX].to_numpy()
    return Match(own, Side(index, index - risk_free).on(_covered(record, label)))


def _stressed(script: Script, stress: Stress) -> Script:
    history, terms, targets, end = script
    if stress.usual_costs:
        terms = replace(terms, cost=np.maximum(terms.cost, USUAL_BPS / 1e4))
    if stress.usual_rates:
        rate = history.calendar.per_period(USUAL_RATE)
        terms = replace(terms, cash_rate=rate, margin_rate=np.maximum(terms.margin_rate, rate))
    if stress.filled_at_once:
        terms = terms.at_no_size()
    if stress.row_later:
        first_row = targets[0][0]
        later = [(row + 1, weights) for row, weights in targets if row + 1 < end]
        targets = [(first_row, None), *later]
    return Script(history, terms, targets, end)


def _free(script: Script) -> Script:
    terms = replace(script.terms, cost=np.zeros_like(script.terms.cost), slippage=0.0, fixed_fee=0.0)
    return script._replace(terms=terms.at_no_size())
