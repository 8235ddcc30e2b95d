"""The algebra of an interior-point step in each kind of cone, by Nesterov and Todd's scaling.

For slacks s and prices z inside a cone, the scaling W takes both to one point: W·z = W⁻¹·s.
"""

import numpy as np

from backtester.arrays import Floats


class Orthant:
    """No element is negative. W is diagonal."""

    def __init__(self, slacks: Floats, prices: Floats) -> None:
        self._diagonal = np.sqrt(slacks / prices)
        self.point: Floats = np.sqrt(slacks * prices)
        self.stiffness = prices / slacks

    @staticmethod
    def centre(size: int) -> Floats:
        return np.ones(size)

    @staticmethod
    def depth(vector: Floats) -> float:
        """How many times the centre can be taken from it before it leaves the cone."""
        return float(vector.min(initial=np.inf))

    @staticmethod
    def product(first: Floats, second: Floats) -> Floats:
        return first * second

    def over_point(self, vector: Floats) -> Floats:
        """What gives this vector in a product with the point."""
        return vector / self.point

    def scaled(self, vector: Floats) -> Floats:
        return np.asarray(vector * self._diagonal)

    def unscaled(self, vector: Floats) -> Floats:
        return np.asarray(vector / self._diagonal)

    def overshoot(self, step: Floats) -> float:
        """One over the length of step that takes the point to the edge; 0 or less if none does."""
        return -self.depth(step / self.point)


class SecondOrder:
    """The first element is at least the length of the rest.

    W⁻² is `stiffness` × (2·normal·normalᵀ + the identity with its first element negated).
    """

    def __init__(self, slacks: Floats, prices: Floats) -> None:
        slack_size = _size(slacks)
        price_size = _size(prices)
        axis = slacks / slack_size + _mirrored(prices) / price_size
        self._axis = axis / np.sqrt(2 + 2 * (slacks @ prices) / (slack_size * price_size))
        self._factor = np.sqrt(slack_size / price_size)
        self._point_size = np.sqrt(slack_size * price_size)
        self.point = self.scaled(prices)
        self.stiffness = price_size / slack_size
        self.normal = _mirrored(self._axis)

    @staticmethod
    def centre(size: int) -> Floats:
        return np.append(1.0, np.zeros(size - 1))

    @staticmethod
    def depth(vector: Floats) -> float:
        return float(vector[0] - np.sqrt(vector[1:] @ vector[1:]))

    @staticmethod
    def product(first: Floats, second: Floats) -> Floats:
        product: Floats = first[0] * second + second[0] * first
        product[0] = first @ second
        return product

    def over_point(self, vector: Floats) -> Floats:
        first = (_mirrored(self.point) @ vector) / self._point_size**2
        quotient: Floats = (vector - first * self.point) / self.point[0]
        quotient[0] = first
        return quotient

    def scaled(self, vector: Floats) -> Floats:
        return np.asarray(_turned(vector, self._axis) * self._factor)

    def unscaled(self, vector: Floats) -> Floats:
        return np.asarray(_turned(vector, self.normal) / self._factor)

    def overshoot(self, step: Floats) -> float:
        # This turn takes the point to the centre.
        turned = _turned(step, _mirrored(self.point) / self._point_size)
        return float(-self.depth(turned) / self._point_size)


def _mirrored(vector: Floats) -> Floats:
    mirrored = -vector
    mirrored[0] = vector[0]
    return mirrored


def _size(vector: Floats) -> float:
    """The root of the first element's square less the others'."""
    rest = np.sqrt(vector[1:] @ vector[1:])
    return float(np.sqrt((vector[0] - rest) * (vector[0] + rest)))


def _turned(vector: Floats, axis: Floats) -> Floats:
    """By the hyperbolic rotation that takes the centre to `axis`, whose size is 1."""
    along = axis[1:] @ vector[1:]
    turned: Floats = vector + (vector[0] + along / (1 + axis[0])) * axis
    turned[0] = axis[0] * vector[0] + along
    return turned


class Cones:
    """An orthant and some second-order cones, each over its own part of a vector."""

    def __init__(self, parts: list[slice], slacks: Floats, prices: Floats) -> None:
        linear, *conic = parts
        self.orthant = Orthant(slacks[linear], prices[linear])
        self.second_order = [SecondOrder(slacks[part], prices[part]) for part in conic]
        cones: list[Orthant | SecondOrder] = [self.orthant, *self.second_order]
        self._each = list(zip(cones, parts, strict=True))
        self.point = np.concatenate([cone.point for cone in cones])

    def product(self, first: Floats, second: Floats) -> Floats:
        return np.concatenate([cone.product(first[part], second[part]) for cone, part in self._each])

    def over_point(self, vector: Floats) -> Floats:
        return np.concatenate([cone.over_point(vector[part]) for cone, part in self._each])

    def scaled(self, vector: Floats) -> Floats:
        return np.concatenate([cone.scaled(vector[part]) for cone, part in self._each])

    def unscaled(self, vector: Floats) -> Floats:
        return np.concatenate([cone.unscaled(vector[part]) for cone, part in self._each])

    def overshoot(self, step: Floats) -> float:
        return max(cone.overshoot(step[part]) for cone, part in self._each)
