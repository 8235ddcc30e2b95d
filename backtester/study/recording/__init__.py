"""From the backtests' outcomes to the Record of a run, with its warnings and the recipe that repeats it."""
