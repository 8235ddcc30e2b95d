"""Weekly and monthly bars that carry their period's first day as a date, but its last close as a price."""

from typing import Literal

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.dates.calendar import DAY
from backtester.dates.frequency import usual_frequency

Start = Literal["Mondays", "Sundays", "the first days of months"]

# Holidays move some dates, and a vendor may add today's.
_USUAL_SHARE = 0.75
_FEWEST_RETURNS = 8
# By which Fisher's z of one correlation must pass the other's.
_STANDARD_ERRORS = 3.5


def start_dated(frame: pd.DataFrame) -> dict[Start, pd.Index]:
    """The columns whose dates could be the starts of their periods, by the day that they fall on."""
    dates, quoted = pd.DatetimeIndex(frame.index), frame.notna().to_numpy()
    enough = np.maximum(3, _USUAL_SHARE * np.count_nonzero(quoted, axis=0))
    # No series of weeks has more quotes than there are weeks, which rules out daily data at once.
    if not len(dates) or enough.min(initial=np.inf) > (dates[-1] - dates[0]).days / 7 + 4:
        return {}
    kinds: dict[Start, tuple[np.ndarray, tuple[int, ...]]] = {
        "Mondays": (dates.day_of_week == 0, (52,)),
        "Sundays": (dates.day_of_week == 6, (52,)),
        "the first days of months": (dates.day <= 4, (12, 4, 1)),
    }
    found = {}
    for kind, (rows, paces) in kinds.items():
        likely = np.flatnonzero(np.count_nonzero(quoted[rows], axis=0) >= enough)
        if columns := [int(k) for k in likely if usual_frequency(dates[quoted[:, k]]) in paces]:
            found[kind] = frame.columns[columns]
    return found


def dated_at_end(bars: pd.DataFrame) -> pd.DataFrame:
    """Each bar on its week's Friday, or on the last day of its month, quarter or year."""
    bars = bars.dropna(how="all")
    return bars.groupby(_ends(pd.DatetimeIndex(bars.index))).last()


def judge_bars(bars: pd.DataFrame, reference: pd.DataFrame) -> Literal["start", "end"] | None:
    """Which dating makes the bars move with prices that are dated rightly; None if neither clearly does."""
    bars = bars.dropna(how="all")
    dates, moves = pd.DatetimeIndex(bars.index), _average_moves(bars)
    carried = reference.ffill(limit_area="inside")
    as_dated, at_end = (
        _correlation(moves, _average_moves(carried.reindex(days, method="ffill")))
        for days in (dates, _ends(dates))
    )
    clear = _STANDARD_ERRORS / np.sqrt(max(1, min(as_dated[1], at_end[1]) - 3))
    for verdict, (better, _), (worse, _) in (("start", at_end, as_dated), ("end", as_dated, at_end)):
        if better > 2 * abs(worse) and np.arctanh(min(better, 0.9999)) - np.arctanh(abs(worse)) > clear:
            return "start" if verdict == "start" else "end"
    return None


def _ends(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    pace = usual_frequency(dates)
    if pace >= 52:
        # Sunday opens the week, and a Saturday stays in the one that it ends.
        return dates + pd.to_timedelta(np.maximum(0, 5 - (dates.day_of_week + 1) % 7), "D")
    months = dates.to_numpy().astype("datetime64[M]") + np.timedelta64(12 // pace, "M")
    return pd.DatetimeIndex((months.astype("datetime64[D]") - DAY).astype("datetime64[us]"), name=dates.name)


def _average_moves(prices: pd.DataFrame) -> Floats:
    """Bad ticks are clipped, as one would decide a correlation."""
    moves = pd.DataFrame(np.diff(np.log(prices.to_numpy()), axis=0)).clip(-0.3, 0.3)
    return moves.mean(axis=1).to_numpy()


def _correlation(first: Floats, second: Floats) -> tuple[float, int]:
    """With the number of pairs behind it."""
    both = ~np.isnan(first + second)
    if both.sum() < _FEWEST_RETURNS or min(first[both].std(), second[both].std()) < 1e-6:
        return 0.0, int(both.sum())
    return float(np.corrcoef(first[both], second[both])[0, 1]), int(both.sum())
