"""A run's record in; terminal tables, pages and tearsheets out.

`exports`, `pages`, `tearsheets` and the frontier's page load slow libraries, so others import them
directly, where they are used.
"""

from backtester.report import formats, terminal
from backtester.report.cautions import merged_warnings
from backtester.report.episodes import period_notes
from backtester.report.frontiers.view import FrontierView, Risk, held_returns
from backtester.report.terminal import simulation_notice, table
from backtester.report.verdict.findings import Verdict, verdict_of

__all__ = [
    "FrontierView",
    "Risk",
    "Verdict",
    "formats",
    "held_returns",
    "merged_warnings",
    "period_notes",
    "simulation_notice",
    "table",
    "terminal",
    "verdict_of",
]
