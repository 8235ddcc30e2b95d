"""Signs of faulty prices. The audit only reports; it never alters a price."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats, Ints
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


def audit(prices: pd.DataFrame, *, look_for_survivors: bool) -> pd.DataFrame:
    dates, values = pd.DatetimeIndex(prices.index), prices.to_numpy()
    periods = usual_frequency(dates)
    carried = prices.ffill(limit_area="inside").to_numpy()
    findings = [*faults(carried, periods, market_moves(values)), *_absences(~np.isnan(values))]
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


def market_moves(prices: Floats) -> Floats:
    """The whole market's log return into each row, where it crashed or soared, and else 0.

    It is the median over the assets quoted on that row and the one before, so it uses no later row.
    """
    moves = np.diff(np.log(prices), axis=0, prepend=np.nan)
    quoted = np.count_nonzero(~np.isnan(moves), axis=1)
    rising, falling = (np.count_nonzero(sign * moves > _MARKET_MOVE, axis=1) for sign in (1, -1))
    # Among a few assets, the move must be that of all.
    rows = np.flatnonzero(
        (quoted > 1) & (np.maximum(rising, falling) > np.where(quoted < 5, quoted - 1, quoted / 2))
    )
    market = np.zeros(len(prices))
    for row in rows:
        known = moves[row][~np.isnan(moves[row])]
        market[row] = np.median(known) if len(known) >= 5 else known[np.abs(known).argmin()]
    return np.where(np.abs(market) < _CHANGE_OF_UNIT, market, 0.0)


def faults(carried: Floats, periods: int, market: Floats | None = None) -> Iterator[Finding]:
    """The suspect findings in these rows alone. Gaps must already carry the last price.

    `market` has the `market_moves` of the same rows.
    """
    if len(carried) > 1:
        moves = np.diff(np.log(carried), axis=0)
        yield from _extreme_moves(moves, periods, np.zeros(len(moves)) if market is None else market[1:])
        yield from _stale_prices(moves, periods)


def _extreme_moves(moves: Floats, periods: int, market: Floats) -> Iterator[Finding]:
    # A rise of 50% or a fall of a third; real stocks do that in a month, so there it takes more.
    extreme = np.log(1.5 if periods > 12 else 2.0) - 1e-9
    own, shared = np.abs(moves), np.flatnonzero(market)
    reach = _HIGHEST_BETA * market[shared, None]
    own[shared] = np.abs(moves[shared] - np.clip(moves[shared], np.minimum(reach, 0), np.maximum(reach, 0)))
    large = own > (np.log(1.25) if periods > 52 else extreme)
    used: set[tuple[int, int]] = set()
    for asset, row in np.argwhere(large.T).tolist():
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


def _stale_prices(moves: Floats, periods: int) -> Iterator[Finding]:
    flat = (moves == 0) & ~_moves_like_cash(moves, periods)
    listed = (~np.isnan(moves)).sum(axis=0)
    mostly = (listed >= 20) & (2 * flat.sum(axis=0) > listed)
    for asset in np.flatnonzero(mostly).tolist():
        first = int(np.isfinite(moves[:, asset]).argmax())
        share = float(flat[:, asset].sum() / listed[asset])
        yield Finding(
            "stale", asset, first, first + int(listed[asset]), share, f"{share:.0%} of returns are zero"
        )
    for asset, first, length in _runs(flat, max(5, round(periods / 6))):
        after = first + length
        then = ""
        if after < len(moves) and np.isfinite(moves[after, asset]):
            then = f", then {np.expm1(moves[after, asset]):+.0%}"
        yield Finding("stale", asset, first, after, length + 1.0, f"flat for {length + 1} rows{then}")


def _moves_like_cash(moves: Floats, periods: int) -> Bools:
    """A fund of bills moves by a cent at a time, so it is often flat. A stale stock moves seldom, but far."""
    like_cash = np.zeros(moves.shape[1], dtype=bool)
    sizes = np.abs(moves)
    calm = np.fmax.reduce(sizes, axis=0) < _LARGEST_CASH_MOVE
    for asset in np.flatnonzero(calm & (sizes > 0).any(axis=0)).tolist():
        usual = np.median(sizes[sizes[:, asset] > 0, asset])
        like_cash[asset] = usual * np.sqrt(periods) < _USUAL_CASH_MOVE
    return like_cash


def _absences(quoted: Bools) -> Iterator[Finding]:
    rows = len(quoted)
    gaps: dict[int, list[tuple[int, int]]] = {}
    for asset, first, length in _runs(~quoted, 1):
        if first == 0:
            yield Finding(
                "late",
                asset,
                min(length, rows - 1),
                min(length, rows - 1),
                float(length),
                f"first quoted after {count(length, 'row')}",
            )
        elif first + length == rows and length > _REVERSAL_ROWS:
            yield Finding(
                "ended",
                asset,
                first - 1,
                first - 1,
                float(length),
                f"last quoted {count(length, 'row')} before the end",
            )
        else:
            gaps.setdefault(asset, []).append((length, first))
    for asset, found in gaps.items():
        length, first = max(found)
        total = sum(length for length, _ in found)
        yield Finding(
            "gap",
            asset,
            first,
            first + length - 1,
            float(total),
            f"{count(total, 'row')} missing, at most {length} in a row",
        )


def _holes(dates: pd.DatetimeIndex) -> Iterator[tuple[str, str, pd.Timestamp, pd.Timestamp, float, str]]:
    days = (dates[1:] - dates[:-1]).days.to_numpy()
    for row in np.flatnonzero(days > max(14, 2.5 * typical_gap(dates))).tolist():
        yield "hole", "", dates[row], dates[row + 1], float(days[row]), f"no rows for {days[row]} days"


def _runs(flags: Bools, shortest: int) -> Iterator[tuple[int, int, int]]:
    """(column, first row, length) of each run of True that is long enough."""
    edges = np.diff(flags.T.astype(np.int8), prepend=0, append=0)
    columns, starts = np.nonzero(edges == 1)
    lengths: Ints = np.nonzero(edges == -1)[1] - starts
    long = lengths >= shortest
    return zip(columns[long].tolist(), starts[long].tolist(), lengths[long].tolist(), strict=True)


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
