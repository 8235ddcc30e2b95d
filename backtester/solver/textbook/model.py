"""What a plugin sees of a formulation, and may add to."""

from collections.abc import Callable, Hashable

from backtester.errors import InputError, did_you_mean
from backtester.solver.textbook.formulation import Expression, Formulation, plain

Customise = Callable[["Model"], object]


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
    """What `window.optimize(measure, customise=...)` hands to your function.

    `weights` maps each asset to its PuLP variable, and `mean` is the portfolio's mean return.
    """

    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self._own_variables = 0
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
        """A new variable. For a yes or no, pass `upper=1, integer=True`."""
        self._own_variables += 1
        kind = "Integer" if integer else "Continuous"
        return self._formulation.lp.add_variable(f"v{self._own_variables}_{plain(name)}", lower, upper, kind)

    def add(self, constraint: Expression) -> None:
        """Require a PuLP constraint, such as `model.weights["A"] <= 2 * model.weights["B"]`."""
        if not hasattr(constraint, "sense"):
            raise InputError(f"model.add got {constraint!r}. Compare PuLP expressions with <=, >= or ==.")
        self._formulation.lp.addConstraint(constraint)

    def reward(self, expression: Expression) -> None:
        """Add a term to what is maximised. Negate it for a penalty."""
        self._formulation.reward(expression)

    def maximise(self, expression: Expression) -> None:
        """Replace what is maximised, as in `model.maximise(model.mean)` under a floor on `model.safety`."""
        self._formulation.lp.setObjective(expression + 0 * self.safety)
