"""Interior-point methods: PIQP for quadratic programs, our own for dense cones, and Clarabel for the rest.

PIQP's dense solver is about ten times as quick as Clarabel on a covariance matrix, but has no cones.
Clarabel also takes whatever the other two fail on.
"""

import time
from typing import Any

import numpy as np

from backtester.arrays import Floats
from backtester.solver.failures import Infeasible, OutOfTime, Stalled
from backtester.solver.programs.conic_form import ConicForm, sparse_rows
from backtester.solver.programs.dense_cones import solve_dense
from backtester.solver.programs.program import Optimum, Program

_ACCURACY = 1e-12
_CLARABEL_TRIES: tuple[tuple[float, dict[str, float]], ...] = (
    (1e-11, {}),
    (1e-10, {"max_step_fraction": 0.9, "static_regularization_constant": 1e-10}),
    (1e-9, {"max_step_fraction": 0.8, "equilibrate_enable": False}),
)
# A solve that stops this far short is still of use, as its answer is checked and judged afterwards.
_NEAR = 1e-5
# PIQP has no time limit. Above this many columns a solve takes seconds, so Clarabel's limit is needed.
_BRIEF = 1500
# Clarabel is the quicker on cones with fewer entries than this, or than this share of the columns squared.
_FEW_ENTRIES = 12_000
_LEAST_FILL = 0.02
# The simplex method is the quicker on dense rows with fewer entries than this.
_MANY_ENTRIES = 30_000


def solve_interior(program: Program, deadline: float = np.inf, *, stiff: bool = False) -> Optimum:
    """Raises Stalled when there is no optimum too, as these methods' word on that is not final.

    A `stiff` curvature spans many powers of ten, where Clarabel loses the last digits that a proof needs.
    """
    if not program.cones and (deadline == np.inf or len(program.costs) <= _BRIEF):
        found = _piqp(program)
        if found is not None:
            return found
    form = ConicForm(program)
    if program.cones and (stiff or _is_dense(program)):
        found = solve_dense(form, deadline)
        if found is not None:
            return found
    return _clarabel(form, deadline)


def solve_wide(program: Program, deadline: float = np.inf) -> Floats | None:
    """The values of a linear program with many dense rows, and more columns. None if it is not one, or fails.

    The simplex method takes a step for each row at least, and each is slow where the rows are dense.
    """
    _, _, coefficients = program.entries
    rows = len(program.floors)
    columns = len(program.costs)
    if rows > columns or len(coefficients) < max(_MANY_ENTRIES, rows * columns / 2):
        return None
    found = solve_dense(ConicForm(program.with_slack_columns()), deadline)
    return None if found is None else found.values[:columns]


def _is_dense(program: Program) -> bool:
    """Whether dense factors are likely to be quicker than sparse ones."""
    _, _, coefficients = program.entries
    filled = len(coefficients) + sum(np.count_nonzero(cone.matrix) for cone in program.cones)
    if program.curvature is not None:
        filled += np.count_nonzero(program.curvature) // 2
    return bool(filled > max(_FEW_ENTRIES, _LEAST_FILL * len(program.costs) ** 2))


def _piqp(program: Program) -> Optimum | None:
    try:
        import piqp
    except ImportError:  # it has no wheel for the latest Python
        return None

    size = len(program.costs)
    curved = 0 if program.curvature is None else len(program.curvature)
    equal = program.floors == program.ceilings
    if size <= max(200, 2 * curved + 10):
        solver: Any = piqp.DenseSolver()
        hessian = np.zeros((size, size), order="F")
        matrix = np.zeros((len(equal), size))
        hessian[:curved, :curved] = program.curvature
        matrix[program.entries[:2]] = program.entries[2]
        equations = np.asfortranarray(matrix[equal])
        others = np.asfortranarray(matrix[~equal])
    else:
        solver = piqp.SparseSolver()
        hessian = _sparse_hessian(program)
        rows = sparse_rows(program)
        equations = rows[equal].tocsc()
        others = rows[~equal].tocsc()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = _ACCURACY
    settings.eps_rel = settings.eps_duality_gap_rel = _ACCURACY / 10
    settings.max_iter = 60
    solver.setup(
        P=hessian,
        c=program.costs,
        A=equations,
        b=program.floors[equal],
        G=others,
        h_l=program.floors[~equal],
        h_u=program.ceilings[~equal],
        x_l=program.lower,
        x_u=program.upper,
    )
    status = solver.solve()
    found = solver.result
    nearly_solved = max(found.info.primal_res, found.info.dual_res, found.info.duality_gap) < 1e-10
    if status != piqp.PIQP_SOLVED and not nearly_solved:
        return None
    duals = np.zeros(len(equal))
    duals[equal] = -found.y
    duals[~equal] = found.z_l - found.z_u
    return Optimum(np.array(found.x), duals)


def _clarabel(form: ConicForm, deadline: float) -> Optimum:
    import clarabel
    from scipy import sparse

    program = form.program
    blocks = [form.linear]
    cones = [clarabel.ZeroConeT(form.equations), clarabel.NonnegativeConeT(form.inequalities)]
    for cone in program.cones:
        row, column = np.nonzero(cone.matrix)
        entries = (-cone.matrix[row, column], (row, cone.columns[column]))
        blocks.append(sparse.csr_matrix(entries, shape=(len(cone.offset), len(program.costs))))
        cones.append(clarabel.SecondOrderConeT(len(cone.offset)))
    model = _sparse_hessian(program), program.costs, sparse.vstack(blocks, format="csc"), form.limits, cones
    found = _best_try(model, deadline)
    return form.optimum(np.array(found.x), np.array(found.z))


def _best_try(model: tuple[Any, ...], deadline: float) -> Any:
    """At the limits of precision Clarabel's last steps can spoil a solution. Other settings then try."""
    import clarabel

    def error(found: Any) -> float:
        gap = abs(found.obj_val - found.obj_val_dual) / max(1.0, abs(found.obj_val))
        return float(np.nan_to_num(np.max([found.r_prim, found.r_dual, gap]), nan=np.inf))

    tries = []
    for accuracy, options in _CLARABEL_TRIES:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        # Left to choose, it takes the supernodal method for a few hundred columns, where that is slower.
        settings.direct_solve_method = "qdldl" if model[2].nnz < 150_000 else "auto"
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
        settings.time_limit = max(deadline - time.monotonic(), 0.0)
        for name, value in options.items():
            setattr(settings, name, value)
        tries.append(clarabel.DefaultSolver(*model, settings).solve())
        if str(tries[-1].status) == "PrimalInfeasible" and len(tries) == 1:
            raise Infeasible
        if error(tries[-1]) <= 1e-9 or time.monotonic() > deadline:
            break
    best = min(tries, key=error)
    if error(best) > _NEAR:
        raise OutOfTime if time.monotonic() > deadline else Stalled(f"Clarabel stopped with {best.status}")
    return best


def _sparse_hessian(program: Program) -> Any:
    """Its upper triangle."""
    from scipy import sparse  # slow to import

    size = len(program.costs)
    hessian = sparse.csc_matrix((0, 0) if program.curvature is None else np.triu(program.curvature))
    hessian.resize((size, size))
    return hessian
