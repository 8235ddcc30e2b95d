"""A Table in, values by date and asset out: which layout it has, and which columns to read."""
