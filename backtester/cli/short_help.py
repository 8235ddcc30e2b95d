"""What -h prints: examples and the everyday flags, a line each, on one screen."""

from collections.abc import Mapping, Sequence

import click

# By the option's name: a typical value, and what it is for. --help has the whole of each.
_BRIEFS = {
    "strategies": ("SPEC", "NAME, NAME:key=value, FILE.py or mix:A=0.6,B=0.4"),
    "data": ("NAME|PATH", "A data set, or a file or folder of prices"),
    "index": ("NAME|PATH", "The index: a data set, a file or a column"),
    "start": ("DATE", "Ignore data before this date, month or year"),
    "end": ("DATE", "Ignore data after it"),
    "window": ("SPAN", "The past that a decision sees, such as 104w or 5y"),
    "rebalance": ("SPAN", "The time between decisions, such as 3m or month-end"),
    "cost_bps": ("X", "The cost of trading, in basis points"),
    "bounds": ("A=LOW:HIGH", "Bounds on an asset's share, such as '*=0:0.1'"),
    "min_return": ("X|none", "A floor on the mean return per period"),
    "flows": ("RULE", "Money paid in or taken out, such as 500/month"),
    "currency": ("CODE", "Convert prices to this currency, with --fx rates"),
    "sweeps": ("KEY=A,B", "Try each value of a parameter or setting"),
    "config": ("NAME|PATH", "The same settings in TOML"),
    "out": ("DIR", "The folder to write; by default under reports/"),
    "open_page": ("", "Open the page in a browser"),
    "as_json": ("", "Print JSON in place of tables"),
    "returns": ("", "The data are returns, not prices"),
    "holdings": ("FILE", "What is held now"),
    "capital": ("X", "The money to invest, without --holdings"),
    "orders_file": ("FILE", "Save the table as CSV"),
    "points": ("N", "How many portfolios"),
    "holdout": ("SPAN", "Keep the latest data for out-of-sample statistics"),
    "max_windows": ("N", "Stop after this many holding periods"),
    "assets": ("A,B,...", "Keep only these columns or tickers"),
    "column": ("NAME", "The price column of a vendor's export"),
    "date_order": ("ORDER", "dmy, mdy or ymd, for dates such as 01/02/03"),
    "description": ("TEXT", "Shown by `backtest data list`"),
    "replacing": ("", "Replace a stored data set of this name"),
    "everything": ("", "List every finding"),
}


def short_help(
    context: click.Context, everyday: Sequence[click.Option], others: Mapping[str, click.Command]
) -> str:
    formatter = context.make_formatter()
    context.command.format_usage(context, formatter)
    context.command.format_help_text(context, formatter)
    with formatter.section("Everyday flags"):
        formatter.write_dl([_row(option) for option in everyday])
    list_commands(formatter, others)
    formatter.write_paragraph()
    formatter.write_text(f"`{context.command_path} --help` lists every flag.")
    return formatter.getvalue().rstrip()


def list_commands(formatter: click.HelpFormatter, commands: Mapping[str, click.Command]) -> None:
    if not commands:
        return
    with formatter.section("Other commands, each with its own -h"):
        formatter.write_dl([(word, command.get_short_help_str(64)) for word, command in commands.items()])


def _row(option: click.Option) -> tuple[str, str]:
    value, purpose = _BRIEFS[str(option.name)]
    return f"{option.opts[0]} {value}".rstrip(), purpose
