"""From a request to a Plan: every backtest to run, checked before the first one starts."""
