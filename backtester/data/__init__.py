"""Files and named data sets in, a Market out."""
