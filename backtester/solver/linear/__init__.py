"""A linear measure in, its proven optimum out, by the working-set method."""
