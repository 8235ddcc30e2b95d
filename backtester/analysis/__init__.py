"""A run's record in; statistics, tests of luck and the paper's tables out. No file is touched."""

from backtester.analysis.across_markets import (
    MEASURES,
    leads_by_market,
    pools_of,
    standings,
    untested_markets,
)
from backtester.analysis.attribution import attribution_table, by_group
from backtester.analysis.bootstrap import ALARM_RATE
from backtester.analysis.capacity import capacity_table, crossing_of, has_lead
from backtester.analysis.episodes import (
    deepest_drawdowns,
    episode_tables,
    measured,
    named_periods,
    period_returns,
    rolling_returns,
)
from backtester.analysis.factor_periods import FactorPeriods, common_periods
from backtester.analysis.factors import factor_loadings, factor_names
from backtester.analysis.holdings import MOST_BARS, contributions_table, holdings_of, positions_table
from backtester.analysis.leads import Lead, lead_of
from backtester.analysis.luck import Luck, luck_of
from backtester.analysis.paper_tables import PaperTable, paper_tables
from backtester.analysis.periods import calendar_years, trailing_returns
from backtester.analysis.pooling import ROUNDING, Pool
from backtester.analysis.ranking import (
    COSTS,
    cost_level,
    has_fixed_weights,
    origin_of,
    ranked,
    selection,
    undercharged,
)
from backtester.analysis.repeats import beside_their_controls, spread_of
from backtester.analysis.signals import quantile_ladders, signal_summary
from backtester.analysis.statistics import (
    ONGOING,
    PAPER,
    against_index,
    annualised,
    drawdowns,
    historical_cvar,
    is_ruined,
    ongoing,
    performance,
    returns_of,
    rolling_sharpe,
    summarise,
    takes_risk,
    trading_after_buying,
    varies,
    without_rounding,
)
from backtester.analysis.stress import (
    USUAL_BPS,
    USUAL_RATE,
    Stress,
    break_even_bps,
    failed_stresses,
    reduced_leads,
    stresses_for,
)
from backtester.analysis.tail_risk import has_comparable_promise

__all__ = [
    "ALARM_RATE",
    "COSTS",
    "MEASURES",
    "MOST_BARS",
    "ONGOING",
    "PAPER",
    "ROUNDING",
    "USUAL_BPS",
    "USUAL_RATE",
    "FactorPeriods",
    "Lead",
    "Luck",
    "PaperTable",
    "Pool",
    "Stress",
    "against_index",
    "annualised",
    "attribution_table",
    "beside_their_controls",
    "break_even_bps",
    "by_group",
    "calendar_years",
    "capacity_table",
    "common_periods",
    "contributions_table",
    "cost_level",
    "crossing_of",
    "deepest_drawdowns",
    "drawdowns",
    "episode_tables",
    "factor_loadings",
    "factor_names",
    "failed_stresses",
    "has_comparable_promise",
    "has_fixed_weights",
    "has_lead",
    "historical_cvar",
    "holdings_of",
    "is_ruined",
    "lead_of",
    "leads_by_market",
    "luck_of",
    "measured",
    "named_periods",
    "ongoing",
    "origin_of",
    "paper_tables",
    "performance",
    "period_returns",
    "pools_of",
    "positions_table",
    "quantile_ladders",
    "ranked",
    "reduced_leads",
    "returns_of",
    "rolling_returns",
    "rolling_sharpe",
    "selection",
    "signal_summary",
    "spread_of",
    "standings",
    "stresses_for",
    "summarise",
    "takes_risk",
    "trading_after_buying",
    "trailing_returns",
    "undercharged",
    "untested_markets",
    "varies",
    "without_rounding",
]
