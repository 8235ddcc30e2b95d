"""Finding, loading and naming strategies."""
