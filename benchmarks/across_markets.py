"""How often a lead holds across markets, with skill and without: python benchmarks/across_markets.py

All data are simulated. An argument scales the number of runs, as in `across_markets.py 0.2`.
"""

import logging
import sys
from pathlib import Path

import pandas as pd
from common import show

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from shared_luck import LAYOUTS, pooled_claims, whole_study

FOUR, TEN = "4 of ten years", "10 of ten years, staggered, some monthly"
PLANTED = {
    "a lead of 0.3 in all 4": (FOUR, {"lead": 0.3}),
    "a lead of 0.6 in all 4": (FOUR, {"lead": 0.6}),
    "a lead of 0.6 in all 10": (TEN, {"lead": 0.6}),
    "a lead of 0.6 in all 4, 3 without dates": ("4 of ten years, 3 without dates", {"lead": 0.6}),
    "a lead of 3 in only 1 of 4": (FOUR, {"lead": 3.0, "planted_in": 1}),
    "20% safer in all 4": (FOUR, {"safer": 0.2}),
}
WHOLE = {"none": [0.0] * 4, "20% a year in all 4": [0.2] * 4, "40% a year in only 1": [0.4, 0.0, 0.0, 0.0]}


def rates(runs, layout, strategies, **case):
    trials = [pooled_claims(seed, LAYOUTS[layout], strategies, **case) for seed in range(runs)]
    return pd.DataFrame(trials).mean()


def whole_claims(seed, edges):
    study = whole_study(seed, edges, rivals=4)
    alone = [run.verdict.finding == "evidence of skill" for run in study.runs.values()]
    return {"holds": study.verdict.finding == "evidence of skill", "claimed in some market": any(alone)}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    scale = float(sys.argv[1]) if sys.argv[1:] else 1.0
    samples, planted, studies = (round(runs * scale) for runs in (200, 60, 30))
    rows = [
        {"markets": layout, "strategies": strategies, **rates(samples, layout, strategies)}
        for layout in LAYOUTS
        for strategies in ((1, 24) if layout == FOUR else (6,))
    ]
    apart = rates(samples, FOUR, 6, as_if_apart=True)
    rows.append({"markets": f"{FOUR}, if taken for independent", "strategies": 6, **apart})
    show(f"No skill: the share of {samples} studies with a false alarm for any strategy", rows)
    show(
        f"One of 6 strategies has an edge, in {planted} studies",
        [{"edge": name, **rates(planted, layout, 6, **case)} for name, (layout, case) in PLANTED.items()],
    )
    show(
        f"{studies} whole studies of 5 strategies on 4 markets of stocks",
        [
            {"edge": name, **pd.DataFrame([whole_claims(seed, edges) for seed in range(studies)]).mean()}
            for name, edges in WHOLE.items()
        ],
    )
