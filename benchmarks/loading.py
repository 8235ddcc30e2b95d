"""Reading a clean CSV of simulated prices, beside pandas: python benchmarks/loading.py"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import best_time, show, within

from backtester import load_data

ASSETS = 2000


def measure(path, ours):
    """In a process of its own: the seconds, and the growth of peak memory in MB."""

    def peak():
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

    before = peak()
    seconds, _ = best_time(
        partial(load_data, path) if ours else partial(pd.read_csv, path, index_col=0, parse_dates=True), 3
    )
    return seconds, peak() - before


def compare(rows, folder):
    path = Path(folder, "simulated.csv")
    prices = np.random.default_rng(0).uniform(5, 500, ASSETS) * np.exp(
        np.random.default_rng(1).normal(0, 0.005, (500, ASSETS)).cumsum(axis=0)
    )
    lines = pd.DataFrame(prices).to_csv(header=False, index=False, float_format="%.4f").splitlines()
    with path.open("w") as file:
        file.write("Date," + ",".join(f"S{number}" for number in range(ASSETS)) + "\n")
        file.writelines(
            f"{day:%Y-%m-%d},{lines[row % 500]}\n"
            for row, day in enumerate(pd.date_range("1880-01-01", periods=rows))
        )
    (ours, our_memory), (theirs, their_memory) = (within(600, measure, path, own) for own in (True, False))
    return {
        "rows": rows,
        "ours": ours,
        "pandas": theirs,
        "ours over pandas": ours / theirs,
        "our MB": our_memory,
        "pandas MB": their_memory,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        show(f"Seconds for {ASSETS} assets", [compare(rows, scratch) for rows in (5000, 50_000)])
