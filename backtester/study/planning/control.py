"""Finding the control among a run's strategies, or adding it to them."""

from collections.abc import Callable
from dataclasses import replace

from backtester.errors import InputError
from backtester.record import ADDED_CONTROL, CASH, INDEX, controls_of
from backtester.study.config import Entry, Request
from backtester.study.planning.trials import Trial

# From a request to that request with its mixes and tables read in, and its backtests.
Expand = Callable[[Request], tuple[Request, list[Trial]]]


def with_control(
    request: Request, trials: list[Trial], control: object, expand: Expand
) -> tuple[Request, list[Trial], str | None]:
    """The request and the backtests with the control among them, and the name that it then goes by."""
    names = {INDEX, CASH, *(trial.label for trial in trials), *(trial.family for trial in trials)}
    if control is None or (isinstance(control, str) and control in names):
        controls_of(trials, control)
        return request, trials, control

    alone, own = _by_itself(control, request, expand)
    if len(own) > 1:
        raise InputError(f"--control holds {len(own)} strategies. Give a table with one.")
    name = own[0].family
    if name not in names:
        name += ADDED_CONTROL
        request, trials = expand(
            replace(request, entries=(*request.entries, replace(alone.entries[0], label=name)))
        )
    controls_of(trials, name)
    return request, trials, name


def _by_itself(control: object, request: Request, expand: Expand) -> tuple[Request, list[Trial]]:
    try:
        return expand(replace(request, entries=(Entry(control),), sweep={}))
    except InputError as error:
        raise InputError(f"--control is no label in this run, so it was read as a spec. {error}") from None
