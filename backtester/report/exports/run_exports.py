"""What --tables writes for one run."""

from pathlib import Path

from backtester.analysis import luck_of, paper_tables, ranked
from backtester.dates import period_name
from backtester.files import write_csv
from backtester.record import INDEX, Record
from backtester.report import comparisons, facts, formats
from backtester.report.exports.latex import write_latex
from backtester.report.exports.tables import write_table
from backtester.report.pages import grids
from backtester.report.verdict.findings import verdict_of

_STATISTICS = ("annual_return", "volatility", "sharpe", "max_drawdown", "cvar", "ongoing_turnover")


def export_run(record: Record, folder: Path) -> None:
    # matplotlib takes half a second to import, and the summary of several markets draws nothing.
    from backtester.report.exports.charts import write_charts

    folder.mkdir()
    _write_statistics(record, folder)
    _write_luck(record, folder)
    _write_paper_tables(record, folder)
    write_charts(record, folder)


def _write_statistics(record: Record, folder: Path) -> None:
    data, subject = record.info.data, verdict_of(record).subject
    stats = comparisons.statistics(record, ranked(record), subject)
    marks = comparisons.marks(record, luck_of(record))
    write_table(
        folder / "statistics",
        stats.rename_axis("strategy"),
        grids.statistics(stats, _STATISTICS, marks).texts(),
        caption=f"Performance out of sample on {data.name}",
        simulated=data.simulated,
        note=(
            f"{facts.out_of_sample(record)}, net of costs. Risk-free rate {facts.risk_free_rate(record)}. "
            f"CVaR is per {period_name(data.periods_per_year)}, and turnover per year. "
            f"The index is {data.index}. {comparisons.legend(record, subject, marks)}"
        ),
    )


def _write_luck(record: Record, folder: Path) -> None:
    data, luck, labels = record.info.data, luck_of(record), ranked(record)
    if luck.too_short:
        return
    marks = comparisons.marks(record, luck)
    legend = comparisons.legend(record, verdict_of(record).subject, marks)
    write_table(
        folder / "luck",
        luck.table.loc[labels],
        grids.luck_tests(luck, labels, marks).texts(),
        caption=f"Tests of luck on {data.name}",
        simulated=data.simulated,
        note=f"Each p allows for all the strategies tried. Against the control, only a lead counts. {legend}",
    )
    if risks := grids.risk_tests(luck, labels, marks):
        write_latex(
            folder / "risk",
            risks.texts(),
            caption=formats.run_title("Tests of risk", data),
            note=f"The tail loss is the CVaR at 5% per unit invested. The VaR is the window's. {legend}",
        )


def _write_paper_tables(record: Record, folder: Path) -> None:
    """Their CSV files hold nothing but figures, as programs read them by position."""
    for table in paper_tables(record, list(record.stats.index.drop(INDEX))):
        write_csv(table.frame.reset_index(), folder / f"{table.name}.csv")
        texts = grids.paper_table(table).texts()
        write_latex(folder / table.name, texts, caption=formats.run_title(table.title, record.info.data))
