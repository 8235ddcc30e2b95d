"""The limits of one decision: a plugin's bounds, exposures, and the distance from the index's weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError

from backtester.arrays import Bools, Floats
from backtester.errors import InfeasibleError, InputError, brief, listing
from backtester.frames import as_pandas
from backtester.settings import EVERY, Limiting, Range, spelled
from backtester.solver.by_asset import by_asset, finite_by_asset, places_of, texts_of
from backtester.solver.limits.by_name import Limits, asset_rules
from backtester.solver.limits.rules import Bounds, Linear, Rule

# By name: the loadings by asset, and the least and the most that loadings · weights may be.
Exposures = Mapping[str, tuple[Any, float | None, float | None]]


@dataclass(frozen=True)
class DatedLimits:
    """Rules over a window's whole universe, with a note for each that gave way."""

    rules: tuple[Rule, ...] = ()
    notes: tuple[str, ...] = ()

    def __add__(self, other: "DatedLimits") -> "DatedLimits":
        return DatedLimits(self.rules + other.rules, self.notes + other.notes)


def bound_limits(bounds: Any, assets: pd.Index) -> DatedLimits:
    """From a pair whose ends may be by asset, or from any spelling of the run's setting."""
    if bounds is None:
        return DatedLimits()
    if _has_ends_by_asset(bounds):
        return _bounds_by_end(bounds[0], bounds[1], assets)
    try:
        ranges = _ranges().validate_python(bounds)
    except ValidationError:
        raise InputError(
            f"bounds cannot be {brief(bounds)}. Give (low, high), each None, a number or a Series by asset, "
            "or name each asset, as in {'ENI': (0, 0.1)}."
        ) from None
    for name, (lower, upper) in ranges.items():
        if lower is not None and upper is not None and lower > upper:
            raise InputError(f"bounds {name}={spelled((lower, upper))} is back to front. Write (low, high).")
    names = texts_of(assets) if ranges.keys() - {EVERY} else [EVERY] * len(assets)
    rules = asset_rules(ranges, names, "bounds")
    return DatedLimits(tuple(rules), tuple(Limits(bounds=ranges).lapsed_bounds(names)))


def parts_by_asset(bounds: Any) -> list[Any]:
    """Whatever may name assets in bounds that `bound_limits` has accepted."""
    if bounds is None:
        return []
    if _has_ends_by_asset(bounds):
        return [as_pandas(end) for end in bounds]
    ranges = _ranges().validate_python(bounds)
    return [{name: ends for name, ends in ranges.items() if name != EVERY}]


def _has_ends_by_asset(bounds: Any) -> bool:
    return isinstance(bounds, tuple | list) and len(bounds) == 2 and any(map(_is_by_asset, bounds))


@cache
def _ranges() -> TypeAdapter[dict[str, Range]]:
    return TypeAdapter(Limiting.model_fields["bounds"].rebuild_annotation())


def _is_by_asset(end: object) -> bool:
    return not (end is None or isinstance(end, Real | str))


def _bounds_by_end(low: Any, high: Any, assets: pd.Index) -> DatedLimits:
    lower = _end(low, assets, "The lower end of bounds", -np.inf, must_match=False)
    upper = _end(high, assets, "The upper end of bounds", np.inf, must_match=False)
    if (lower > upper).any():
        raise InputError(f"bounds is back to front for {listing(assets[lower > upper])}. Write (low, high).")
    every = np.arange(len(assets))
    rules = (
        Bounds("the lower bounds", every, lower, np.inf),
        Bounds("the upper bounds", every, -np.inf, upper),
    )
    return DatedLimits(rules)


def _end(given: Any, assets: pd.Index, what: str, open_end: float, *, must_match: bool = True) -> Floats:
    if not _is_by_asset(given):
        given = [given] * len(assets)
    values = by_asset(given, assets, what, must_match=must_match)
    return np.where(np.isnan(values), open_end, values)


def exposure_limits(
    exposures: Exposures | None, assets: pd.Index, needed: Bools | None = None
) -> DatedLimits:
    """A plugin must give a loading for each `needed` asset. In a run's tables, one without is not held."""
    if exposures is None:
        return DatedLimits()
    if not isinstance(exposures, Mapping):
        raise InputError(f"exposures is {brief(exposures)}. Write {{'beta': (loadings, low, high)}}.")
    limits = DatedLimits()
    for name, given in exposures.items():
        if not isinstance(given, tuple | list) or len(given) != 3:
            raise InputError(f"The exposure {name} is {brief(given)}. Give (loadings, low, high).")
        loadings, low, high = given
        if isinstance(loadings, np.ndarray) and loadings.ndim == 2 and len(loadings) == len(assets):
            loadings = pd.DataFrame(loadings, index=assets)
        if not isinstance(loadings, pd.DataFrame):
            limits += _exposure(f"exposure {name}", loadings, (low, high), assets, needed)
            continue
        lower = _end(low, loadings.columns, f"The lower end of the exposure {name}", -np.inf)
        upper = _end(high, loadings.columns, f"The upper end of the exposure {name}", np.inf)
        for place, (column, own) in enumerate(loadings.items()):
            ends = (lower[place], upper[place])
            limits += _exposure(f"exposure {name} {column}", own, ends, assets, needed)
    return limits


