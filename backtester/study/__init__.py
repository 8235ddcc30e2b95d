"""Configs, sweeps, workers and saved runs."""
