from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from shared_luck import LAYOUTS, pooled_claims

from backtester.analysis.pooling import Edge, Pace, Pool

WEEKS = 1000
NOISE = np.random.default_rng(0).normal(size=(2, WEEKS))


def p_value(*markets):
    """Each market is its noise, first date and whether that is real. Its edge is 1.5 times its error."""
    edges, paces = {}, {}
    for number, (noise, start, dated) in enumerate(markets):
        dates = pd.date_range(start, periods=WEEKS, freq="W-FRI")
        edges[number] = Edge(size=1.5 / np.sqrt(WEEKS), trivial=0.0, parts=noise, dates=dates)
        paces[number] = Pace(52, dated)
    sizes = {number: edge.size for number, edge in edges.items()}
    return Pool({"own": edges}, paces, seed=0).ahead("own", sizes, len(sizes)).p_value


@pytest.mark.parametrize(
    ("second", "worth"),
    [
        ((NOISE[0], "1950", True), 1),  # the same luck
        ((NOISE[1], "1950", True), 2),  # the same years, with other luck
        ((NOISE[0], "1990", True), 2),  # other years
        ((NOISE[1], "1990", False), 1),  # nobody knows when
    ],
)
def test_a_second_market_counts_as_far_as_its_luck_is_its_own(second, worth):
    score = NormalDist().inv_cdf(1 - p_value((NOISE[0], "1950", True), second) / 2)
    # An error from 100 blocks is itself uncertain by about 6%.
    assert score == pytest.approx(1.5 * np.sqrt(worth), rel=0.13)


def test_a_market_too_short_for_the_shared_calendar_adds_its_whole_error():
    def chance(dated):
        dates = pd.date_range("1950", periods=WEEKS, freq="W-FRI")
        edges = {"long": Edge(0.2, 0.0, NOISE[0], dates), "short": Edge(0.2, 0.0, NOISE[1, :52], dates[:52])}
        pool = Pool({"own": edges}, {"long": Pace(52), "short": Pace(52, dated)}, seed=0)
        return pool.ahead("own", {"long": 0.2, "short": 0.2}, 2).p_value

    assert chance(dated=True) == chance(dated=False)


def test_shared_luck_raises_few_false_alarms_though_it_fools_a_test_that_ignores_dates():
    layout = [LAYOUTS["4 of three years"][0]._replace(years=1)] * 6

    def alarms(**options):
        return sum(pooled_claims(seed, layout, 3, **options)["Sharpe: p < 0.05"] for seed in range(20))

    assert alarms() <= 1
    assert alarms(as_if_apart=True) >= 4


def test_planted_edges_hold_only_if_they_are_in_several_markets():
    layout = LAYOUTS["4 of ten years"]
    everywhere = pooled_claims(0, layout, 3, lead=1.0, safer=0.3)
    assert (everywhere["Sharpe: holds"], everywhere["risk: holds"]) == (True, True)
    in_one = pooled_claims(0, layout, 3, lead=4.0, planted_in=1)
    assert (in_one["Sharpe: p < 0.05"], in_one["Sharpe: holds"]) == (True, False)
