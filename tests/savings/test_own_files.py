"""A user's own files in --out, under the names that flows and periods write."""

from pathlib import Path

import pytest
from support import plugin, prices, write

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
