"""A run's record in; statistics, tests of luck and the paper's tables out. No file is touched."""

from backtester.analysis.attribution import by_group, exposure, shares_of_return
from backtester.analysis.bootstrap import ALARM_RATE
from backtester.analysis.luck import Luck, luck_of
from backtester.analysis.paper_tables import PaperTable, paper_tables
from backtester.analysis.periods import calendar_years, trailing_returns
from backtester.analysis.ranking import COSTS, cost_level, ranked, selection, undercharged
from backtester.analysis.repeats import spread_of
from backtester.analysis.statistics import (
    PAPER,
    against_index,
    annualised,
    drawdowns,
    historical_cvar,
    is_ruined,
    performance,
    returns_of,
    rolling_sharpe,
    summarise,
    takes_risk,
    varies,
    without_rounding,
)

__all__ = [
    "ALARM_RATE",
    "COSTS",
    "PAPER",
    "Luck",
    "PaperTable",
    "against_index",
    "annualised",
    "by_group",
    "calendar_years",
    "cost_level",
    "drawdowns",
    "exposure",
    "historical_cvar",
    "is_ruined",
    "luck_of",
    "paper_tables",
    "performance",
    "ranked",
    "returns_of",
    "rolling_sharpe",
    "selection",
    "shares_of_return",
    "spread_of",
    "summarise",
    "takes_risk",
    "trailing_returns",
    "undercharged",
    "varies",
    "without_rounding",
]
