"""Files and DataFrames in, numbers by date and asset out: bytes to a grid, to a table, to a panel."""
