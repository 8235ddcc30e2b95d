"""`backtest strategies`, `init`, `new` and `check`."""

import textwrap
from pathlib import Path
from typing import Any

import click

from backtester.cli import console
from backtester.cli.options import Command, debug_option, given, json_option
from backtester.cli.run_commands import backtest_options
from backtester.warning import Caution


@click.command(cls=Command)
@json_option
@debug_option
def strategies(as_json: bool) -> None:
    """List the strategies with their origin, parameters and help."""
    from backtester.plugins import Registry

    registry = Registry()
    found = registry.everything()
    own_first = sorted(found, key=lambda name: (found[name][0].is_built_in, name))
    listed = []
    for name in own_first:
        plugin, strategy = found[name]
        usage = name + strategy.usage.removeprefix(strategy.name)
        listed.append({"name": name, "origin": plugin.origin, "usage": usage, "help": strategy.__doc__})
    if as_json:
        console.show_json(listed)
    else:
        for entry in listed:
            text = " ".join(str(entry["help"]).split()) or "No help."
            click.echo(f"{click.style(entry['usage'], bold=True)}  ({entry['origin']})")
            click.echo(textwrap.fill(text, width=80, initial_indent="    ", subsequent_indent="    "))
    console.show_warnings([Caution(problem, "broken-plugin") for problem in registry.broken.values()])


@click.command(cls=Command)
@click.argument("folder", metavar="[DIR]", type=Path, default=".")
@debug_option
def init(folder: Path) -> None:
    """Make a workspace for strategies, data, configs and reports."""
    from backtester.plugins import make_workspace

    for path in make_workspace(folder):
        click.echo(f"Wrote {path}")
    where = "" if folder == Path() else f", in {folder}"
    click.echo(f"Next{where}: backtest new my_idea")


@click.command(cls=Command)
@click.argument("name")
@debug_option
def new(name: str) -> None:
    """Write a working plugin and its test."""
    from backtester.plugins import make_plugin

    for path in make_plugin(name):
        click.echo(f"Wrote {path}")
    click.echo(f"Next: backtest --strategy {name} --data mib30")


@click.command(cls=Command, everyday=("data", "window", "rebalance", "max_windows", "as_json"))
@click.argument("spec")
@json_option
@debug_option
@backtest_options
def check(spec: str, as_json: bool, **flags: Any) -> int:
    """Try a plugin for bad weights, randomness and look-ahead.

    It runs on mib30-sim unless --data names other data.

    \b
      backtest check momentum:top=5 --max-windows 4
    """
    from backtester.study import BLIND_SPOTS, Request, check_plugin, make_plan

    plan = make_plan(Request().overridden([spec], None, {"data": "mib30-sim", **given(flags)}))
    findings = check_plugin(plan)
    console.announce(plan.market.name, plan.market.simulated, f"checking {spec}", as_json=as_json)
    if as_json:
        console.show_json({"checks": findings.to_dict("index"), "cannot_detect": BLIND_SPOTS})
    else:
        for name, passed, detail in findings.itertuples():
            outcome = click.style("pass", fg="green") if passed else click.style("FAIL", fg="red")
            click.echo(f"{outcome}  {name}: {detail}" if detail else f"{outcome}  {name}")
        console.show("", BLIND_SPOTS)
    return 0 if findings["passed"].all() else 1
