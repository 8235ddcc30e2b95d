"""Dates in; spans, frequency, years elapsed and alignment out. No other package knows the calendar."""
