"""The maximum of a concave quadratic with few factors, by giving each factor and each limit a price.

At given prices the assets separate, and each one's best weight has a formula. What they earn together, plus
what the limits are worth, bounds the optimum. That bound is convex and smooth in the few prices, so
Newton's method finds its least value, which is the proof.
"""

import time
from typing import NamedTuple

import numpy as np

from backtester.arrays import Bools, Floats
from backtester.solver.covariance import Covariance
from backtester.solver.failures import Stalled
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Linear

_MOST_STEPS = 150
_MOST_TRIALS = 40
# Limits are met to this share of wealth, far inside their slack.
_ACCURACY = 1e-12
# Where rounding stops the steps short of that, this will do.
_NEARLY = 1e-10
_TINY = 1e-300
# The last two prices.
_SHORTS = -2
_TURNOVER = -1


class Separable(NamedTuple):
    """gains·x less each weight × the variance of x. Each asset has impact or some specific risk."""

    gains: Floats
    risks: list[tuple[float, Covariance]]


class Priced(NamedTuple):
    """No weights within the limits have an objective, less the cost of trading, above `bound`."""

    weights: Floats
    bound: float
    prices: Floats


def maximise_separable(
    objective: Separable, region: Region, deadline: float, prices: Floats | None = None
) -> Priced:
    """Under the budget, bounds, linear rules, shorts and turnover, and no other rule.

    `prices` are those of a similar problem. Raises Stalled if they do not settle, as when limits conflict.
    """
    dual = _Dual(objective, region)
    prices = dual.first_prices() if prices is None else prices
    damping = 1.0
    last_error = np.inf
    worth = dual.worth(prices)
    weights = dual.best_weights(worth, prices)
    for _ in range(_MOST_STEPS):
        slopes = dual.slopes(weights, prices)
        movable = ~dual.is_ceiling | (prices > 0) | (slopes < 0)
        error = float(np.abs(slopes[movable]).max())
        if error <= _ACCURACY or last_error / 2 <= error <= _NEARLY:
            return Priced(weights=weights, bound=dual.bound(worth, weights, prices), prices=prices)
        if time.monotonic() > deadline or not np.abs(prices).max() < 1e12:
            break
        last_error = error
        hessian = dual.hessian(weights, damping * min(error, 1.0))
        step = _newton_step(hessian, slopes, prices, movable, dual.is_ceiling)
        length, weights = dual.step_length(worth, prices, step, float(slopes @ step))
        damping = max(damping / 10, 1e-9) if length == 1 else min(damping * 3, 1.0)
        prices = prices + length * step
        worth = dual.worth(prices)
    raise Stalled("the prices did not settle")


def specific_risks(risks: list[tuple[float, Covariance]], size: int) -> Floats:
    """What the objective loses for the square of each weight."""
    return sum((weight * risk.specific for weight, risk in risks), np.zeros(size))


def typical_curvature(risks: list[tuple[float, Covariance]], region: Region) -> float:
    """The mean of those, with what impact adds at a trade as large as an equal weight."""
    of_impact = 0.375 * region.impacts.mean() * np.sqrt(region.size)
    return float(specific_risks(risks, region.size).mean() + of_impact)


