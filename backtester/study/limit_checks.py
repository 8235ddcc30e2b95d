"""Checking a run's limits against its assets before any work is done."""

from typing import TypeVar

import numpy as np
import pandas as pd

from backtester.data.reading.side_files import read_groups
from backtester.engine.mandate import limits_of
from backtester.errors import InputError, did_you_mean, listing
from backtester.settings import Limiting, Reading
from backtester.settings.ranges import EVERY
from backtester.solver.limits.conflicts import explain, is_empty

WithLimits = TypeVar("WithLimits", bound=Limiting)


class LimitChecker:
    """Remembers what it has checked, as a sweep repeats the same limits many times."""

    def __init__(self, assets: pd.Index, notes: list[str]) -> None:
        self._assets, self._notes = assets, notes
        self._groups: dict[object, dict[str, str]] = {}
        self._passed: set[str] = set()

    def checked(self, settings: WithLimits) -> WithLimits:
        """The settings with their groups read in."""
        if settings.groups is not None:
            key = settings.groups if isinstance(settings.groups, str) else repr(dict(settings.groups))
            if key not in self._groups:
                self._groups[key] = read_groups(settings.groups, Reading())
            settings = settings.model_copy(update={"groups": self._groups[key]})
        limits = limits_of(settings, 0.0)
        if repr(limits) not in self._passed:
            self._check_names(settings)
            region, _ = limits.region(self._assets, np.zeros(len(self._assets)))
            if region.rules and is_empty(region):
                raise explain(region)
            self._passed.add(repr(limits))
        return settings

    def _check_names(self, settings: Limiting) -> None:
        if not (settings.bounds or settings.group_bounds):
            return
        names, groups = [str(asset) for asset in self._assets], settings.groups or {}
        present = {groups[name] for name in names if name in groups}
        if settings.group_bounds and not present:
            raise InputError(
                f"--groups names none of the data's assets ({listing(names, 3)}). Spell them alike."
            )
        for flag, given, known in (
            ("--bound", settings.bounds, names),
            ("--group-bound", settings.group_bounds, sorted(present)),
        ):
            for name in given:
                if name != EVERY and name not in known:
                    raise InputError(
                        f"{flag} names '{name}', which is not in the "
                        f"data.{did_you_mean(name, known) or f' It has {listing(known)}.'}"
                    )
        if settings.group_bounds and (loose := [name for name in names if name not in groups]):
            self._notes.append(
                f"These assets are in no group, so no group bound holds them: {listing(loose)}."
            )
