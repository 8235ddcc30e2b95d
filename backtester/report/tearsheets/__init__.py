"""A quantstats tearsheet for each strategy."""
