"""The summary of several markets: its findings, and these in a terminal, on a page and in files."""
