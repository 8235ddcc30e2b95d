import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from no_skill import insider, reversal, tipped
from shared_luck import stock_markets
from support import prices

from backtester import Market, compare, load_run

RULES = {"window": 1, "rebalance": 12}


def favourite(window):
    return {"S0": 0.8, "S1": 0.2}


def test_leads_wins_and_ranks_are_those_of_the_runs_against_their_controls():
    markets = {name: prices(130, 4, seed=seed) for seed, name in enumerate("abc")}
    study = compare(["cvar", "min_variance", "equal_weight"], markets, window=20, rebalance=30)
    for figure, measure in [("annual_return", "return"), ("sharpe", "sharpe")]:
        wide = study.stats[figure].unstack("data").drop("index").loc[study.summary.index]
        leads = wide - wide.loc["equal_weight"]
        np.testing.assert_allclose(study.summary[f"{measure}_lead"], leads.mean(axis=1), atol=1e-9)
        assert study.summary[f"{measure}_wins"].tolist() == (leads > 0).sum(axis=1).tolist()
        assert study.summary[f"{measure}_rank"].tolist() == wide.rank(ascending=False).mean(axis=1).tolist()
    tails = study.stats["cvar"].unstack("data")
    ratios = (tails / tails.loc["equal_weight"]).loc["min_variance"]
    safest = study.summary.loc["min_variance"]
    assert safest["risk_ratio"] == pytest.approx(ratios.prod() ** (1 / 3))
    assert safest["risk_wins"] == (ratios < 1).sum()


def test_skill_in_every_market_holds_and_dice_do_not():
    skilled = compare(insider, stock_markets(0, [0.5] * 3), sweep={"k": [0, 1, 2]}, **RULES)
    assert (skilled.verdict.subject, skilled.verdict.finding) == ("insider:k=0", "evidence of skill")
    assert "in 3 of 3 markets" in skilled.verdict.headline
    assert skilled.summary["sharpe_finding"].tolist() == ["holds", "could be luck", "could be luck"]


def test_skill_in_one_market_does_not_hold():
    study = compare(insider, stock_markets(0, [1.5, 0.0]), **RULES)
    assert study.runs["m0"].verdict.finding == "evidence of skill"
    assert study.summary["sharpe_finding"].tolist() == ["rests on one market"]
    assert study.verdict.finding == "no evidence of skill"


def test_a_copy_a_short_sample_and_a_simulation_are_no_second_market():
    first, second = stock_markets(0, [0.5, 0.5]).values()
    markets = {"real": first, "copy": first, "short": second[:20], "made": Market(second, simulated=True)}
    study = compare(insider, markets, **RULES)
    assert study.verdict.finding == "too little to judge"
    for reason in ("same data as real", "too short", "as it is simulated", "made (SIMULATED)"):
        assert reason in " ".join(repr(study).split())


def test_fixed_weights_get_no_claim():
    markets = stock_markets(0, [0.0, 0.0])
    for frame in markets.values():
        frame["S0"] *= 1.05 ** np.arange(len(frame))
    study = compare(favourite, markets, **RULES)
    assert study.summary["sharpe_p_without_best"].item() < 0.05
    assert study.verdict.finding == "a comparison"
    assert "in m0, m1 its weights never change" in study.verdict.headline


def test_a_lead_that_replays_remove_gets_no_claim():
    markets = {}
    for seed in (0, 1):
        bid_or_ask = np.random.default_rng(seed).choice([0.9, 1.1], (260, 12))
        markets[str(seed)] = prices(260, 12, seed, freq="B") * bid_or_ask
    study = compare(reversal, markets, window=1, rebalance=3)
    assert study.summary["sharpe_finding"].tolist() == ["withheld"]
    assert "a day later" in study.verdict.headline


def test_a_lead_from_suspect_prices_gets_no_claim():
    markets = stock_markets(0, [0.8, 0.8])
    markets["m1"].iloc[60:, tipped(year=4)[0]] *= 3
    study = compare(insider, markets, **RULES)
    assert study.leads["suspect"].tolist() == [False, True]
    assert study.verdict.finding == "not to be relied on"


def test_markets_without_dates_are_said_to_share_their_luck():
    markets = {name: own.reset_index(drop=True) for name, own in stock_markets(0, [0.0, 0.0]).items()}
    compare(insider, markets, periods_per_year=12, out="study", report=False, **RULES)
    text = " ".join(repr(load_run("study")).split())
    assert "The dates of m0, m1 are made up" in text
    assert "1900" not in text


def test_many_markets_fit_the_terminal_as_signs():
    markets = {f"market number {seed}": prices(12, 2, seed=seed) for seed in range(7)}
    study = compare({"a label of about thirty letters": favourite}, markets, window=2, rebalance=5)
    signs = "".join("+" if lead > 0 else "-" for lead in study.leads["return_lead"])
    assert re.search(rf"thirty letters +{re.escape(signs)} ", repr(study))
    assert max(map(len, repr(study).splitlines())) <= 80


def test_the_page_links_each_report_and_the_tables_are_exported(cli, monkeypatch):
    def empty_report(record, folder, *options):  # a market's own pages take seconds
        (folder / "report.html").touch()

    monkeypatch.setattr("backtester.cli.market_commands.rebuild_report", empty_report)
    markets = {"<b>us</b>": prices(40, 2), "=uk": Market(prices(40, 2, seed=1), simulated=True)}
    study = compare(favourite, markets, window=2, out="study", report=False)
    assert cli("report study --tables").code == 0
    page = Path("study/report.html").read_text(encoding="utf-8")
    links = re.findall(r'href="([^"#]*\.html)"', page)
    assert len(links) == 2
    assert all(Path("study", link).is_file() for link in links)
    assert "<b>us" not in page
    assert "The prices of =uk are simulated" in page
    table = pd.read_csv("study/tables/summary_return.csv")
    assert table["'=uk (SIMULATED)"].item() == pytest.approx(study.leads["return_lead"].iloc[1])
    assert "SIMULATED" in Path("study/tables/summary_return.tex").read_text(encoding="utf-8")


def test_an_added_control_is_neither_the_verdicts_subject_nor_a_strategy_tried():
    markets = {name: prices(130, 4, seed=seed) for seed, name in enumerate("abc")}
    pair = ["equal_weight", "inverse_volatility"]
    for strategy, control in (pair, pair[::-1]):  # in one of them, the control ranks first
        study = compare(strategy, markets, control=control, window=20, rebalance=30)
        assert study.verdict.subject == strategy
        assert "2 strategies" not in repr(study)
