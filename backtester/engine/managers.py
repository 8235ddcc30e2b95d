"""Which manager follows a plugin, and under which settings."""

from backtester.engine.allocations import AllocationManager, needs_window
from backtester.engine.decision import Caller
from backtester.engine.history import History
from backtester.engine.rebalance import Manager, PluginManager
from backtester.engine.schedule import Timetable
from backtester.plugins import Allocation, Plugin
from backtester.settings import NO_WINDOW, OWN_DATES, BacktestSettings, Reporting


def manager_of(
    caller: Caller,
    plugin: Plugin,
    *,
    history: History,
    settings: BacktestSettings,
    timetable: Timetable,
    shared: Reporting,
) -> Manager:
    if plugin.allocation:
        manager: PluginManager = AllocationManager(
            history, settings, timetable, caller, shared, plugin.allocation
        )
    else:
        manager = PluginManager(history, settings, timetable, caller, shared)
    manager.keeps_to_own_assets = plugin.keeps_to_own_assets
    return manager


def settings_for(given: Allocation | None, settings: BacktestSettings) -> BacktestSettings:
    """Given weights need no window unless one is asked for, and a table has dates of its own."""
    if given is None:
        return settings
    changes: dict[str, object] = {}
    if not ("window" in settings.model_fields_set or needs_window(settings)):
        changes["window"] = NO_WINDOW
    if given.is_table:
        changes |= {"rebalance": OWN_DATES, "tranches": 1}
    return settings.model_copy(update=changes)
