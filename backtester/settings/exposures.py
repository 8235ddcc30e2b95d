"""Limits on a portfolio's loadings."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from backtester.settings.ranges import EVERY, Ranges, spelled
from backtester.settings.spelling import Group, setting

# The exposure that needs no table.
BETA = "beta"


class Exposing(Group):
    """Limits"""

    exposures: Ranges = setting(
        {}, "Bounds on the portfolio's beta, or on its loading on an --extra table.", "NAME=LOW:HIGH"
    )

    @model_validator(mode="before")
    @classmethod
    def _exposures_have_no_loadings(cls, values: Any) -> Any:
        exposures = values.get("exposures")
        if not isinstance(exposures, Mapping):
            return values
        for name, given in exposures.items():
            if isinstance(given, tuple | list) and len(given) == 3:
                raise ValueError(
                    f"The exposure '{name}' has three parts, and a run takes only its two ends. Give the "
                    f"loadings as a dated table: extra={{'{name}': table}}, "
                    f"exposures={{'{name}': (low, high)}}."
                )
        return values

    @model_validator(mode="after")
    def _exposures_are_ranges(self) -> Self:
        for name, (lower, upper) in self.exposures.items():
            if name == EVERY:
                raise ValueError("--exposure needs a name: beta, or that of an --extra table.")
            if lower is not None and upper is not None and lower > upper:
                raise ValueError(
                    f"--exposure {name}={spelled((lower, upper))} is back to front. Write LOW:HIGH."
                )
        return self
