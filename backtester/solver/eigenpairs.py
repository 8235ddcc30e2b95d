"""The few largest eigenvalues of a positive semidefinite matrix, and their vectors."""

import numpy as np

from backtester.arrays import Floats

# A matrix of up to so many rows is decomposed whole, which saves importing SciPy.
_SMALL = 120
# Lanczos's method is the quicker from this many rows for each pair.
_ROWS_FOR_LANCZOS = 28
_STEPS_BETWEEN_CHECKS = 10
# How far matrix·vector may be from value × vector, as a share of the largest value.
_ROUNDING = 1e-13


def largest_eigenpairs(matrix: Floats, count: int) -> tuple[Floats, Floats]:
    """The values in rising order, and a column for each."""
    size = len(matrix)
    if size <= _SMALL or count > size / 5:
        values, vectors = np.linalg.eigh(matrix)
        return values[-count:], vectors[:, -count:]
    if size >= _ROWS_FOR_LANCZOS * count:
        found = _by_lanczos(matrix, count)
        if found is not None and _are_the_largest(matrix, *found):
            return found
    from scipy.linalg import eigh  # slow to import

    last = (size - count, size - 1)
    values, vectors = eigh(matrix.T, subset_by_index=last, driver="evx", check_finite=False)
    return values, vectors


def _by_lanczos(matrix: Floats, count: int) -> tuple[Floats, Floats] | None:
    """None if they do not settle, or if the directions run out.

    ARPACK would then go on from a random direction, and results would differ from one run to the next.
    """
    from scipy.linalg import eigh_tridiagonal
    from scipy.linalg.blas import dsymv

    size = len(matrix)
    basis = np.empty((size // 2, size))
    diagonal = np.empty(len(basis))
    lengths = np.empty(len(basis))
    least_length = 1e-10 * matrix.trace()
    direction = np.random.default_rng(0).standard_normal(size)
    direction /= np.linalg.norm(direction)
    for step in range(len(basis)):
        basis[step] = direction
        known = basis[: step + 1]
        image = dsymv(1.0, matrix.T, direction)
        diagonal[step] = image @ direction
        # But for rounding, the image has no part along any known direction other than the last two.
        for directions in (known[-2:], known):
            image -= (directions @ image) @ directions
        lengths[step] = np.sqrt(image @ image)
        if lengths[step] <= least_length:
            return None
        direction = image / lengths[step]
        if step >= 4 * count + 30 and step % _STEPS_BETWEEN_CHECKS == 0:
            values, mixes = eigh_tridiagonal(diagonal[: step + 1], lengths[:step], check_finite=False)
            largest_miss = lengths[step] * np.abs(mixes[-1, -count:]).max()
            if largest_miss <= _ROUNDING * values[-1]:
                return values[-count:], known.T @ mixes[:, -count:]
    return None


def _are_the_largest(matrix: Floats, values: Floats, vectors: Floats) -> bool:
    """Lanczos's method can miss a repeated value. If it has not, all the others are below the least found."""
    from scipy.linalg.blas import dsyrk
    from scipy.linalg.lapack import dpotrf

    headroom = dsyrk(1.0, vectors * np.sqrt(values.clip(0.0)), beta=-1.0, c=matrix.T, lower=True)
    headroom[np.diag_indices(len(matrix))] += values[0]
    _, failure = dpotrf(headroom, lower=True, clean=False, overwrite_a=True)
    return not failure
