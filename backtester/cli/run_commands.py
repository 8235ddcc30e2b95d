"""`backtest` itself, and `backtest report`."""

import traceback
from pathlib import Path
from typing import Any

import click

from backtester import settings
from backtester.cli import console
from backtester.cli.options import (
    Command,
    config_option,
    debug_option,
    given,
    json_option,
    open_option,
    parse_sweeps,
    refuse_flags_by_market,
    settings_options,
    strategy_option,
)
from backtester.cli.run_output import for_json, show_resumed

_EVERYDAY = (
    "strategies",
    "data",
    "index",
    "start",
    "end",
    "window",
    "rebalance",
    "cost_bps",
    "bounds",
    "flows",
    "currency",
    "sweeps",
    "config",
    "out",
    "open_page",
)
backtest_options = settings_options(*settings.BACKTEST_GROUPS)


@click.command(cls=Command, no_args_is_help=True, everyday=_EVERYDAY)
@strategy_option
@config_option
@click.option(
    "--sweep",
    "sweeps",
    multiple=True,
    metavar="KEY=A,B,...",
    help="Try each value of a parameter or setting. Repeatable.",
)
@open_option
@json_option
@debug_option
@settings_options(*settings.BACKTEST_GROUPS, repeatable=("data",))
@settings_options(settings.Saving, settings.Luck, settings.Reporting, settings.Output)
@click.pass_obj
def run(
    shared: dict[str, Any],
    /,
    strategies: tuple[str, ...],
    data: tuple[str, ...],
    config: str | None,
    sweeps: tuple[str, ...],
    open_page: bool,
    as_json: bool,
    **flags: Any,
) -> int:
    """Walk-forward backtests of portfolio strategies. Repeat --strategy or --data to compare several.

    \b
      backtest --strategy wcvar_tg3 --data mib30
      backtest --strategy cvar:beta=0.1 --strategy gmd --data prices.csv
      backtest --strategy mix:SPY=0.6,AGG=0.4 --rebalance month-end --data p.csv
      backtest --config mansini2007
    """
    from backtester.data import summary_of
    from backtester.report import merged_warnings, terminal
    from backtester.study import make_plan, read_config, run_plan, settings_by_market

    request = read_config(config, settings.Settings, settings.Output)
    sweep, shielded = parse_sweeps(sweeps), shared["own_process"] and not shared["debug"]
    flags = given(flags)
    if len(data) > 1 or (request.markets and not data):
        from backtester.cli.market_commands import run_on_markets

        refuse_flags_by_market()
        requests = {
            label: request.overridden(strategies, sweep, {**flags, **own})
            for label, own in settings_by_market(request, data or None).items()
        }
        return run_on_markets(
            requests, shielded=shielded, debug=shared["debug"], as_json=as_json, open_page=open_page
        )
    if data:
        flags["data"] = data[0]
    with console.step(console.READING):
        plan = make_plan(request.overridden(strategies, sweep, flags))
    console.announce(plan.market.name, plan.market.simulated, summary_of(plan.market), as_json=as_json)
    if plan.market.how_read:
        click.echo(plan.market.how_read, err=as_json)
    with console.progress() as progress:
        finished = run_plan(plan, save=True, progress=progress, shielded=shielded)
        progress("Testing for luck", 0.0)
        summary = [] if as_json else terminal.summary(finished.record)
    record, folder = finished.record, finished.folder
    assert folder
    if as_json:
        console.show_json(for_json(record, folder))
    else:
        console.show(*summary, "")
    show_resumed(finished.reused, finished.backtests)
    minor_in = folder / ("report.html" if plan.output.report else "run.json")
    console.show_warnings(merged_warnings(record.info), minor_in)
    if shared["debug"]:
        for cause in finished.causes:
            traceback.print_exception(cause)
    for error in record.failures.values():
        console.complain(error)
    if not as_json:
        click.echo(f"Report: {folder / 'report.html'}" if plan.output.report else f"Saved in {folder}")
    console.offer(folder / "report.html", open_page=open_page)
    return 1 if record.failures else 0


@click.command(cls=Command)
@click.argument("folder", metavar="DIR", type=Path)
@click.option(
    "--tearsheet",
    "requested",
    multiple=True,
    metavar="LABEL",
    help="Draw this strategy's tearsheet too. Repeatable.",
)
@open_option
@debug_option
@settings_options(settings.Output, only=("tearsheets", "tables"))
def report(folder: Path, requested: tuple[str, ...], open_page: bool, **flags: Any) -> None:
    """Rebuild a saved run's report."""
    from backtester.results import holds_markets, open_run, rebuild_report

    output = settings.Output.checked(given(flags))
    if holds_markets(folder):
        from backtester.cli.market_commands import rebuild_markets

        rebuild_markets(folder, output, requested)
    else:
        with console.step("Opening the run"):
            record = open_run(folder)
        labels = tuple(record.label_of(name) for name in requested)
        with console.progress() as progress:
            rebuild_report(record, folder, output, labels, progress)
    click.echo(f"Report: {folder / 'report.html'}")
    console.offer(folder / "report.html", open_page=open_page)
