"""Drawing many scenarios from a window's few rows, each compounded over a horizon."""

from math import lgamma

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.dates import YEAR
from backtester.errors import InputError
from backtester.settings import Draws
from backtester.solver.scenarios import Scenarios

# 1.6 GB of scenarios.
_MOST_CELLS = 200_000_000
# Draws × rows of the horizon × assets. So many take minutes, in every window.
_MOST_COMPOUNDED = 10_000_000_000
_CHUNK = 2000
_DAYS = {"d": 1.0, "w": YEAR / 52, "m": YEAR / 12, "y": YEAR}
# Two is where the variance ends, and at a hundred the distribution is as good as normal.
_FREEDOMS = 2 + np.geomspace(0.5, 98, 60)


def horizon_rows(draws: Draws, periods_per_year: int | None) -> int:
    span = draws.horizon
    if span.unit and not periods_per_year:
        raise InputError(
            f"--scenarios has the horizon {span}, and the rows have no dates. Give a number of rows."
        )
    rows = span.size
    if span.unit and periods_per_year:
        rows = round(span.size * _DAYS[span.unit] / YEAR * periods_per_year)
    if not 1 <= rows <= Draws.LONGEST_HORIZON:
        raise InputError(
            f"--scenarios has the horizon {span}, which is {rows:,} rows. "
            f"Give 1 to {Draws.LONGEST_HORIZON:,}."
        )
    return rows


def generate(window: Scenarios, draws: Draws, horizon: int, seed: tuple[int, ...]) -> Floats:
    """A row for each draw, equally likely. The window's rows are oldest first."""
    assets = len(window.mean)
    refuse_too_many_draws(draws.draws, horizon, assets)
    random = np.random.default_rng(seed)
    if draws.model == "student":
        return _student(window, draws.draws, horizon, random)
    rows = window.returns if draws.model == "bootstrap" else _at_current_volatility(window, draws.half_life)
    # Blocks of about T^(1/3) rows keep short-run dependence, and still mix the rows well.
    block = min(draws.block or round(len(window) ** (1 / 3)), horizon, len(window))
    growth = np.ones((draws.draws, assets))
    whole_blocks, rows_left = divmod(horizon, block)
    for length, times in ((block, whole_blocks), (rows_left, 1)):
        if length:
            products = _block_growth(rows, length)
            for _ in range(times):
                starts = random.choice(len(rows), draws.draws, p=window.probabilities)
                for first in range(0, draws.draws, _CHUNK):
                    growth[first : first + _CHUNK] *= products[starts[first : first + _CHUNK]]
    growth -= 1
    return growth


def refuse_too_many_draws(draws: int, horizon: int, assets: int) -> None:
    """The message gives the tighter of the two limits, so that its advice meets both."""
    most_stored = _MOST_CELLS // assets
    most_compounded = _MOST_COMPOUNDED // (horizon * assets)
    if draws > most_compounded and most_compounded < most_stored:
        raise InputError(
            f"--scenarios asks for {draws:,} draws × {horizon:,} rows × {assets:,} assets, and the limit on "
            f"that product is {_MOST_COMPOUNDED:,}. Draw at most {most_compounded:,}, or shorten the horizon."
        )
    if draws > most_stored:
        raise InputError(
            f"--scenarios asks for {draws:,} draws of {assets:,} assets, and the limit is "
            f"{_MOST_CELLS:,} returns. Draw at most {most_stored:,}."
        )


def _block_growth(rows: Floats, length: int) -> Floats:
    """From each row on. Blocks wrap around, so that the first and last rows count as much as the others."""
    growth = 1 + rows
    for step in range(1, length):
        growth = growth * (1 + np.roll(rows, -step, axis=0))
    return growth


def _at_current_volatility(window: Scenarios, half_life: int | None) -> Floats:
    """Each deviation over the volatility known before it, times today's. The means stay."""
    deviations = window.returns - window.mean
    overall = window.probabilities @ deviations**2
    squares = pd.DataFrame(np.vstack([overall, deviations**2]))
    # RiskMetrics' decay of 0.94 is a half-life of 11 rows.
    recent = squares.ewm(halflife=half_life or 11, adjust=False).mean().to_numpy()
    # After a long run of stale prices, the next move must not count as an endless shock.
    variances = np.maximum(recent, 0.01 * overall + 1e-300)
    shocks = deviations / np.sqrt(variances[:-1])
    shocks -= window.probabilities @ shocks
    shocks /= np.sqrt(np.maximum(window.probabilities @ shocks**2, 1e-300))
    return np.asarray(np.maximum(window.mean + shocks * np.sqrt(variances[-1]), -1.0))


def _student(window: Scenarios, draws: int, horizon: int, random: np.random.Generator) -> Floats:
    """Independent rows from a multivariate t with the window's mean and covariance. No loss exceeds 100%."""
    freedom = degrees_of_freedom(window)
    # Any F with FᵀF the covariance will do. The rows themselves need no inverse, however many the assets.
    factor = window.deviations
    if len(factor) > factor.shape[1]:
        factor = np.asarray(np.linalg.qr(factor, mode="r"))
    growth = np.ones((draws, len(window.mean)))
    for first in range(0, draws, _CHUNK):
        part = growth[first : first + _CHUNK]
        for _ in range(horizon):
            normals = random.standard_normal((len(part), len(factor)))
            normals *= np.sqrt((freedom - 2) / random.chisquare(freedom, (len(part), 1)))
            step = normals @ factor
            step += 1 + window.mean
            part *= np.maximum(step, 0.0, out=step)
    growth -= 1
    return growth


def degrees_of_freedom(window: Scenarios) -> float:
    """The likeliest for all the standardised returns together: each margin of a multivariate t is a t."""
    spreads = np.sqrt(np.einsum("ij,ij->j", window.deviations, window.deviations))
    moving = spreads > 1e-10 * window.scale
    if not moving.any():
        return float(_FREEDOMS[-1])
    squares = ((window.returns[:, moving] - window.mean[moving]) / spreads[moving]) ** 2
    squares = squares[:, :: 1 + squares.size // 200_000]

    def likelihood(freedom: float) -> float:
        constant = lgamma((freedom + 1) / 2) - lgamma(freedom / 2) - np.log(freedom - 2) / 2
        return float(
            constant
            - (freedom + 1) / 2 * window.probabilities @ np.log1p(squares / (freedom - 2)).mean(axis=1)
        )

    return float(max(_FREEDOMS.tolist(), key=likelihood))
