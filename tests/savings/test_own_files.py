"""A user's own files in --out, under the names that are newer than release 1.1."""

from pathlib import Path

import pytest
from support import plugin, prices, write

from backtester import load_run

RUN = "--data prices.csv --window 5 --capital 100 --no-report --out out"


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("balance.csv", "--flows 5/month"),
        ("real_balance.csv", "--inflation 0.02"),
        ("projection.csv", "--project 1y"),
        ("periods.csv", "--period Spring=2020Q2"),
    ],
)
def test_one_is_left_alone_or_else_refused_before_the_run(cli, name, flags):
    prices(assets=2).to_csv("prices.csv")
    write(f"out/{name}", "mine")
    assert cli(f"--strategy equal_weight {RUN}").code == 0

    failing = plugin("failing", "raise RuntimeError")
    assert f"holds {name}" in cli(f"--strategy {failing} {RUN} {flags}").err
    assert Path("out", name).read_text().strip() == "mine"


def test_a_program_for_release_1_1_may_keep_its_own_files_under_newer_names(cli):
    prices(assets=2).to_csv("prices.csv")
    names = ("drawdowns.csv", "rolling_returns.csv", "records.csv", "rank_correlations.csv", "factors.csv")
    for _ in range(2):  # first in a new folder, and then over the files of the run before
        assert cli(f"--strategy equal_weight {RUN}").code == 0
        for name in names:
            write(f"out/{name}", "mine")
    assert cli(f"--strategy equal_weight {RUN}").code == 0
    assert {Path("out", name).read_text() for name in names} == {"mine"}
    reopened = load_run("out")
    assert reopened.records.empty
    assert len(reopened.drawdowns)
