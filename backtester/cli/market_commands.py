"""`backtest` and `backtest report`, on several markets."""

import traceback
from collections.abc import Mapping
from pathlib import Path

import click

from backtester.cli import console
from backtester.cli.run_output import for_json, show_resumed
from backtester.data import summary_of
from backtester.record import MarketRuns
from backtester.report import market_warnings, markets_summary, summary_of_markets, verdict_across
from backtester.results import open_markets, rebuild_report, rebuild_summary
from backtester.settings import Output
from backtester.study import MarketStudy, Request


def run_on_markets(
    requests: Mapping[str, Request], *, shielded: bool, debug: bool, as_json: bool, open_page: bool
) -> int:
    with console.step(console.READING):
        study = MarketStudy(requests, save=True)
    for label, run in study.runs.items():
        market = run.plan.market
        console.announce(label, market.simulated, summary_of(market), as_json=as_json)
        if market.how_read:
            click.echo(market.how_read, err=as_json)
    for label, error in study.errors.items():  # at once, so that a slip need not wait for the other markets
        click.echo(f"{label} is left out: {error}", err=True)
    with console.progress() as progress:
        runs = study.run(progress, shielded=shielded)
    folder, finished = study.folder, study.finished.values()
    assert folder
    if as_json:
        console.show_json(_for_json(runs, folder))
    else:
        console.show("", *markets_summary(runs), "")
    show_resumed(sum(own.reused for own in finished), sum(own.backtests for own in finished))
    minor_in = folder / "report.html" if study.output.report else folder / "*" / "run.json"
    console.show_warnings(market_warnings(runs), minor_in)
    if debug:
        for cause in [*study.causes, *(cause for own in finished for cause in own.causes)]:
            traceback.print_exception(cause)
    for line in runs.failures:
        console.complain(line)
    if not as_json:
        click.echo(f"Report: {folder / 'report.html'}" if study.output.report else f"Saved in {folder}")
    console.offer(folder / "report.html", open_page=open_page)
    return 1 if runs.failures else 0


def _for_json(runs: MarketRuns, folder: Path) -> dict[str, object]:
    verdict = verdict_across(runs)
    return {
        "out": str(folder),
        "runs": {
            label: for_json(record, folder / runs.folders[label]) for label, record in runs.records.items()
        },
        "summary": summary_of_markets(runs).table.to_dict("index"),
        "verdict": {"subject": verdict.subject, "finding": verdict.finding, "headline": verdict.headline},
        "failures": dict(runs.errors),
    }


def rebuild_markets(folder: Path, output: Output, requested: tuple[str, ...]) -> None:
    """A requested tearsheet is drawn in each market that has the strategy."""
    runs = open_markets(folder)
    for name in requested:
        if not any(name in record.labels for record in runs.records.values()):
            next(iter(runs.records.values())).label_of(name)  # it raises, with the names that there are
    with console.progress() as progress:
        for label, record in runs.records.items():
            own = tuple(name for name in requested if name in record.labels)
            rebuild_report(record, folder / runs.folders[label], output, own, progress)
    rebuild_summary(runs, folder, output)
