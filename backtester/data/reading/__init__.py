"""Files and DataFrames in, tables of numbers out: bytes, grid, table, panel."""
