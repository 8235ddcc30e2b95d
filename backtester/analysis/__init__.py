"""Ex-post statistics and significance: pure functions of returns and weights."""
