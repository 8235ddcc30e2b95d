"""Ways to split a portfolio into the few parts that a stacked bar can show."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis import by_group
from backtester.errors import count
from backtester.report.pages.colours import BLUES, COLOURS, GREY, ORANGES, SOFT

# The least share of all that is held which the named assets must make up. Groups say more than sizes
# do, so they take over sooner.
_NAMED_OR_GROUPS = 0.75
_NAMED_OR_SIZES = 0.5
_RANKS = {
    "the largest": slice(0, 1),
    "2nd to 5th": slice(1, 5),
    "6th to 20th": slice(5, 20),
    "21st to 100th": slice(20, 100),
    "the rest": slice(100, None),
}


class Part(NamedTuple):
    name: str
    shares: "pd.Series[float]"
    colour: str


def legible_parts(shares: pd.DataFrame, groups: Mapping[str, str]) -> tuple[list[Part], str]:
    """By asset, unless that would be mostly grey. Then a caption says what the parts are."""
    held = shares.columns[shares.any().to_numpy()]
    named = _share_named(shares)
    has_groups = len({groups.get(asset) for asset in held}) > 1
    if has_groups and named < _NAMED_OR_GROUPS:
        return _group_parts(shares, groups), "By group, as the assets are too many to name."
    if named >= _NAMED_OR_SIZES:
        return named_parts(shares), ""
    caption = "By size of holding on each date, as the assets are too many to name."
    if not groups:
        caption += " With --groups it is drawn by group."
    return _rank_parts(shares), caption


def named_parts(shares: pd.DataFrame) -> list[Part]:
    """The largest columns in colour, and then the others in grey."""
    order = _largest_first(shares)
    parts = [
        Part(name=str(name), shares=shares[name], colour=colour)
        for name, colour in zip(order, COLOURS, strict=False)
    ]
    return parts + _other_parts(shares[order[len(COLOURS) :]], noun="other")


def _group_parts(shares: pd.DataFrame, groups: Mapping[str, str]) -> list[Part]:
    """A group's longs and shorts are kept apart, as they would cancel in a hedged portfolio."""
    longs = by_group(shares.clip(lower=0).T, groups).T
    shorts = by_group(shares.clip(upper=0).T, groups).T
    order = _largest_first(longs - shorts)
    parts = []
    for group, colour in zip(order, COLOURS, strict=False):
        for side in (longs, shorts):
            if side[group].any():
                parts.append(Part(name=str(group), shares=side[group], colour=colour))
    rest = order[len(COLOURS) :]
    return parts + _other_parts(pd.concat([longs[rest], shorts[rest]], axis=1), noun="other group")


def _rank_parts(shares: pd.DataFrame) -> list[Part]:
    """The holdings of each row by their size on that row, which shows how concentrated they are."""
    parts = []
    for sign, prefix, colours in ((1, "", BLUES), (-1, "Shorts: ", ORANGES)):
        sizes = np.maximum(sign * shares.to_numpy(), 0.0)
        descending = -np.sort(-sizes, axis=1)
        for (name, ranks), colour in zip(_RANKS.items(), colours, strict=True):
            total = pd.Series(sign * descending[:, ranks].sum(axis=1), index=shares.index)
            if total.any():
                parts.append(Part(name=prefix + name, shares=total, colour=colour))
    return parts


def _share_named(shares: pd.DataFrame) -> float:
    """How much of all that is held `named_parts` would name."""
    sizes = shares.abs().sum()
    if not sizes.any():
        return 1.0
    return float(sizes.nlargest(len(COLOURS)).sum() / sizes.sum())


def _largest_first(shares: pd.DataFrame) -> pd.Index:
    sizes = shares.abs().sum()
    return sizes[sizes > 0].sort_values(ascending=False, kind="stable").index


def _other_parts(rest: pd.DataFrame, noun: str) -> list[Part]:
    parts = []
    sides = ((rest.clip(lower=0), noun, GREY), (rest.clip(upper=0), f"{noun} short", SOFT))
    for side, side_noun, colour in sides:
        held = int(side.any().sum())
        if held:
            parts.append(Part(name=count(held, side_noun), shares=side.sum(axis=1), colour=colour))
    return parts
