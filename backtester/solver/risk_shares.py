"""Risk parity's shares of risk, from the assets' names to their places."""

from dataclasses import replace

import numpy as np

from backtester.errors import InfeasibleError, InputError, listing
from backtester.settings import EVERY, for_each
from backtester.solver.by_asset import texts_of
from backtester.solver.measures.safeties import Parity
from backtester.solver.task import Task


def with_shares(task: Task) -> tuple[Task, list[str]]:
    """The task with its shares in its measure, and a note if some are of assets that may not be held."""
    measure = task.problem.measure
    assert isinstance(measure, Parity)
    if task.shares is None:
        return task, []
    names = texts_of(task.assets)
    unnamed = [name for name in names if name not in task.shares]
    if unnamed and EVERY not in task.shares:
        raise InputError(
            f"shares has no entry for {listing(unnamed)}. "
            "Add * with the share of each such asset; 0 holds none."
        )
    shares = np.array(for_each(task.shares, names))
    if not shares.any():
        raise InfeasibleError(
            f"None of the assets that may be held ({listing(names, 3)}) has a share of risk."
        )
    absent = sorted({name for name, share in task.shares.items() if share} - {EVERY, *names})
    notes = []
    if absent:
        notes.append(
            f"The share of risk of {listing(absent)} went to the others: not in this window's universe."
        )
    return task.changed(measure=replace(measure, shares=shares)), notes
