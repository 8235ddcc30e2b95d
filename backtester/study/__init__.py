"""Many backtests: a config and flags in, a finished run out."""
