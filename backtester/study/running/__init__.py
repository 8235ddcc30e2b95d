"""Running a Plan's backtests, with their repeats and `selected`, here or on workers."""
