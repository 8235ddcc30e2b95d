"""Numbers by asset in one line of text: mixes, costs and bands."""

import pandas as pd
import pytest
from pydantic import TypeAdapter, ValidationError
from support import prices

from backtester import InputError, backtest
from backtester.data.mix import parse_mix
from backtester.settings.money import Bands, Costs

bands, costs = TypeAdapter(Bands).validate_python, TypeAdapter(Costs).validate_python


@pytest.mark.parametrize(
    "given",
    [
        "Ford, Inc.=0.1,*=0.05",
        "0.05,Ford, Inc.=0.1",
        "Ford, Inc. = 0.1, 0.05",
        ["Ford, Inc.=0.1", "0.05"],
        {"Ford, Inc.": "0.1", "*": 0.05},
        pd.Series({"Ford, Inc.": 0.1, "*": 0.05}),
    ],
)
def test_costs_and_bands_are_spelled_alike(given):
    assert bands(given) == costs(given) == {"Ford, Inc.": 0.1, "*": 0.05}


def test_a_band_may_be_one_number_or_none():
    assert [bands(given) for given in (0, "0.05", ["0.05"], {"*": 0.05})] == [0, 0.05, 0.05, 0.05]
    assert [bands(given) for given in (None, "none", ["None"])] == [None, None, None]


@pytest.mark.parametrize("given", [1, -0.1, "5%", "0,05", "A=1", "A=0.1,B", True, float("nan"), {"A": None}])
def test_what_is_no_band_is_refused(given):
    with pytest.raises(ValidationError, match="ASSET=X"):
        bands(given)


def test_a_name_in_a_mix_may_hold_commas_and_equals_signs():
    assert parse_mix("mix:Fund, 2030, Acc=60%,GC=F=0.4") == {"Fund, 2030, Acc": 0.6, "GC=F": 0.4}
    with pytest.raises(InputError, match="'6' with no asset"):
        parse_mix("mix:A=0,6,B=0,4")


def test_a_name_with_a_comma_is_bought_at_its_own_cost():
    market = prices(10, 2).set_axis(["Ford, Inc.", "B"], axis=1)
    typed = backtest("mix:Ford, Inc.=0.6,B=0.4", market, cost_bps="Ford, Inc.=100,*=0")
    free = backtest({"Ford, Inc.": 0.6, "B": 0.4}, market)
    kept = (1 + typed.stats["cumulative"].iloc[0]) / (1 + free.stats["cumulative"].iloc[0])
    assert kept == pytest.approx(1 / 1.006)
