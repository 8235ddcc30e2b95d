"""Fixed weights by asset, such as 60/40: reading one, and its levels when it serves as the index."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from backtester.data.reading.side_files.weights import MOST_GROSS
from backtester.data.reading.spelling.dates import looks_like_date
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.data.reading.spelling.texts import as_text
from backtester.dates import period_numbers
from backtester.errors import InputError, did_you_mean, listing

_PREFIX = "mix:"
ROUNDING = 2e-3
# An asset that is silent for more rows than this at the end has stopped trading.
_LAST_ROWS = 5


def is_mix(given: object) -> bool:
    """Whether this is weights by asset, and not a dated series, a path or strategies by label."""
    if isinstance(given, Mapping):
        return bool(given) and all(
            isinstance(weight, Real) or (isinstance(weight, str) and weight.endswith("%"))
            for weight in given.values()
        )
    if not isinstance(given, pd.Series):
        return isinstance(given, str) and given.startswith(_PREFIX)
    if (
        isinstance(given.index, pd.DatetimeIndex | pd.PeriodIndex | pd.MultiIndex)
        or given.dtype.kind not in "fi"
    ):
        return False
    # Tickers such as 2002 look like years, and row numbers like tickers.
    labels = [as_text(label) for label in given.index]
    dated = all(looks_like_date(label, bare_numbers=True) for label in labels[:20])
    if dated or isinstance(given.index, pd.RangeIndex):
        return bool(given.index.dtype.kind == "i" and abs(given.sum() - 1) < ROUNDING)
    return labels != [f"T{row + 1}" for row in range(len(labels))]


def parse_mix(given: object) -> dict[str, float]:
    """Weights by name, from a mapping, a Series or text such as mix:SPY=0.6,AGG=40%."""
    if isinstance(given, Mapping | pd.Series):
        pairs = [(as_text(name).strip(), weight) for name, weight in given.items()]
    else:
        parts = [part.rpartition("=") for part in _parts(str(given).removeprefix(_PREFIX))]
        pairs = [(name.strip(), weight) for name, _, weight in parts]
    mix: dict[str, float] = {}
    for name, weight in pairs:
        if not name:
            raise InputError(f"The mix has '{weight}' with no asset. Write it as in mix:SPY=0.6,AGG=0.4")
        if name in mix:
            raise InputError(f"The mix names {name} twice. Give it one weight.")
        mix[name] = _weight(name, weight)
    if (gross := sum(map(abs, mix.values()))) > MOST_GROSS:
        raise InputError(f"The mix's weights add up to {gross:g}. Give fractions: 0.6 for 60%.")
    return mix


def _parts(text: str) -> list[str]:
    """A comma ends a part only after its weight, as a name may hold commas too."""
    parts: list[str] = []
    for piece in text.split(","):
        unfinished = bool(parts) and "=" not in parts[-1]
        # A bare number is a weight without a name, or the decimals in A=0,6.
        if unfinished and parts[-1].strip() and not looks_like_number(parts[-1].strip()):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def _weight(name: str, given: object) -> float:
    text = str(given).strip()
    try:
        weight = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        weight = math.nan
    if not math.isfinite(weight):
        raise InputError(f"The mix gives {name} the weight '{text[:40]}'. Give a number such as 0.6.")
    return weight


def check_assets(names: Iterable[str], assets: Iterable[str], what: str) -> None:
    """`what` is the subject of the message, such as 'The mix'."""
    known = dict.fromkeys(assets)
    if unknown := [name for name in names if name not in known]:
        hint = did_you_mean(unknown[0], known) or f" It has {listing(known)}."
        verb = "is" if len(unknown) == 1 else "are"
        raise InputError(f"{what} names {listing(unknown)}, which {verb} not in the data.{hint}")


def mix_name(mix: Mapping[str, float]) -> str:
    return listing((f"{100 * weight:.4g}% {name}" for name, weight in mix.items()), 4)


def mix_levels(mix: Mapping[str, float], prices: pd.DataFrame, tradable: pd.DataFrame) -> "pd.Series[float]":
    """The growth of 100, for as long as all its assets trade.

    It is rebalanced on each month's last row, or else on the next one on which they are all `tradable`.
    """
    held = {name: weight for name, weight in mix.items() if weight}
    quotes = prices[list(held)]
    stopped = quotes.iloc[-1 - _LAST_ROWS :].isna().all()
    carried = quotes.ffill().mask(quotes.bfill().isna() & stopped).dropna()
    if len(carried) < 2:
        raise InputError(
            f"The assets of the index ({listing(held)}) never trade at the same time. Change it."
        )
    weights, values = np.array(list(held.values())), carried.to_numpy()
    months = period_numbers(pd.DatetimeIndex(carried.index), 12)
    open_rows = np.flatnonzero(tradable.loc[carried.index, list(held)].all(axis=1))
    waited = np.searchsorted(open_rows, np.flatnonzero(np.diff(months) > 0))
    rows = np.arange(len(values))
    ends = np.isin(rows, open_rows[waited[waited < len(open_rows)]])
    rebalanced = np.append(0, np.maximum.accumulate(rows * ends)[:-1])
    growth = 1 + (values / values[rebalanced] - 1) @ weights
    if (growth <= 0).any():
        raise InputError(f"The index {mix_name(held)} loses all its value. Give it smaller short weights.")
    levels = 100 * growth * np.cumprod(np.append(1.0, np.where(ends, growth, 1.0)[:-1]))
    return pd.Series(levels, carried.index, name=mix_name(held))
