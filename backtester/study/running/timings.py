"""The table of timings.csv."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from backtester.engine import Outcome, Timing
from backtester.study.planning.trials import Trial

_COLUMNS = ["strategy", "repeat", "date", "assets", "scenarios", "status", "source", "seconds", "cpu_seconds"]


def timings_table(
    trials: Sequence[Trial], outcomes: Mapping[str, Outcome], resumed: Collection[str], dates: pd.Index
) -> pd.DataFrame:
    """A row for each solve. The backtests in `resumed` were timed by the run that was interrupted."""
    rows = []
    for trial in trials:
        repeat = f"{trial.repeat.kind} {trial.repeat.number}" if trial.repeat else ""
        for values in outcomes[trial.key].timings:
            timing = Timing(*values)  # a checkpoint keeps it as a list
            source = "resumed" if trial.key in resumed else "solved"
            if timing.seconds is None:
                source = "remembered"
            place = {"strategy": trial.label, "repeat": repeat, "date": dates[timing.row]}
            rows.append({**place, "source": source, **timing._asdict()})
    return pd.DataFrame(rows, columns=_COLUMNS)
