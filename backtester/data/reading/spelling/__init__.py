"""Text in, its meaning out: numbers, dates, times of day, and the words that vendors use."""
