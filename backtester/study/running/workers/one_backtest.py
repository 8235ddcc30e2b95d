"""Running one backtest, in this process or in a worker."""

import threading
from functools import cache

from threadpoolctl import ThreadpoolController

from backtester.data import Market
from backtester.engine import History, Outcome, Period, Tick, control_of, timing_solves, walk
from backtester.errors import BacktestError, InputError, StrategyError
from backtester.plugins import explain_exception
from backtester.study.planning.trials import Trial

# Loading a plugin changes process-wide state, so a worker's threads take turns.
_TURN = threading.RLock()
_histories: list[History] = []


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def run_trial(history: History, trial: Trial, period: Period, tick: Tick) -> Outcome:
    # BLAS rounds differently with another number of threads, and results must not depend on the machine's.
    with (
        _TURN,
        _thread_pools().limit(limits=1),
        trial.calling() as caller,
        timing_solves() as timings,
    ):
        manager = trial.manager(history, caller)
        outcome = walk(manager, period, tick)
        if trial.repeat:
            # It is only asked for its statistics, and for its control's.
            control = control_of(manager.history, trial.settings, outcome, period)
            outcome = Outcome(outcome.returns, outcome.sides, control=control, windows=outcome.windows)
    outcome.timings = timings
    for head, (plugin, _) in caller.callees.found.items():
        outcome.called[head] = [plugin.name, plugin.fingerprint, plugin.texts]
    return outcome


def failure(trial: Trial, error: BaseException) -> Outcome:
    text = explain_exception(error, () if isinstance(error, BacktestError) else trial.plugin.file_names)
    return Outcome(
        error=text if text.startswith(trial.key) else f"{trial.key}: {text}",
        error_kind=_kind(error, trial),
    )


def _kind(error: BaseException, trial: Trial) -> type[BacktestError]:
    """What the engine or a built-in refuses is the user's input, not a fault of the strategy."""
    if isinstance(error, InputError) or (
        trial.plugin.is_built_in and isinstance(error.__cause__, InputError)
    ):
        return InputError
    return BacktestError if type(error) is BacktestError else StrategyError


def run_in_worker(market: Market, trial: Trial, period: Period, tick: Tick = lambda _: None) -> Outcome:
    with _TURN:
        if not _histories or _histories[0].market is not market:
            _histories[:] = [History(market)]
        try:
            return run_trial(_histories[0], trial, period, tick)
        except (Exception, SystemExit) as error:
            return failure(trial, error)
