"""The schedule, the Window, the walk-forward loop and the ledger."""
