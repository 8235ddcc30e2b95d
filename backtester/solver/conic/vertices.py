"""A convex QP solved with LPs alone, by Wolfe's simplicial decomposition.

Slower than HiGHS's QP solver, but unharmed by the degeneracy that now and then stops it.
"""

from collections.abc import Callable

import numpy as np

from backtester.arrays import Floats

_MOST_VERTICES = 5000


def minimise_over_vertices(lowest: Callable[[Floats], Floats], costs: Floats, curvature: Floats) -> Floats:
    """min costs·v + ½·x·curvature·x, where x leads v. `lowest(c)` gives a vertex that minimises c·v."""
    size = len(curvature)
    vertices, mix = lowest(costs)[None], np.ones(1)
    value = np.inf
    for _ in range(_MOST_VERTICES):
        point = mix @ vertices
        slopes = costs.copy()
        slopes[:size] += curvature @ point[:size]
        previous, value = value, float((costs + slopes) @ point / 2)
        vertex = lowest(slopes)
        if slopes @ (point - vertex) <= 1e-9 or value > previous + 1e-12:
            break
        vertices, mix = np.vstack([vertices, vertex]), np.append(mix, 0.0)
        while True:
            step = _best_step(vertices[:, :size] - point[:size], (vertices - point) @ slopes, curvature, mix)
            blocked = np.flatnonzero(mix + step < 0)
            if not blocked.size:
                mix += step
                break
            lengths = mix[blocked] / -step[blocked]
            keep = np.arange(len(mix)) != blocked[lengths.argmin()]
            vertices, mix = vertices[keep], (mix + lengths.min() * step)[keep].clip(0.0)
    return mix @ vertices


def _best_step(offsets: Floats, slopes: Floats, curvature: Floats, mix: Floats) -> Floats:
    """The change of mixture that reaches the lowest point of the vertices' affine hull."""
    gram = offsets @ curvature @ offsets.T
    system = np.ones((len(mix) + 1,) * 2)
    system[:-1, :-1] = gram + np.diag(1e-13 * (1 + gram.diagonal()))
    system[-1, -1] = 0.0
    return np.linalg.solve(system, np.append(-slopes - gram @ mix, 0.0))[:-1]
