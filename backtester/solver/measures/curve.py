"""The continuous part of a spectrum: piecewise linear, so that its integral is exact."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Floats
from backtester.errors import InputError

# A fall over less than this much probability is a jump, which is a CVaR level.
_JUMP_WIDTH = 1e-13
_TRACE_ERROR = 1e-8
_MOST_KNOTS = 1_000_000


@dataclass(frozen=True)
class Curve:
    """Heights that fall from level 0 to the last level, where they reach 0 and stay."""

    levels: Floats
    heights: Floats

    @property
    def reach(self) -> float:
        return float(self.levels[-1])

    @property
    def is_gini(self) -> bool:
        return len(self.levels) == 2 and self.reach == 1

    @cached_property
    def _areas(self) -> Floats:
        strips = np.diff(self.levels) * (self.heights[:-1] + self.heights[1:]) / 2
        return np.concatenate([[0.0], np.cumsum(strips)])

    def height(self, levels: Floats) -> Floats:
        return np.interp(levels, self.levels, self.heights)

    def area(self, levels: Floats) -> Floats:
        """The integral from 0 to each level."""
        levels = np.minimum(levels, self.reach)
        if len(self.levels) == 2:
            return np.asarray(self.heights[0] * levels * (1 - levels / (2 * self.reach)))
        knot = np.searchsorted(self.levels, levels, side="right") - 1
        rest = (levels - self.levels[knot]) * (self.heights[knot] + self.height(levels)) / 2
        return np.asarray(self._areas[knot] + rest)


def split(levels: Floats, heights: Floats) -> tuple[list[tuple[float, float]], Curve | None]:
    """A spectrum's steps, as CVaR levels with their weights, and its slopes: each has its own method."""
    area = float(np.trapezoid(heights, levels))
    if not (np.isfinite(area) and area > 0 and heights.min() >= 0):
        raise InputError("A spectrum's heights must be finite, not negative, and not all 0.")
    falls = -np.diff(heights) / area
    if falls.min() < -1e-12:
        raise InputError(
            f"The spectrum rises after level {levels[np.argmax(falls < -1e-12)]:.4g}. "
            "Worse outcomes must weigh at least as much as better ones."
        )
    falls = np.maximum(falls, 0.0)
    sudden = np.diff(levels) < _JUMP_WIDTH
    steps = [
        (float(beta), float(beta * fall))
        for beta, fall in zip(levels[1:][sudden], falls[sudden], strict=True)
    ]
    slopes = np.append(np.cumsum(np.where(sudden, 0.0, falls)[::-1])[::-1], 0.0)
    first_zero = np.argmax(slopes == 0)
    knots = np.append(~sudden, True) & (levels <= levels[first_zero])
    knots[first_zero] = True
    curve = Curve(levels[knots], slopes[knots]) if slopes[0] > 0 else None
    return [*steps, (1.0, float(heights[-1] / area))], curve


def trace(function: Callable[[Floats], ArrayLike]) -> tuple[Floats, Floats]:
    """Knots whose straight lines follow `function` on [0, 1] to 1e-8 of its mean height."""
    levels = np.linspace(0.0, 1.0, 257)
    heights = _heights(function, levels)
    allowed = _TRACE_ERROR * np.abs(heights).mean()
    unsettled = np.arange(len(levels) - 1)
    while unsettled.size and len(levels) < _MOST_KNOTS:
        left, right = levels[unsettled], levels[unsettled + 1]
        middle = (left + right) / 2
        found = _heights(function, middle)
        error = np.abs(found - (heights[unsettled] + heights[unsettled + 1]) / 2)
        halved = (error > allowed) & (right - left > _JUMP_WIDTH / 2)
        places = unsettled[halved] + 1
        levels = np.insert(levels, places, middle[halved])
        heights = np.insert(heights, places, found[halved])
        inserted = places + np.arange(len(places))
        unsettled = np.column_stack([inserted - 1, inserted]).ravel()
    if unsettled.size:
        raise InputError("The spectrum is too rough to trace. Give its points to Spectrum.from_points.")
    return levels, heights


def _heights(function: Callable[[Floats], ArrayLike], levels: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        try:
            heights = np.asarray(function(levels), dtype=np.float64)
        except (TypeError, ValueError):  # written for one number at a time
            heights = np.array([function(level) for level in levels], dtype=np.float64)
    if not np.isfinite(heights).all():
        raise InputError("The spectrum is not finite everywhere on [0, 1]. Cap its height near 0.")
    return np.broadcast_to(heights, levels.shape).copy()
