"""Signs of faulty prices. The audit only reports; it never alters a price."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats, Ints, blocks, in_row_order
from backtester.dates import typical_gap, usual_frequency
from backtester.errors import count, listing

TITLES = {
    "spike": "spikes that reverse",
    "split": "probable unadjusted splits",
    "jump": "other extreme moves",
    "stale": "stale prices",
    "gap": "gaps",
    "late": "late listings",
    "ended": "prices that end early",
}
_SPLIT_RATIOS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000])
_REVERSAL_ROWS = 5
# Of an asset that is like cash: its largest move in a row, and its usual one when annualised.
_LARGEST_CASH_MOVE, _USUAL_CASH_MOVE = 0.02, 0.015
# A market's move beyond the first explains up to _HIGHEST_BETA times as much in an asset. One beyond the
# second is no crash, but a fault in the whole row.
_MARKET_MOVE, _CHANGE_OF_UNIT, _HIGHEST_BETA = 0.05, np.log(2.5), 2


class Finding(NamedTuple):
    """About one asset, from row `first` to row `last`."""

    kind: str
    asset: int
    first: int
    last: int
    size: float
    detail: str


class _Run(NamedTuple):
    asset: int
    first: int
    length: int


def audit(prices: pd.DataFrame, *, look_for_survivors: bool) -> pd.DataFrame:
    dates, values = pd.DatetimeIndex(prices.index), prices.to_numpy()
    findings = _findings(values, usual_frequency(dates))
    table = pd.DataFrame(findings, columns=Finding._fields).astype({"asset": int, "first": int, "last": int})
    names = np.array(prices.columns, dtype=object)[table["asset"]]
    rows = zip(
        table["kind"],
        names,
        dates[table["first"]],
        dates[table["last"]],
        table["size"],
        table["detail"],
        strict=True,
    )
    market_wide = list(_holes(dates))
    years = (dates[-1] - dates[0]).days / 365.25
    ended = int((table["kind"] == "ended").sum())
    # Real markets lose 3% to 8% of their companies a year.
    if look_for_survivors and years >= 2 and prices.shape[1] >= 10 and ended < 0.01 * years * prices.shape[1]:
        detail = f"{ended} of {prices.shape[1]} assets stop trading in {years:.0f} years"
        market_wide.append(("survivors", "", dates[0], dates[-1], float(ended), detail))
    report = pd.DataFrame([*rows, *market_wide], columns=["kind", "asset", "date", "end", "size", "detail"])
    return report.astype(
        {
            "kind": "str",
            "asset": "str",
            "date": "datetime64[us]",
            "end": "datetime64[us]",
            "size": float,
            "detail": "str",
        }
    )


def _findings(prices: Floats, periods: int) -> list[Finding]:
    """In the order of the checks, and then of the assets."""
    market = market_moves(prices)[1:]
    by_check: dict[int, list[Finding]] = {}
    for assets in blocks(prices.shape[1], len(prices)):
        own = _by_columns(prices[:, assets])
        absences = list(_runs(np.isnan(own), 1))
        checks = [
            *_checks_of_moves(_carried_inside(own, absences), periods, market),
            _late_or_ended(absences, len(own)),
            _gaps(absences, len(own)),
        ]
        for number, findings in enumerate(checks):
            renumbered = (finding._replace(asset=assets.start + finding.asset) for finding in findings)
            by_check.setdefault(number, []).extend(renumbered)
    return list(chain(*by_check.values()))


def _by_columns(prices: Floats) -> Floats:
    return in_row_order(prices.T).T


def _carried_inside(prices: Floats, absences: list[_Run]) -> Floats:
    """Gaps carry the last price, but not those at either end."""
    inner = [run for run in absences if 0 < run.first < len(prices) - run.length]
    if not inner:
        return prices
    carried = prices.copy(order="F")
    for asset, first, length in inner:
        carried[first : first + length, asset] = prices[first - 1, asset]
    return carried


def market_moves(prices: Floats) -> Floats:
    """The whole market's log return into each row, where it crashed or soared, and else 0.

    It is the median over the assets quoted on that row and the one before, so it uses no later row.
    """
    quoted, rising, falling = np.zeros((3, len(prices) - 1), dtype=np.intp)
    for assets in blocks(prices.shape[1], len(prices)):
        own = _by_columns(prices[:, assets])
        growth = own[1:] / own[:-1]
        quoted += (growth > 0).sum(axis=1, dtype=np.int32)
        rising += (growth > np.exp(_MARKET_MOVE)).sum(axis=1, dtype=np.int32)
        falling += (growth < np.exp(-_MARKET_MOVE)).sum(axis=1, dtype=np.int32)
    # Among a few assets, the move must be that of all.
    is_shared = (quoted > 1) & (np.maximum(rising, falling) > np.where(quoted < 5, quoted - 1, quoted / 2))
    market = np.zeros(len(prices))
    for row in np.flatnonzero(is_shared) + 1:
        moves = np.log(prices[row]) - np.log(prices[row - 1])
        known = moves[~np.isnan(moves)]
        market[row] = np.median(known) if len(known) >= 5 else known[np.abs(known).argmin()]
    return np.where(np.abs(market) < _CHANGE_OF_UNIT, market, 0.0)


def faults(carried: Floats, periods: int, market: Floats | None = None) -> Iterator[Finding]:
    """The suspect findings in these rows alone. Gaps must already carry the last price.

    `market` has the `market_moves` of the same rows.
    """
    shared = np.zeros(len(carried)) if market is None else market
    return chain(*_checks_of_moves(carried, periods, shared[1:]))


def _checks_of_moves(carried: Floats, periods: int, market: Floats) -> list[Iterator[Finding]]:
    if len(carried) < 2:
        return []
    moves = np.diff(np.log(carried), axis=0)
    flat = _flat_moves(moves, periods)
    return [
        _extreme_moves(moves, periods, market),
        _mostly_flat(moves, flat),
        _flat_stretches(moves, flat, periods),
    ]


def _extreme_moves(moves: Floats, periods: int, market: Floats) -> Iterator[Finding]:
    # A rise of 50% or a fall of a third; real stocks do that in a month, so there it takes more.
    extreme = np.log(1.5 if periods > 12 else 2.0) - 1e-9
    own, shared = np.abs(moves), np.flatnonzero(market)
    reach = _HIGHEST_BETA * market[shared, None]
    own[shared] = np.abs(moves[shared] - np.clip(moves[shared], np.minimum(reach, 0), np.maximum(reach, 0)))
    large = own > (np.log(1.25) if periods > 52 else extreme)
    used: set[tuple[int, int]] = set()
    for cell in np.flatnonzero(large.T).tolist():
        asset, row = divmod(cell, len(moves))
        if (asset, row) in used:
            continue
        move = float(moves[row, asset])
        later = moves[row + 1 : row + 1 + _REVERSAL_ROWS, asset]
        undone = np.flatnonzero(
            (np.abs(later + move) < 0.3 * abs(move)) & (np.abs(move + np.cumsum(later)) < 0.3 * abs(move))
        )
        ratio = _SPLIT_RATIOS[np.abs(_SPLIT_RATIOS - abs(move)).argmin()]
        change = float(np.expm1(move))
        if undone.size:
            back = row + 1 + int(undone[0])
            used.add((asset, back))
            yield Finding(
                "spike",
                asset,
                row + 1,
                back + 1,
                change,
                f"{change:+.0%}, then {np.expm1(moves[back, asset]):+.0%}",
            )
        elif abs(abs(move) - ratio) < 0.05:
            shares = f"{np.exp(ratio):.0f}-for-1" if move < 0 else f"1-for-{np.exp(ratio):.0f}"
            yield Finding("split", asset, row + 1, row + 1, change, f"{change:+.0%}, like a {shares} split")
        elif own[row, asset] > extreme:
            yield Finding("jump", asset, row + 1, row + 1, change, f"{change:+.0%} in one row")


def _flat_moves(moves: Floats, periods: int) -> Bools:
    """A fund of bills moves by a cent at a time, so it is often flat. A stale stock moves seldom, but far."""
    flat: Bools = moves == 0
    ever_flat = np.flatnonzero(flat.any(axis=0))
    largest = np.fmax.reduce(np.abs(moves[:, ever_flat]), axis=0)
    for asset in ever_flat[(largest > 0) & (largest < _LARGEST_CASH_MOVE)].tolist():
        sizes = np.abs(moves[:, asset])
        if np.median(sizes[sizes > 0]) * np.sqrt(periods) < _USUAL_CASH_MOVE:
            flat[:, asset] = False
    return flat


def _mostly_flat(moves: Floats, flat: Bools) -> Iterator[Finding]:
    assets = np.flatnonzero(flat.any(axis=0))
    listed = (~np.isnan(moves[:, assets])).sum(axis=0)
    zeros = flat[:, assets].sum(axis=0)
    for place in np.flatnonzero((listed >= 20) & (2 * zeros > listed)).tolist():
        asset = int(assets[place])
        first = int(np.isfinite(moves[:, asset]).argmax())
        share = float(zeros[place] / listed[place])
        yield Finding(
            "stale", asset, first, first + int(listed[place]), share, f"{share:.0%} of returns are zero"
        )


def _flat_stretches(moves: Floats, flat: Bools, periods: int) -> Iterator[Finding]:
    for asset, first, length in _runs(flat, max(5, round(periods / 6))):
        after = first + length
        then = ""
        if after < len(moves) and np.isfinite(moves[after, asset]):
            then = f", then {np.expm1(moves[after, asset]):+.0%}"
        yield Finding("stale", asset, first, after, length + 1.0, f"flat for {length + 1} rows{then}")


def _late_or_ended(absences: list[_Run], rows: int) -> Iterator[Finding]:
    for absence in absences:
        asset, first, length = absence
        if first == 0:
            row = min(length, rows - 1)
            yield Finding(
                "late", asset, row, row, float(length), f"first quoted after {count(length, 'row')}"
            )
        elif _is_final(absence, rows):
            detail = f"last quoted {count(length, 'row')} before the end"
            yield Finding("ended", asset, first - 1, first - 1, float(length), detail)


def _gaps(absences: list[_Run], rows: int) -> Iterator[Finding]:
    gaps: dict[int, list[tuple[int, int]]] = {}
    for absence in absences:
        if absence.first > 0 and not _is_final(absence, rows):
            gaps.setdefault(absence.asset, []).append((absence.length, absence.first))
    for asset, found in gaps.items():
        length, first = max(found)
        total = sum(length for length, _ in found)
        detail = f"{count(total, 'row')} missing, at most {length} in a row"
        yield Finding("gap", asset, first, first + length - 1, float(total), detail)


def _is_final(absence: _Run, rows: int) -> bool:
    return absence.first + absence.length == rows and absence.length > _REVERSAL_ROWS


def _holes(dates: pd.DatetimeIndex) -> Iterator[tuple[str, str, pd.Timestamp, pd.Timestamp, float, str]]:
    days = (dates[1:] - dates[:-1]).days.to_numpy()
    for row in np.flatnonzero(days > max(14, 2.5 * typical_gap(dates))).tolist():
        yield "hole", "", dates[row], dates[row + 1], float(days[row]), f"no rows for {days[row]} days"


def _runs(flags: Bools, shortest: int) -> Iterator[_Run]:
    """Each run of True down a column that is long enough."""
    edges = np.diff(flags.T, prepend=False, append=False)
    starts, ends = np.flatnonzero(edges).reshape(-1, 2).T
    lengths: Ints = ends - starts
    long = lengths >= shortest
    columns, firsts = np.divmod(starts[long], edges.shape[1])
    return map(_Run, columns.tolist(), firsts.tolist(), lengths[long].tolist())


def gravest(report: pd.DataFrame, of_each_kind: int = 15) -> pd.DataFrame:
    """The largest findings of each kind, one for an asset."""
    moves = report["kind"].isin(["spike", "split", "jump"])
    # A share of zero returns is as grave as a flat stretch of as many per cent of the rows.
    gravity = np.where(
        moves, np.abs(np.log1p(report["size"])), np.where(report["size"] < 1, 100, 1) * report["size"]
    )
    order = report["kind"].map({kind: place for place, kind in enumerate(TITLES)})
    ranked = report.iloc[np.lexsort((-gravity, order))]
    return ranked.drop_duplicates(["kind", "asset"]).groupby("kind").head(of_each_kind)


def summarise_audit(report: pd.DataFrame) -> list[str]:
    """A sentence on the assets' faults, and one on each fault of the whole market."""
    parts = [
        f"{title} in {count(assets, 'asset')}"
        for kind, title in TITLES.items()
        if (assets := report.loc[report["kind"] == kind, "asset"].nunique())
    ]
    lines = [f"Data audit: {', '.join(parts)}."] if parts else []
    return [*lines, *about_holes(report), *about_survivors(report)]


def about_holes(report: pd.DataFrame) -> list[str]:
    holes = report[report["kind"] == "hole"]
    if holes.empty:
        return []
    return [
        f"The dates are uneven, with long breaks after {listing(holes['date'].dt.date, 3)}. "
        "Volatility and the Sharpe ratio treat all rows as equally long."
    ]


def about_survivors(report: pd.DataFrame) -> list[str]:
    return [
        f"This looks like a survivor sample ({detail}), which flatters any strategy."
        for detail in report.loc[report["kind"] == "survivors", "detail"]
    ]
