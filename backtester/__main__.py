"""The `backtest` process: what must be set up before anything slow is imported."""

import faulthandler
import gc
import os
import signal
import sys

_INTERRUPTED = "Error: Interrupted. The same command carries on from the last finished backtest."
# Imports make many objects and no garbage, and by default Python searches them all again and again.
_RARE_FULL_COLLECTIONS = (2000, 10, 100)


def main() -> None:
    interrupts: list[int] = []

    def interrupt(number: int, _: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    # An interrupt that lands in a finaliser cannot be raised, and would be printed as a traceback.
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: _leave() if interrupts else report(lost)
    try:
        if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
            signal.signal(signal.SIGINT, interrupt)
        _prepare_streams()
        gc.set_threshold(*_RARE_FULL_COLLECTIONS)
        from backtester.cli import main as command

        command.main(interrupted=lambda: bool(interrupts), own_process=True)
    except BaseException:
        # A library that is interrupted while it loads may raise anything in the interrupt's place.
        if not interrupts:
            raise
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        print(_INTERRUPTED, file=sys.stderr)
        sys.exit(130)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # Python would collect several times as it exits. Once is enough to close what a plugin left open.
        gc.collect()
        gc.freeze()


def _leave() -> None:
    """Work on disk is safe at any moment, and workers leave with this process."""
    print(_INTERRUPTED, file=sys.stderr, flush=True)
    os._exit(130)


def _prepare_streams() -> None:
    if "--json" in sys.argv:
        # Native code and child processes write to descriptor 1 behind Python's back.
        sys.stdout = os.fdopen(os.dup(1), "w")
        os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        # Windows gives a pipe or file its legacy code page, which has no room for most names.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    if sys.stderr:
        faulthandler.enable(all_threads=False)  # a crash outside a worker still shows its line


if __name__ == "__main__":
    main()
