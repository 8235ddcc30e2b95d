"""Results go to stdout; progress, warnings and errors to stderr."""

import json
import math
import sys
import time
import webbrowser
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from backtester.errors import count
from backtester.warning import Caution

READING = "Reading the data"
_WIDTH = 80
# Without a terminal, progress is a line now and then.
_QUIET_SECONDS = 3.0


def show(*parts: Any, err: bool = False) -> None:
    """Text, or rich's tables. Text is never read as markup."""
    from rich.console import Console

    console = Console(stderr=err, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _WIDTH
    for part in parts:
        console.print(part)


def show_json(value: object) -> None:
    click.echo(json.dumps(_finite(value), indent=2, default=str))


def _finite(value: object) -> object:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {str(key): _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show_warnings(ordered: Sequence[Caution], minor_in: Path | None = None) -> None:
    """The minor ones are folded into a line if they can be read in the file `minor_in`."""
    minor = [caution for caution in ordered if not caution.grave]
    for caution in ordered:
        if caution.grave:
            _show_warning(caution.with_code)
    if minor and minor_in:
        codes = ", ".join(dict.fromkeys(caution.code for caution in minor))
        click.echo(f"{count(len(minor), 'minor warning')} [{codes}]: see {minor_in}", err=True)
        return
    for caution in minor:
        click.echo(f"Note: {caution.with_code}", err=True)


def _show_warning(text: str) -> None:
    click.echo(f"{click.style('Warning:', fg='yellow')} {text}", err=True)


def complain(text: str) -> None:
    for line in text.splitlines():
        click.echo(f"{click.style('Error:', fg='red')} {line}", err=True)


def announce(name: str, simulated: bool, detail: str, *, as_json: bool) -> None:
    """The first lines of output. With --json they go to stderr."""
    from backtester.report import simulation_notice

    if simulated:
        click.secho(simulation_notice(name), err=as_json, bold=True)
    if not as_json:
        show(f"{name}: {detail}")


def offer(page: Path, *, open_page: bool) -> None:
    if open_page and not (page.exists() and webbrowser.open(page.resolve().as_uri())):
        _show_warning(f"Could not open {page} in a browser.")


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """A bar in a terminal. It is told a task and the share that is done, which is 0 if that is unknown."""
    if not sys.stderr.isatty():
        due = time.monotonic() + _QUIET_SECONDS

        def print_line(task: str, done: float) -> None:
            nonlocal due
            if time.monotonic() > due:
                due = time.monotonic() + _QUIET_SECONDS
                click.echo(f"{task}: {done:.0%}" if done else f"{task}...", err=True)

        yield print_line
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        line = bar.add_task("Starting", total=None)

        def advance(task: str, done: float) -> None:
            (shown,) = bar.tasks
            # Without a total the bar pulses, as some tasks never tell a share. At its total the clock stops.
            shown.total = 1.0001 if done else None
            bar.update(line, description=task, completed=done, refresh=task != shown.description)

        yield advance


@contextmanager
def step(task: str) -> Iterator[None]:
    """Progress for one task that cannot tell how far it has come."""
    with progress() as advance:
        advance(task, 0.0)
        yield
