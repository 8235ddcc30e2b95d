"""A finished run: the Result, and its folder on disk."""
