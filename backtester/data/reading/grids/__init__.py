"""Bytes in, a Grid of cells out: archives, text and workbooks."""
