"""The public functions: pandas objects and keywords in, results out. `backtester` offers them."""
