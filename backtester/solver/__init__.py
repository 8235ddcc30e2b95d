"""Scenarios, a measure and limits in, a Solution out. `posing` makes the task that `solve` solves."""