def _exposure(
    name: str, loadings: Any, ends: tuple[Any, Any], assets: pd.Index, needed: Bools | None
) -> DatedLimits:
    if not all(end is None or (isinstance(end, Real) and end == end) for end in ends):
        raise InputError(f"The ends of the {name} are {brief(ends)}. Give each as a number, or None.")
    lower = -np.inf if ends[0] is None else float(ends[0])
    upper = np.inf if ends[1] is None else float(ends[1])
    if lower > upper or lower == np.inf or upper == -np.inf:
        raise InputError(f"The {name} is back to front: {lower:g} to {upper:g}. Give (loadings, low, high).")
    values = finite_by_asset(loadings, assets, f"The {name}", must_match=needed is not None)
    blank = np.isnan(values)
    rules = _between(name, np.where(blank, 0.0, values), lower, upper)
    if needed is not None and (blank & needed).any():
        raise InputError(
            f"The {name} has no loading for {listing(assets[blank & needed])}. Give one for each asset that "
            "may be held; if the others have none, use .reindex(window.returns.columns).fillna(0)."
        )
    if needed is not None or not blank.any():
        return DatedLimits(tuple(rules))
    if blank.all():
        raise InfeasibleError(f"The {name} has no loading for any asset that may be held. Give earlier rows.")
    rules.append(
        Bounds(f"holding only assets with a loading for the {name}", np.flatnonzero(blank), 0.0, 0.0)
    )
    note = f"The {name} has no loading for {listing(assets[blank])}, which may therefore not be held."
    return DatedLimits(tuple(rules), (note,))


def _between(name: str, loadings: Floats, lower: float, upper: float) -> list[Rule]:
    # Scaled to the size of a share, so that the slack for rounding means the same in any unit.
    unit = float(np.abs(loadings).max()) or 1.0
    rules: list[Rule] = []
    if lower > -np.inf:
        rules.append(Linear(f"{name} at least {lower:g}", -loadings / unit, -lower / unit))
    if upper < np.inf:
        rules.append(Linear(f"{name} at most {upper:g}", loadings / unit, upper / unit))
    return rules


def checked_index_weights(given: "pd.Series[float] | None", flag: str) -> "pd.Series[float]":
    """The index's members with their weights, for the setting that needs them."""
    if given is None:
        raise InputError(f"{flag} needs the index's weights. Give them with --index-weights.")
    members = given[given.notna() & (given != 0)]
    if members.empty:
        raise InfeasibleError(f"{flag} needs the index's weights, and none are known yet. Give earlier rows.")
    return members


def active_limits(limits: Limits, index_weights: "pd.Series[float] | None", assets: pd.Index) -> DatedLimits:
    """The index's members outside the universe count in their groups, but cannot be required."""
    active = DatedLimits()
    if limits.max_active is not None:
        active += _near_each_asset(
            limits.max_active, checked_index_weights(index_weights, "--max-active"), assets
        )
    if limits.max_group_active is not None:
        members = checked_index_weights(index_weights, "--max-group-active")
        active += _near_each_group(limits.max_group_active, limits.groups, members, assets)
    return active


def _near_each_asset(most: float, members: "pd.Series[float]", assets: pd.Index) -> DatedLimits:
    name = f"max_active {most:g}"
    centre = np.nan_to_num(finite_by_asset(members, assets, "index_weights", must_match=False))
    rule = Bounds(name, np.arange(len(assets)), centre - most, centre + most)
    outside = places_of(members.index, assets, "index_weights") < 0
    lapsed = members.index[outside & (members.abs() > most).to_numpy()]
    if lapsed.empty:
        return DatedLimits((rule,))
    return DatedLimits(
        (rule,), (f"{name} was not applied to {listing(lapsed)}: not in this window's universe.",)
    )


def _near_each_group(
    most: float, groups: Mapping[str, str], members: "pd.Series[float]", assets: pd.Index
) -> DatedLimits:
    name = f"max_group_active {most:g}"
    of_assets = np.array([groups.get(asset) for asset in texts_of(assets)], dtype=object)
    of_members = np.array([groups.get(asset) for asset in texts_of(members.index)], dtype=object)
    if not any(of_assets):
        raise InputError(f"--groups names none of the assets ({listing(assets, 3)}). Spell them alike.")
    rules: list[Rule] = []
    notes = []
    for group in sorted(set(groups.values())):
        centre = float(members[of_members == group].sum())
        loadings = (of_assets == group).astype(np.float64)
        if loadings.any():
            rules += _between(f"{name} with group {group}", loadings, centre - most, centre + most)
        elif abs(centre) > most:
            notes.append(f"{name} was not applied to {group}: none of it is in this window's universe.")
    return DatedLimits(tuple(rules), tuple(notes))