class _Dual:
    """The prices are of the factors, the budget, the linear rules, the total of shorts and the turnover.

    The objective is divided by a typical curvature, so that prices and slopes are sized like weights.
    """

    def __init__(self, objective: Separable, region: Region) -> None:
        self._region = region
        gains = objective.gains + sum(2 * weight * risk.pull for weight, risk in objective.risks)
        specific = 2 * specific_risks(objective.risks, region.size)
        self._constant = -sum(weight * risk.variance_of_nothing for weight, risk in objective.risks)
        self._unit = 2 * typical_curvature(objective.risks, region)
        self._gains: Floats = gains / self._unit
        self._specific: Floats = specific / self._unit
        self._rates = region.rates / self._unit
        # The marginal cost of a trade z is this × √|z|.
        self._impacts = 1.5 * region.impacts / self._unit
        linear = region.of_kind(Linear)
        ones = np.ones(region.size)
        # How each asset counts towards each price; in the last two, if it is short and has been bought.
        blocks = [risk.factors for _, risk in objective.risks]
        self._effects: Floats = np.vstack(
            [*blocks, ones, *(rule.coefficients for rule in linear), -ones, ones]
        )
        self._rows: Floats = self._effects[:_SHORTS]
        self._factors = 0
        for weight, risk in objective.risks:
            self._rows[self._factors :][: len(risk.factors)] *= np.sqrt(2 * weight / self._unit)
            self._factors += len(risk.factors)
        # A limit that is absent stands at what no weights within the bounds can exceed.
        beyond_reach = 1 + float(np.abs([region.lower, region.upper, region.held]).sum())
        shorts = region.max_short if region.limits_shorts else beyond_reach
        turnover = min(region.max_turnover - region.sold, beyond_reach)
        ceilings = [*(rule.limit for rule in linear), shorts, turnover]
        self.limits: Floats = np.concatenate([np.zeros(self._factors), [region.budget], ceilings])
        self.is_ceiling = np.arange(len(self.limits)) > self._factors
        # Prices put kinks in what an asset earns: at 0, and at what is held.
        self._held = region.resting_weights
        self._left_kinks = np.minimum(self._held, 0.0)
        self._right_kinks = np.maximum(self._held, 0.0)

    def first_prices(self) -> Floats:
        """Those of the factors and the budget at which what is held would be about right, or 0."""
        prices = np.zeros(len(self.limits))
        sizes = np.abs(self._held)
        if sizes.any():
            prices[: self._factors] = self._rows[: self._factors] @ self._held
            margins = self.worth(prices) - self._specific * self._held
            prices[self._factors] = margins @ sizes / sizes.sum()
        return prices

    def worth(self, prices: Floats) -> Floats:
        """Of a unit of each asset, but for shorting and trading it."""
        return self._gains - prices[:_SHORTS] @ self._rows

    def best_weights(self, worth: Floats, prices: Floats) -> Floats:
        """Where each asset's marginal worth meets its marginal risk, or the kink or bound in the way."""
        region = self._region
        shorting = prices[_SHORTS]
        if region.counts_turnover:
            trading = self._rates + prices[_TURNOVER]
            of_between = np.where(self._held > 0, trading, shorting - trading)
            left, between, right = self._balanced(
                worth + np.array([shorting + trading, of_between, -trading])
            )
            beyond_left = np.minimum(between, np.maximum(right, self._right_kinks))
        else:
            left = (worth + shorting) / self._specific
            beyond_left = worth / self._specific
        weights = np.minimum(left, np.maximum(beyond_left, self._left_kinks))
        return np.asarray(np.minimum(np.maximum(weights, region.lower), region.upper))

    def _balanced(self, worth: Floats) -> Floats:
        """The weights whose marginal risk and impact add up to this worth."""
        if not self._region.has_impact:
            return worth / self._specific
        # A quadratic in the root of the trade, solved in the form that allows either term to be 0.
        pressure = worth - self._specific * self._held
        size = np.abs(pressure)
        resistance = self._impacts + np.sqrt(self._impacts**2 + 4 * self._specific * size)
        root = 2 * size / np.maximum(resistance, _TINY)
        return np.asarray(self._held + np.copysign(root * root, pressure))

    def slopes(self, weights: Floats, prices: Floats) -> Floats:
        """How fast the bound rises with each price: the room that its limit has left."""
        slopes: Floats = self.limits - np.concatenate([self._rows @ weights, self._totals(weights)])
        slopes[: self._factors] += prices[: self._factors]
        return slopes

    def bound(self, worth: Floats, weights: Floats, prices: Floats) -> float:
        earned = weights @ (worth - self._specific * weights / 2) - prices[_SHORTS:] @ self._totals(weights)
        of_factors = prices[: self._factors] @ prices[: self._factors] / 2
        before_costs = float(earned + of_factors + prices @ self.limits) * self._unit + self._constant
        return before_costs - self._region.cost(weights)

    def hessian(self, weights: Floats, damping: float) -> Floats:
        """Only the assets that are off their bounds and kinks respond to prices."""
        region = self._region
        responds = (weights > region.lower) & (weights < region.upper)
        if region.limits_shorts:
            responds &= weights != 0
        if region.counts_turnover:
            responds &= weights != self._held
        free = np.flatnonzero(responds)
        own = weights[free]
        effects = self._effects.take(free, axis=1)
        curvatures = self._specific[free]
        if region.has_impact:
            curvatures += self._impacts[free] / (2 * np.sqrt(np.abs(own - self._held[free])))
        effects /= np.sqrt(curvatures)
        effects[_SHORTS] *= own < 0
        effects[_TURNOVER] *= np.sign(own - self._held[free])
        hessian: Floats = effects @ effects.T
        added = np.where(np.arange(len(hessian)) < self._factors, 1.0, damping + 1e-13 * hessian.diagonal())
        hessian[np.diag_indices(len(hessian))] += added
        return hessian

    def step_length(
        self, worth: Floats, prices: Floats, step: Floats, first_slope: float
    ) -> tuple[float, Floats]:
        """1 if the bound falls all the way. Else near where it stops falling, by the Illinois method.

        It comes with the best weights there.
        """
        change = step[:_SHORTS] @ self._rows
        of_factors = step[: self._factors]

        def slope_at(length: float) -> tuple[float, Floats]:
            moved = prices + length * step
            weights = self.best_weights(worth - length * change, moved)
            used = change @ weights + step[_SHORTS:] @ self._totals(weights)
            return float(step @ self.limits - used + of_factors @ moved[: self._factors]), weights

        short, short_slope = 0.0, first_slope
        long = 1.0
        long_slope, weights = slope_at(long)
        if first_slope >= 0 or long_slope <= -1e-3 * first_slope:
            return long, weights
        overshot = True
        for _ in range(_MOST_TRIALS):
            length = short + (long - short) * short_slope / (short_slope - long_slope)
            slope, weights = slope_at(length)
            if 0.3 * first_slope <= slope <= -1e-3 * first_slope:
                break
            # The end that stays twice in a row counts half, so that it cannot hold the search back.
            fading = 0.5 if overshot == (slope > 0) else 1.0
            overshot = slope > 0
            if overshot:
                long, long_slope = length, slope
                short_slope *= fading
            else:
                short, short_slope = length, slope
                long_slope *= fading
        return length, weights

    def _totals(self, weights: Floats) -> Floats:
        """Of the shorts, and of the trades."""
        return np.array([-np.minimum(weights, 0.0).sum(), np.abs(weights - self._held).sum()])


def _newton_step(
    hessian: Floats, slopes: Floats, prices: Floats, movable: Bools, is_ceiling: Bools
) -> Floats:
    """A ceiling's price that would fall below 0 stops there, and the others go on without it."""
    step = np.zeros(len(prices))
    movable = movable.copy()
    while True:
        free = np.flatnonzero(movable)
        further = np.zeros(len(prices))
        further[free] = -np.linalg.solve(hessian[np.ix_(free, free)], (slopes + hessian @ step)[free])
        falling = np.flatnonzero(is_ceiling & (further < 0) & (prices + step + further < 0))
        if not falling.size:
            return step + further
        reaches = (prices + step)[falling] / -further[falling]
        first = falling[reaches.argmin()]
        step += reaches.min() * further
        step[first] = -prices[first]
        movable[first] = False
