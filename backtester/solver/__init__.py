"""Scenarios, a measure and limits in, a Solution out. Knows nothing of dates or files."""
