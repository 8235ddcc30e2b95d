"""Simulated messy markets whose true prices are known."""

from typing import NamedTuple

import numpy as np
import pandas as pd

CALENDARS = (
    "weekdays",
    "two exchanges",
    "coins join",
    "weekly then daily",
    "twice a week",
    "weekly",
    "monthly",
)


class Messy(NamedTuple):
    true: pd.DataFrame
    seen: pd.DataFrame


def messy_market(seed, calendar="weekdays", years=1.0, assets=6, steady=False, missing=0.08):
    """Random walks with a common factor and no drift, or with `steady`, exactly 10% a calendar year.

    The first asset is quoted whenever its exchange is open. The others miss quotes, and one each lists
    late, is halted and is delisted.
    """
    random = np.random.default_rng(seed)
    days = pd.date_range("2016-01-04", periods=round(365 * years), name="date")
    if steady:
        growth = np.outer(1.1 ** (np.arange(len(days)) / 365.25), np.ones(assets))
    else:
        moves = random.normal(0, 0.01, (len(days), 1)) + random.normal(0, 0.005, (len(days), assets))
        growth = np.cumprod(1 + moves, axis=0)
    true = pd.DataFrame(growth * random.uniform(5, 200, assets), days, [f"S{k}" for k in range(assets)])

    quoted = _open_days(days, calendar, assets, random)
    true, quoted = true[quoted.any(axis=1)], quoted[quoted.any(axis=1)]
    rows = len(true)
    quoted[1:, 1:] &= random.random((rows - 1, assets - 1)) >= missing
    quoted[: random.integers(1, rows // 2), 1] = False
    halt = random.integers(rows // 3, rows - 3)
    quoted[halt : halt + random.integers(2, max(3, rows // 20)), 2] = False
    quoted[random.integers(rows // 2, rows) :, 3] = False
    seen = true.where(quoted).dropna(how="all")
    return Messy(true.loc[seen.index], seen)


def _open_days(days, calendar, assets, random):
    weekday, late = days.day_of_week.to_numpy(), np.arange(len(days)) > len(days) // 2
    main = (weekday < 5) & (random.random(len(days)) > 0.03)
    main[0] = True
    other = main
    if calendar == "two exchanges":
        other = ~np.isin(weekday, [4, 5])
    elif calendar == "coins join":
        other = late
    elif calendar == "weekly then daily":
        main = other = main & (late | (weekday == 4))
    elif calendar == "twice a week":
        main = other = main & np.isin(weekday, [1, 4])
    elif calendar in ("weekly", "monthly"):
        last = days[main][~days[main].to_period(calendar[0].upper()).duplicated(keep="last")]
        main = other = days.isin(last)
    return np.column_stack([main] * (assets - 1) + [other])
