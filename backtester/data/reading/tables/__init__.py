"""A Grid or a DataFrame in, a Table out: its header, its dates and its rows of data."""
