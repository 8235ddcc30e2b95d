"""Finding the control among a run's strategies, or adding it to them."""

from collections.abc import Callable
from dataclasses import replace

from backtester.errors import InputError
from backtester.record import ADDED_CONTROL, CASH, INDEX, controls_of
from backtester.settings import BacktestSettings, Limiting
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
        settings = _without_size(request)
        if own[0].plugin.allocation:
            settings |= _without_limits(request)
        entry = replace(alone.entries[0], label=name, settings=settings)
        request, trials = expand(replace(request, entries=(*request.entries, entry)))
    controls_of(trials, name)
    return request, trials, name


def _by_itself(control: object, request: Request, expand: Expand) -> tuple[Request, list[Trial]]:
    try:
        return expand(replace(request, entries=(Entry(control),), sweep={}))
    except InputError as error:
        raise InputError(f"--control is no label in this run, so it was read as a spec. {error}") from None


def _without_size(request: Request) -> dict[str, object]:
    """A control that drowns in impact, or sits in cash for lack of volume, would hand out a lead."""
    defaults: dict[str, object] = {"impact": 0.0, "max_participation": None}
    return {
        name: value for name, value in defaults.items() if name in request.settings or name in request.sweep
    }


def _without_limits(request: Request) -> dict[str, object]:
    """A 60/40 is only a yardstick if it stays 60/40, so the run's limits do not move given weights."""
    swept = request.sweep
    names = [name for name in Limiting.model_fields if name in request.settings or name in swept]
    defaults = {name: Limiting.model_fields[name].default for name in names}
    # Shorts and leverage are permissions, which it keeps. But a budget below 1 would refuse it.
    defaults.pop("max_short", None)
    if "budget" not in swept and BacktestSettings.alone("budget", request.settings.get("budget", 1)) >= 1:
        defaults.pop("budget", None)
    return defaults
