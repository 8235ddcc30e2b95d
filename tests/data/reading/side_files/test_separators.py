import pytest
from support import write

from backtester.data import read_groups
from backtester.settings import Reading


@pytest.mark.parametrize("group", ["Tier 1", "Oil; Gas", "Up|Down", "S&P 500 and 400"])
def test_marks_and_numbers_within_names_are_not_taken_for_the_separator(group):
    path = write("groups.csv", f"asset,group\nA,{group}\nB,{group}\nC,Other\n")
    assert read_groups(str(path), Reading()) == {"A": group, "B": group, "C": "Other"}
