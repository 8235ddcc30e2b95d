"""A run's record in; terminal tables, pages and tearsheets out.

`exports`, `pages`, `tearsheets` and the frontier's page load slow libraries, so others import them
directly, where they are used.
"""

from backtester.report import formats, terminal
from backtester.report.cautions import merged_warnings
from backtester.report.episodes import period_notes
from backtester.report.frontiers.view import FrontierView, Risk, held_returns
from backtester.report.markets.findings import summary_of_markets
from backtester.report.markets.terminal import markets_summary, markets_text
from backtester.report.markets.words import market_warnings, verdict_across
from backtester.report.terminal import simulation_notice, table
from backtester.report.verdict.findings import Verdict, verdict_of

__all__ = [
    "FrontierView",
    "Risk",
    "Verdict",
    "formats",
    "held_returns",
    "market_warnings",
    "markets_summary",
    "markets_text",
    "merged_warnings",
    "period_notes",
    "simulation_notice",
    "summary_of_markets",
    "table",
    "terminal",
    "verdict_across",
    "verdict_of",
]
