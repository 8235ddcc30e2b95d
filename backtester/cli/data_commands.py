"""`backtest data list`, `fetch`, `add`, `show` and `audit`."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from backtester import settings
from backtester.cli import console
from backtester.cli.options import Command, debug_option, given, json_option, settings_options
from backtester.errors import BacktestError, InputError, listing

if TYPE_CHECKING:
    from backtester.data import Market

_data_options = settings_options(settings.Selection, settings.Reading, settings.Silencing)
_EVERYDAY = ("assets", "start", "end", "returns", "column", "date_order")
_replace_option = click.option(
    "--replace", "replacing", is_flag=True, help="Replace a stored data set of this name."
)


@click.group(no_args_is_help=True)
def data() -> None:
    """List, fetch, add, show and audit data sets."""


def _settings(source: str | None, flags: dict[str, Any]) -> settings.DataSettings:
    if source and flags["data"]:
        raise InputError(f"The data is given twice, as {source} and with --data. Give it once.")
    return settings.DataSettings.checked(given({**flags, "data": source or flags["data"]}))


def _load(source: str | None, flags: dict[str, Any]) -> "Market":
    from backtester.data import load_dated

    with console.step(console.READING):
        return load_dated(_settings(source, flags))


def _describe(market: "Market", *, as_json: bool = False) -> None:
    from backtester.data import summary_of, warnings_of

    console.announce(market.name, market.simulated, summary_of(market), as_json=as_json)
    if not as_json:
        console.show(
            *filter(None, [market.how_read, market.credit]),
            *(f"Caveat: {caveat}" for caveat in market.caveats),
        )
    console.show_warnings(warnings_of(market))


@data.command("list", cls=Command)
@json_option
@debug_option
def list_sets(as_json: bool) -> None:
    """Show the data sets that --data knows by name."""
    from backtester.data import overview
    from backtester.report import table

    if as_json:
        console.show_json(overview().to_dict("records"))
    else:
        console.show(table(overview()))


@data.command(cls=Command)
@click.argument("source", metavar="NAME...|yahoo")
@click.argument("more", metavar="", nargs=-1)
@click.option("--tickers", multiple=True, metavar="A,B,...", help="For yahoo: the assets.")
@click.option("--index", metavar="TICKER", help="For yahoo: the index.")
@click.option("--name", metavar="NAME", help="For yahoo: what to call the data set.")
@click.option(
    "--mixed-currencies", is_flag=True, help="For yahoo: accept assets in several currencies, unconverted."
)
@_replace_option
@debug_option
@settings_options(settings.Selection, only=("start", "end", "currency"))
def fetch(
    source: str,
    more: tuple[str, ...],
    tickers: tuple[str, ...],
    index: str | None,
    name: str | None,
    mixed_currencies: bool,
    replacing: bool,
    **flags: Any,
) -> int:
    """Download data sets. This is the only command that uses the network."""
    from backtester.data import check_new_name, fetch_yahoo, keep

    dates = settings.Selection.checked(given(flags))
    if source != "yahoo":
        if tickers or index or name or mixed_currencies or given(flags):
            raise InputError(
                "--tickers, --index, --name, --start, --end, --currency and --mixed-currencies "
                f"are for yahoo. Run: backtest data fetch {source}"
            )
        return _fetch_named(_words([source, *more]), replacing=replacing)
    symbols = _words([*tickers, *more])
    if not (symbols and name):
        raise InputError(
            "Yahoo needs tickers and a name, as in: "
            "backtest data fetch yahoo --tickers ENI.MI,ISP.MI --name milan"
        )
    check_new_name(name, replace=replacing)
    with console.progress() as progress:
        market = fetch_yahoo(name, symbols, index, dates, progress, mixed_currencies=mixed_currencies)
    keep(market, f"Daily adjusted closes from Yahoo Finance: {listing(market.prices.columns)}.")
    _describe(market)
    click.echo(f"Fetched. Use it with --data {name}")
    return 0


def _words(texts: list[str]) -> list[str]:
    return re.findall(r"[^\s,]+", " ".join(texts))


def _fetch_named(names: list[str], *, replacing: bool) -> int:
    """One that fails does not stop the others."""
    from backtester.data import fetch as downloads

    for name in names:
        downloads.card_name(name)
    status = 0
    for number, name in enumerate(dict.fromkeys(names)):
        if number:
            click.echo()
        try:
            with console.progress() as progress:
                market, downloaded = downloads.fetch(
                    name,
                    lambda file, done, size: progress(f"Downloading {file}", done / size if size else 0.0),
                    replace=replacing,
                )
        except BacktestError as error:
            if len(names) == 1:
                raise
            console.complain(f"{name}: {error}")
            status = 1
            continue
        _describe(market)
        click.echo(f"{'Fetched' if downloaded else 'Already here'}. Use it with --data {name}")
    return status


@data.command(cls=Command, everyday=("index", *_EVERYDAY, "description", "replacing"))
@click.argument("name")
@click.argument("source", metavar="PATH", required=False)
@click.option("--description", default="", metavar="TEXT", help="Shown by `backtest data list`.")
@click.option("--simulated", is_flag=True, help="Label every result on this data as simulated.")
@click.option(
    "--survivors/--no-survivors",
    default=None,
    help="Whether it is a survivor sample. Default: the audit judges.",
)
@_replace_option
@debug_option
@_data_options
def add(
    name: str,
    source: str | None,
    description: str,
    simulated: bool,
    survivors: bool | None,
    replacing: bool,
    **flags: Any,
) -> None:
    """Store a copy of your own prices under a name.

    \b
      backtest data add mine prices.csv --index SPY
    """
    from backtester.data import check_new_name, keep, summary_of

    check_new_name(name, replace=replacing)
    market = _load(source, flags)
    stored = replace(market, name=name, simulated=simulated or market.simulated)
    if survivors is not None:
        stored = replace(stored, survivors=survivors)
    keep(stored, description or f"Added from {market.name}: {summary_of(market)}.")
    _describe(stored)
    click.echo(f"Added. Use it with --data {name}")


@data.command(cls=Command, everyday=(*_EVERYDAY, "as_json"))
@click.argument("source", metavar="NAME|PATH", required=False)
@json_option
@debug_option
@_data_options
def show(source: str | None, as_json: bool, **flags: Any) -> None:
    """Say how a file is read, and print its first and last rows.

    \b
      backtest data show prices.csv --date-order dmy
    """
    from backtester.data import load_market, preview_of
    from backtester.report import table

    with console.step(console.READING):
        seen = preview_of(load_market(_settings(source, flags), undated=True))
    console.announce(seen.name, seen.simulated, seen.summary, as_json=as_json)
    if as_json:
        console.show_json(seen.as_json())
    else:
        console.show(*filter(None, [seen.how_read]), "", table(seen.as_table()), *seen.remarks)
    console.show_warnings(seen.warnings)


@data.command(cls=Command, everyday=(*_EVERYDAY, "everything", "as_json"))
@click.argument("source", metavar="NAME|PATH", required=False)
@click.option("--all", "everything", is_flag=True, help="List every finding.")
@json_option
@debug_option
@_data_options
def audit(source: str | None, everything: bool, as_json: bool, **flags: Any) -> None:
    """Look for bad ticks, splits, stale prices, gaps and survivor bias.

    \b
      backtest data audit prices.csv --all
    """
    from backtester.data import gravest, summarise_audit
    from backtester.report import table

    market = _load(source, flags)
    _describe(market, as_json=as_json)
    with console.step("Auditing the prices"):
        found = market.audit if everything or as_json else gravest(market.audit)
    found = found.assign(date=found["date"].dt.strftime("%Y-%m-%d"), end=found["end"].dt.strftime("%Y-%m-%d"))
    summary = summarise_audit(market.audit)
    if as_json:
        console.show_json(
            {"summary": summary, "findings": found.to_dict("records"), "simulated": market.simulated}
        )
        return
    console.show(*summary or ["No faults were found."])
    if len(found):
        console.show("", table(found[["kind", "asset", "date", "detail"]]))
    if len(found) < len(market.audit):
        console.show(
            "", f"These are the gravest {len(found)} of {len(market.audit)} findings; --all lists every one."
        )
