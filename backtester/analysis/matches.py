"""A strategy and its control, made fit to compare."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from backtester.analysis.statistics import takes_risk, varies
from backtester.arrays import Bools, Floats
from backtester.engine import Ledger, Paths, paths_in_blocks
from backtester.record import INDEX, Record

# A book whose net exposure is below this share of its gross does not rise and fall with the market.
_NEUTRAL = 0.25
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Side:
    """One portfolio. Its exposures are means over time, and leave out the assets that are like cash.

    Lending above the risk-free rate, or borrowing below it, raises a Sharpe ratio without limit and takes no
    skill. So `excess` is the return above that rate as if all cash had earned just that. `interest` is what
    this took out of each row, and `in_funds` the mean share held in assets that are like cash.
    """

    returns: Floats
    excess: Floats
    interest: Floats | float = 0.0
    net: float = 1.0
    gross: float = 1.0
    in_funds: float = 0.0
    # The usual share of its holdings that is not in such funds, on the rows where any is.
    at_risk: float = 1.0

    @property
    def is_neutral(self) -> bool:
        """Or short: in neither case is a long portfolio a fair rival."""
        return self.net < _NEUTRAL * self.gross

    def on(self, rows: Bools) -> "Side":
        return replace(self, returns=self.returns[rows], excess=self.excess[rows], interest=0.0)


@dataclass(frozen=True)
class Match:
    """Cash, as the control, is None. A `hedged` strategy is judged by what the control does not explain."""

    own: Side
    control: Side | None
    hedged: bool = False

    @cached_property
    def series(self) -> tuple[Floats, ...]:
        """The lead is the Sharpe ratio of the first, less that of the second if there is one."""
        if self.control is None:
            return (self.own.excess,)
        if self.hedged:
            return (self.residual,)
        return self.own.excess, self.control.excess

    @cached_property
    def residual(self) -> Floats:
        """What the strategy earned after selling as much of the control as it moves with."""
        if self.control is None:
            return self.own.excess
        own, control = self.own.excess, self.control.excess
        moves = control - control.mean()
        return np.asarray(own - control * (own @ moves) / (moves @ moves))

    @property
    def can_be_tested(self) -> bool:
        sides = [side for side in (self.own, self.control) if side]
        return all(side.gross > _ROUNDING and varies(side.excess) for side in sides)


def match_of(record: Record, label: str, sides: dict[str, Side]) -> Match:
    """`sides` remembers the strategies that have been worked out."""

    def side(name: str) -> Side:
        if name not in sides:
            sides[name] = _side_of_strategy(record, name)
        return sides[name]

    control, own = record.control_of(label), side(label)
    returns = record.controls[label].to_numpy()
    if control.kind == "cash":
        return Match(own, None)
    if control.label in record.returns:
        return Match(own, side(control.label))
    rival = Side(returns, returns - record.risk_free)
    if control.kind == "index":
        covered = record.returns[INDEX].notna().to_numpy()
        return Match(own, rival) if covered.all() else Match(own.on(covered), rival.on(covered))
    if not takes_risk(returns, record.risk_free):
        rival = replace(rival, gross=0.0)
    return Match(own, rival, hedged=control.kind == "equal weight" and own.is_neutral)


def side_of_ledger(ledger: Ledger, like_cash: Bools, risk_free: Floats) -> Side:
    returns = ledger.returns()
    by_row = np.concatenate([_risky_and_safe(paths, like_cash) for paths in paths_in_blocks(ledger)])
    net, gross, in_funds, from_funds, from_cash = by_row.T
    cash = 1 - net - in_funds
    on_cash = from_cash - cash * risk_free
    on_cash = np.where(cash < 0, np.maximum(on_cash, 0.0), on_cash)  # a dear loan is a true cost
    interest = on_cash + from_funds - in_funds * risk_free
    exposed = gross > _ROUNDING
    shares_at_risk = gross[exposed] / (gross + np.abs(in_funds))[exposed]
    return Side(
        returns=returns,
        excess=returns - risk_free - interest,
        interest=interest,
        net=float(net.mean()),
        gross=float(gross.mean()),
        in_funds=float(in_funds.mean()),
        at_risk=float(np.median(shares_at_risk)) if exposed.any() else 0.0,
    )


def _risky_and_safe(paths: Paths, like_cash: Bools) -> Floats:
    """By row: net and gross exposure to risk, the share in funds like cash, their gain, and the interest."""
    held, is_fund = paths.positions[:-1], like_cash[paths.assets]
    risky = held[:, ~is_fund]
    parts = (risky, np.abs(risky), held[:, is_fund], paths.gains[:, is_fund])
    return np.column_stack([*(part.sum(axis=1) for part in parts), paths.interest])


def _side_of_strategy(record: Record, label: str) -> Side:
    """Replaying a ledger takes time, and for most strategies the stored figures tell all."""
    if "gross_exposure" not in record.stats or _may_earn_interest(record, label):
        return side_of_ledger(record.ledger(label), record.like_cash, record.risk_free)
    returns = record.returns[label].to_numpy()
    net, gross = (float(record.stats[name][label]) for name in ("net_exposure", "gross_exposure"))
    return Side(returns=returns, excess=returns - record.risk_free, net=net, gross=gross)


def _may_earn_interest(record: Record, label: str) -> bool:
    if record.like_cash.any():
        held = record.weights["asset"][record.weights["strategy"] == label]
        if held.isin(record.market.prices.columns[record.like_cash]).any():
            return True
    risk_free = record.info.settings["risk_free"]
    rates = [record.info.setting(label, name) for name in ("cash_rate", "margin_rate")]
    # Two dated rates may share a name, so only numbers can be compared.
    at_risk_free = not isinstance(risk_free, str) and all(rate in (risk_free, None) for rate in rates)
    always_invested = abs(record.stats["net_exposure"][label] - 1) < _ROUNDING
    return not (at_risk_free or always_invested)
