import numpy as np
import pandas as pd
import pytest
from support import prices, table

from backtester import backtest
from backtester.report.pages.strategy_section import strategy_section

MANY = prices(8, 200)
GROUPS = {name: "even" if number % 2 == 0 else "odd" for number, name in enumerate(MANY)}


def section_of(strategy, frame, **settings):
    return strategy_section(backtest({"own": strategy}, frame, window=1, **settings)._record, "own")


def first_bar(section):
    return [(bar.name, pytest.approx(float(bar.y[0]), abs=1e-6)) for bar in section.figures["weights"].data]


def test_hundreds_of_assets_are_drawn_by_group_with_shorts_apart():
    weights = np.repeat([0.0075, -0.0025], [150, 50])
    section = section_of(lambda window: weights, MANY, groups=GROUPS, max_short=0.2)
    expected = [("even", -0.0625), ("even", 0.5625), ("odd", -0.0625), ("odd", 0.5625)]
    bars = section.figures["weights"].data
    assert sorted((bar.name, float(bar.y[0])) for bar in bars) == expected
    assert sum(bar.showlegend for bar in bars) == 2


def test_without_groups_they_are_drawn_by_size():
    section = section_of("equal_weight", MANY)
    assert first_bar(section) == [
        ("the largest", 0.005),
        ("2nd to 5th", 0.02),
        ("6th to 20th", 0.075),
        ("21st to 100th", 0.4),
        ("the rest", 0.5),
    ]
    assert "--groups" in section.captions["weights"]


def test_the_notebooks_chart_uses_the_groups_too():
    chart = backtest("equal_weight", MANY, window=1, groups=GROUPS).plot_weights()
    assert {bar.name: float(bar.y[0]) for bar in chart.data} == {"even": 0.5, "odd": 0.5}


def test_a_few_holdings_keep_their_names_even_with_groups():
    section = section_of("mix:S0=0.7,S1=0.3", MANY, groups=GROUPS)
    assert first_bar(section) == [("S0", 0.7), ("S1", 0.3)]


@pytest.mark.parametrize(
    ("weights", "sentence"),
    [
        ([0.5, 0.5], "Throughout, 100% of wealth was invested, with no shorts."),
        ([1.3, -0.3], "Throughout, gross exposure was 160% of wealth, and net exposure 100%."),
        ([0.0, 0.0], "Throughout, 0% of wealth was invested, with no shorts."),
    ],
)
def test_a_flat_exposure_is_told_and_not_drawn(weights, sentence):
    section = section_of(lambda window: weights, table(A=[1] * 5, B=[1] * 5), max_short=0.3)
    assert "exposure" not in section.figures
    assert section.captions["exposure"] == sentence


def test_an_exposure_that_moves_is_drawn():
    section = section_of(pd.DataFrame({"S0": [1.0, 0.5]}, MANY.index[[1, 4]]), MANY)
    assert section.figures["exposure"].data[0].y[[0, 3]].tolist() == pytest.approx([1, 0.5])
    assert "exposure" not in section.captions
