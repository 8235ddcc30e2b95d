"""Tables and charts as files, for a paper or a thesis."""

from backtester.report.exports.run_exports import export_run
from backtester.report.exports.tables import write_table

export_paper_tables = export_run

__all__ = ["export_paper_tables", "export_run", "write_table"]
