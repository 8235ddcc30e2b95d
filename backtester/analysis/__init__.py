"""Statistics, tests of luck and the paper's tables. Nothing here reads or writes a file."""
