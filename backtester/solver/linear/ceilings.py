"""Ceilings on risk as the splitting sees them: further levels, which must stay within a ball."""

import numpy as np

from backtester.arrays import Floats
from backtester.solver.limits.rules import RiskLimit


class Ball:
    """matrix·x + offset is no longer than `radius`. Its entries are sized like `rows` typical returns.

    The rule must have no specific risk, which would take a level for each asset.
    """

    def __init__(self, rule: RiskLimit, rows: int) -> None:
        risk = rule.risk.compact()
        unit = rule.scenarios.scale / np.sqrt(rows)
        self.matrix = np.divide(risk.factors, unit, dtype=np.float32)
        self.offset: Floats = -risk.target / unit
        self.radius = float(np.sqrt(max(rule.limit**2 - risk.rest, 0.0)) / unit)

    def nearest(self, levels: Floats) -> Floats:
        length = float(np.linalg.norm(levels))
        if length <= self.radius:
            return levels
        return levels * (self.radius / length)
