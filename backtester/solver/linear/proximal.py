"""Each measure's proximal step: the outcomes that are safest, less their squared distance from given ones."""

from abc import ABC, abstractmethod

import numpy as np

from backtester.arrays import Floats
from backtester.solver.measures.safeties import Drawdown, Safety, Shortfall, Spectral
from backtester.solver.scenarios import Scenarios


class Proximal(ABC):
    """The safety is mean_weight × the mean, plus a function of returns·x + helpers·h + offset.

    That is in typical returns. Only drawdowns have helpers h. `slope` is the length of a typical gradient.
    """

    mean_weight = 1.0
    offset = 0.0
    slope: float

    def __init__(self, scenarios: Scenarios, centre: Floats | float) -> None:
        self.returns = np.subtract(scenarios.returns, centre, dtype=np.float32)
        self.returns /= scenarios.scale
        self.helpers: Floats = np.zeros((0, len(scenarios)))

    @abstractmethod
    def step(self, outcomes: Floats, length: float) -> Floats:
        """Distances count by probability, and over twice the `length`."""

    def step_helpers(self, helpers: Floats, length: float) -> Floats:
        return helpers


def proximal_of(measure: Safety, scenarios: Scenarios) -> Proximal:
    if isinstance(measure, Shortfall):
        return _ShortfallStep(scenarios, measure)
    if isinstance(measure, Drawdown):
        return _DrawdownStep(scenarios, measure)
    assert isinstance(measure, Spectral)
    return _SpectralStep(scenarios, measure)


class _SpectralStep(Proximal):
    def __init__(self, scenarios: Scenarios, measure: Spectral) -> None:
        super().__init__(scenarios, centre=scenarios.mean)
        self._spectrum = _Spectrum(scenarios, measure)
        self.slope = float(np.std(self._spectrum.even_heights) / np.sqrt(len(scenarios)))

    def step(self, outcomes: Floats, length: float) -> Floats:
        # The mean is counted apart, so its share of each scenario's rise is taken back.
        return self._spectrum.raised(outcomes, length) - length * self._spectrum.area


class _ShortfallStep(Proximal):
    """E(target − y)⁺ is half of E|y − target|, less half of the mean's lead over the target."""

    def __init__(self, scenarios: Scenarios, measure: Shortfall) -> None:
        super().__init__(scenarios, centre=scenarios.mean if measure.target is None else 0.0)
        self.slope = 0.5 / np.sqrt(len(scenarios))
        if measure.target is not None:
            self.mean_weight = 1.5
            self.offset = -measure.target / scenarios.scale

    def step(self, outcomes: Floats, length: float) -> Floats:
        return np.asarray(outcomes - outcomes.clip(-length / 2, length / 2))


class _DrawdownStep(Proximal):
    """The helpers are the drawdowns. None is below 0, or below the one before it less that row's return."""

    mean_weight = 0.0

    def __init__(self, scenarios: Scenarios, measure: Drawdown) -> None:
        super().__init__(scenarios, centre=0.0)
        rows = len(scenarios)
        self.helpers = np.eye(rows) - np.eye(rows, k=1)
        self._spectrum = _Spectrum(scenarios, Spectral(tails=((measure.share, 1.0),)))
        self.slope = float(np.linalg.norm(self._spectrum.even_heights) / rows)

    def step(self, outcomes: Floats, length: float) -> Floats:
        return np.maximum(outcomes, 0.0)

    def step_helpers(self, helpers: Floats, length: float) -> Floats:
        return np.maximum(-self._spectrum.raised(-helpers, length), 0.0)


class _Spectrum:
    def __init__(self, scenarios: Scenarios, measure: Spectral) -> None:
        self._scenarios = scenarios
        self._measure = measure
        self.even_heights = self._heights(np.full(len(scenarios), 1 / len(scenarios)))
        self.area = float(self.even_heights.mean())

    def raised(self, outcomes: Floats, length: float) -> Floats:
        """Each rises by `length` × the spectrum's height at its rank. Those that would cross tie instead."""
        order = outcomes.argsort()
        chances = self._scenarios.probabilities[order]
        heights = self.even_heights if self._scenarios.equally_likely else self._heights(chances)
        raised = np.empty(len(outcomes))
        raised[order] = nearest_rising(outcomes[order] + length * heights, chances)
        return raised

    def _heights(self, chances: Floats) -> Floats:
        return self._measure.by_rank(chances) / chances


def nearest_rising(values: Floats, chances: Floats) -> Floats:
    """Isotonic regression: neighbours that are out of order share their mean.

    SciPy has it too, but takes longer to import than a wide window takes to solve.
    """
    overtaken = np.flatnonzero(values < np.maximum.accumulate(values))
    if not overtaken.size:
        return values
    end = overtaken[-1] + 1  # the rest stay as they are, which is most of them under a tail measure
    means: list[float] = []
    masses: list[float] = []
    counts: list[int] = []
    for value, chance in zip(values[:end].tolist(), chances[:end].tolist(), strict=True):
        mean, mass, count = value, chance, 1
        while means and means[-1] > mean:
            earlier_mass = masses.pop()
            mass += earlier_mass
            mean += (means.pop() - mean) * earlier_mass / mass
            count += counts.pop()
        means.append(mean)
        masses.append(mass)
        counts.append(count)
    return np.concatenate([np.repeat(means, counts), values[end:]])
