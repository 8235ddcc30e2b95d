"""Reading means and covariances, or one number for each asset."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.data.reading.grids.formats import open_file, read_bytes
from backtester.data.reading.grids.grid import Grid
from backtester.data.reading.moments.cells import (
    DEVIATION,
    MEAN,
    Cell,
    figure_named,
    labelled_cells,
    values_of,
)
from backtester.data.reading.moments.figures import Moments, moments_of
from backtester.data.reading.moments.or_library import read_port_file
from backtester.data.reading.side_files.records import says_percent, side_file
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.dates import is_spelled_date
from backtester.data.reading.tables.framing import read_table
from backtester.errors import InputError, listing
from backtester.files import decode
from backtester.settings import Reading
from backtester.warning import collecting, pass_on

# Means, deviations and a matrix may each be a table of their own, under titles.
_MOST_TABLES, _MOST_TITLES = 3, 60
_LARGEST_PORT_FILE = 100_000_000
_SHAPES = "Give a row for each asset, with the columns mean, perhaps std, and one for each asset."


def read_moments(path: Path, reading: Reading, *, may_be_scenarios: bool = True) -> Moments | None:
    """None unless it has a matrix, with the same assets down and across."""
    if port := _port_file(path):
        return port
    with collecting() as raised:
        grid = _grid_of(path, reading)
    if not _may_be_square(grid):
        return None
    cells = list(labelled_cells(grid))
    assets = pd.Index(list(dict.fromkeys(cell.row for cell in cells if cell.row and cell.row == cell.column)))
    # Numbered scenarios of numbered assets have a diagonal too.
    has_figures = any(figure_named(cell.row) or figure_named(cell.column) for cell in cells)
    if len(assets) < 2 or (may_be_scenarios and assets.str.isdigit().all() and not has_figures):
        return None
    pass_on(raised)
    return _moments(grid, cells, assets, reading)


def _port_file(path: Path) -> Moments | None:
    content = read_bytes(path)
    if len(content) > _LARGEST_PORT_FILE or b"," in content[:1000]:
        return None
    try:
        text, _ = decode(content, None, words.known_words)
    except (UnicodeError, LookupError):
        return None
    return read_port_file(str(path), text)


def _grid_of(path: Path, reading: Reading) -> Grid:
    opened = open_file(path, reading)
    if isinstance(opened, Grid):
        return opened
    table = opened if isinstance(opened.index, pd.RangeIndex) else opened.reset_index()
    dated = any(kind.kind == "M" for kind in table.dtypes)
    rows = [] if dated else table.to_numpy(dtype=object).tolist()
    return Grid.from_values(str(path), [list(map(str, table.columns)), *rows])


def _may_be_square(grid: Grid) -> bool:
    """A quick look, as most files are of prices, and large."""
    if not 0 < len(grid) <= _MOST_TABLES * grid.widths.max(initial=0) + _MOST_TITLES:
        return False
    return not any(map(is_spelled_date, grid.row(len(grid) // 2, most=1)))


def _moments(grid: Grid, cells: list[Cell], assets: pd.Index, reading: Reading) -> Moments:
    places = {asset: place for place, asset in enumerate(assets)}
    matrix = np.full((len(assets), len(assets)), np.nan)
    figures: dict[str, dict[str, float]] = {MEAN: {}, DEVIATION: {}}
    seen = set()
    for cell, value in zip(cells, values_of(cells, grid, reading.decimal), strict=True):
        where = f"{grid.source}, row {cell.line}"
        if cell.row in places and cell.column in places:
            key = (cell.row, cell.column)
            matrix[places[cell.row], places[cell.column]] = value
        else:
            asset, heading = (cell.column, cell.row) if cell.column in places else (cell.row, cell.column)
            figure = figure_named(heading)
            if asset not in places or figure is None:
                strange = heading if asset in places else asset
                raise InputError(
                    f"{where}: '{strange}' is not an asset with a value on the matrix's diagonal, nor mean "
                    f"or std. {_SHAPES}"
                )
            key = (asset, figure)
            in_percent = (reading.percent or says_percent(heading)) and not cell.text.endswith("%")
            figures[figure][asset] = value / 100 if in_percent else value
        if key in seen:
            raise InputError(f"{where} gives {key[1]} for {key[0]} a second time. Keep one.")
        seen.add(key)
    return moments_of(
        grid.source,
        pd.DataFrame(matrix, index=assets, columns=assets),
        pd.Series(figures[MEAN]) if figures[MEAN] else None,
        pd.Series(figures[DEVIATION]) if figures[DEVIATION] else None,
        percent=bool(reading.percent),
    )


def is_dated(given: object, reading: Reading) -> bool:
    """Whether it is a table with a row per date, and not one value for each asset."""
    if isinstance(given, pd.Series) and given.index.nlevels == 2:
        given = given.reset_index(allow_duplicates=True)
    if isinstance(given, pd.DataFrame):
        kinds = [given.index.get_level_values(0).dtype, *given.dtypes.iloc[:2]]
        return any(kind.kind == "M" or isinstance(kind, pd.PeriodDtype) for kind in kinds)
    if isinstance(given, str | Path):
        with collecting(), suppress(InputError):
            return read_table(Path(given).expanduser(), reading).date_column is not None
    return False


def read_by_asset(given: str | Path, reading: Reading, flag: str) -> "pd.Series[float]":
    """The one column or row of numbers in a file, or the means among several."""
    with side_file(given, flag) as path:
        assert isinstance(path, Path)
        moments = read_moments(path, reading)
        if moments and moments.means is not None and flag == "--expected":
            return moments.means
        grid = _grid_of(path, reading)
        cells = list(labelled_cells(grid))
        if len({cell.row for cell in cells}) == 1 < len(cells):
            cells = [cell._replace(row=cell.column, column=cell.row or "value") for cell in cells]
        headings = list(dict.fromkeys(cell.column for cell in cells))
        if len(headings) > 1 and flag == "--expected":
            headings = [heading for heading in headings if figure_named(heading) == MEAN]
        if len(headings) != 1:
            raise InputError(
                f"{path} has neither dates nor one column of numbers by asset. For {flag}, give the "
                "columns asset and value, under that header."
            )
        cells = [cell for cell in cells if cell.column == headings[0]]
        return _by_asset(grid, cells, values_of(cells, grid, reading.decimal))


def _by_asset(grid: Grid, cells: list[Cell], values: Floats) -> "pd.Series[float]":
    assets = pd.Index([cell.row for cell in cells])
    if not assets.is_unique:
        raise InputError(f"{grid.source} names {listing(assets[assets.duplicated()])} twice. Keep one row.")
    in_percent = [says_percent(cell.column) and not cell.text.endswith("%") for cell in cells]
    return pd.Series(np.where(in_percent, values / 100, values), index=assets)
