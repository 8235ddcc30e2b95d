"""A problem in, the papers' primal model in PuLP out."""
