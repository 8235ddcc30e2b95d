"""From the figures that a file states to means and a covariance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.errors import InputError, listing
from backtester.warning import warn

# Deviations that are printed beside a covariance matrix may be rounded to two digits.
_ROUNDING = 0.05


@dataclass(frozen=True)
class Moments:
    """Per period, as fractions. `how_read` says in a line what the file was taken for."""

    means: "pd.Series[float] | None"
    covariance: pd.DataFrame
    how_read: str


def moments_of(
    source: str,
    matrix: pd.DataFrame,
    means: "pd.Series[float] | None",
    deviations: "pd.Series[float] | None",
    *,
    percent: bool,
) -> Moments:
    """`matrix` has covariances or correlations, perhaps in one triangle. With `percent` the covariances
    are of returns in per cent; the means and deviations are fractions already.
    """
    assets = matrix.index
    values = matrix.fillna(matrix.T).to_numpy()
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(f"{source} has no value for {assets[row]} with {assets[column]}. Fill it in.")
    for name, figures in (("mean", means), ("standard deviation", deviations)):
        if figures is not None and len(lacking := assets.difference(figures.dropna().index, sort=False)):
            raise InputError(f"{source} has no {name} for {listing(lacking)}. Give one for each asset.")
    spreads = None if deviations is None else np.asarray(deviations[assets], dtype=np.float64)
    if spreads is not None and (spreads < 0).any():
        raise InputError(
            f"{source}: the deviation of {listing(assets[spreads < 0])} is negative. Correct it."
        )

    if np.allclose(values.diagonal(), 1.0):
        parts = "standard deviations and correlations"
        values = _from_correlations(source, assets, values, spreads)
    else:
        parts = "covariances"
        values = values / 100**2 if percent else values
        _check_deviations(source, assets, values, spreads)
    typical = float(np.sqrt(np.median(np.abs(values.diagonal()))))
    if typical > 1:
        warn(
            "forecast-unit",
            f"{source}: the typical standard deviation is {typical:.0%}. If the figures are in per cent, "
            "give fractions. With --data, --returns --percent converts them.",
        )
    return Moments(
        means=None if means is None else means[assets],
        covariance=pd.DataFrame(values, index=assets, columns=assets),
        how_read=f"Read as {parts if means is None else 'means with ' + parts}, per period.",
    )


def _from_correlations(source: str, assets: pd.Index, values: Floats, spreads: Floats | None) -> Floats:
    if spreads is None:
        raise InputError(
            f"{source} has 1 all along its diagonal, so it holds correlations. "
            "Add each asset's standard deviation, in a column named std."
        )
    if (np.abs(values) > 1 + 1e-9).any():
        row, column = np.argwhere(np.abs(values) > 1 + 1e-9)[0]
        raise InputError(
            f"{source}: the correlation of {assets[row]} with {assets[column]} is {values[row, column]:g}. "
            "It must lie between -1 and 1."
        )
    return values * np.outer(spreads, spreads)


def _check_deviations(source: str, assets: pd.Index, covariance: Floats, spreads: Floats | None) -> None:
    if spreads is None:
        return
    agree = np.isclose(np.sqrt(np.abs(covariance.diagonal())), spreads, rtol=_ROUNDING)
    if not agree.all():
        raise InputError(
            f"{source}: on the diagonal, {assets[~agree][0]} has neither 1 nor the square of its standard "
            "deviation. Give correlations with the deviations, or covariances without them."
        )
