"""What a plugin sees of a formulation, and may add to."""

from collections import Counter
from collections.abc import Callable, Hashable

from backtester.errors import InputError, did_you_mean
from backtester.solver.textbook.formulation import Expression, Formulation, plain

Customise = Callable[["Model"], object]
# What a conflict calls those that have no name.
UNNAMED = "the plugin's own constraints"


class _Shares(dict[Hashable, Expression]):
    def __missing__(self, asset: Hashable) -> Expression:
        # A market's names are text, whatever the labels were.
        if str(asset) in self:
            return self[str(asset)]
        hint = did_you_mean(str(asset), map(str, self))
        raise KeyError(
            f"{asset} is not in this window's universe; test `asset in model.weights` first.{hint}"
        )

    def __contains__(self, asset: object) -> bool:
        return super().__contains__(asset) or super().__contains__(str(asset))


class Model:
    """What `window.optimize(measure, customise=...)` hands to your function, to add to in PuLP.

    >>> def mostly_a(model: Model):
    ...     model.add(model.weights["A"] >= 3 * model.weights["B"])
    >>> returns = pd.DataFrame({"A": [0.03, -0.02, 0.01, 0.02], "B": [-0.01, 0.02, 0.01, -0.01]})
    >>> best = optimize(returns, lambda window: window.optimize(Minimax(), customise=mostly_a))
    >>> best.weights.round(3).to_dict()
    {'A': 0.75, 'B': 0.25}

    Attributes:
        weights: Each asset's PuLP variable, a fraction of wealth.
        mean: The portfolio's mean return per period, as an expression.
    """

    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self._times_named: Counter[str] = Counter()
        self.weights: dict[Hashable, Expression] = _Shares(
            zip(formulation.assets, formulation.shares, strict=True)
        )
        self.mean: Expression = formulation.mean

    @property
    def safety(self) -> Expression:
        """The measure. It is exact only where more is better: in `>=` constraints and in rewards."""
        if self._formulation.safety is None:
            raise InputError(
                "Variance is not linear, so it has no PuLP expression. Use model.add and model.reward."
            )
        return self._formulation.safety

    def variable(
        self, name: str, lower: float | None = 0, upper: float | None = None, *, integer: bool = False
    ) -> Expression:
        """A new variable. For a yes or no, pass `upper=1, integer=True`.

        `Solution.variables` has its value under this name. A second of the same name is "name (2)".
        """
        own = self._formulation.own_variables
        kind = "Integer" if integer else "Continuous"
        variable = self._formulation.lp.add_variable(f"v{len(own) + 1}_{plain(name)}", lower, upper, kind)
        self._times_named[name] += 1
        times = self._times_named[name]
        own[name if times == 1 else f"{name} ({times})"] = variable
        return variable

    def add(self, constraint: Expression, name: str | None = None) -> None:
        """Require a PuLP constraint, such as `model.weights["A"] <= 2 * model.weights["B"]`.

        A conflict tells its `name`, or the one that it has in PuLP. Several may share one.
        """
        if isinstance(constraint, tuple) and len(constraint) == 2:  # as PuLP's += takes them
            constraint, name = constraint
        if not hasattr(constraint, "sense"):
            raise InputError(f"model.add got {constraint!r}. Compare PuLP expressions with <=, >= or ==.")
        name = name or constraint.name
        called = f"the plugin's constraint '{name}'" if name else UNNAMED
        self._formulation.own_constraints.append(called)
        if constraint.name:  # PuLP would refuse a name twice
            constraint = constraint.copy()
            constraint.name = None
        if called not in self._formulation.left_out:
            self._formulation.lp.addConstraint(constraint)

    def reward(self, expression: Expression) -> None:
        """Add a term to what is maximised. Negate it for a penalty."""
        self._formulation.reward(expression)

    def maximise(self, expression: Expression) -> None:
        """Replace what is maximised, as in `model.maximise(model.mean)` under a floor on `model.safety`."""
        self._formulation.lp.setObjective(expression + 0 * self.safety)
