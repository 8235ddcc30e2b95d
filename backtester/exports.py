"""The public names, by the module that defines them.

Editors and type checkers read __init__.pyi, which `python -m backtester.api.stub` writes from this table.
"""

_HOMES = {
    "api.functions": "backtest check compare frontier load_data load_run optimize",
    "data.market": "Market",
    "engine.window": "Window",
    "engine.weights": "HOLD",
    "errors": "BacktestError InfeasibleError InputError StrategyError",
    "plugins.skfolio_adapter": "from_skfolio",
    "plugins.strategy": "strategy",
    "portfolio.frontier": "Frontier",
    "results.result": "Result",
    "solver.measures": "MAD CDaR CVaR Gini Minimax Omega RiskParity Spectrum TailGini Variance WeightedCVaR",
    "solver.risk_models": "FactorModel",
    "solver.solution": "Solution",
    "solver.textbook.model": "Model",
    "version": "__version__",
}
PUBLIC = {name: home for home, names in _HOMES.items() for name in names.split()}
