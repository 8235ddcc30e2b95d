"""A program as plain arrays in, its optimum out. The only code that calls HiGHS, PIQP and Clarabel."""
