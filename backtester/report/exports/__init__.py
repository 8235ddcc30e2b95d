"""Tables and charts as files, for a paper or a thesis."""

from backtester.report.exports.run_exports import export_run
from backtester.report.exports.tables import write_table

__all__ = ["export_run", "write_table"]
