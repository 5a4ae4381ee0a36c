"""bnbsdp as a solver for CVXPY: `problem.solve(solver=BNBSDP(), time_limit=60)`."""

from typing import Any

import numpy as np

from bnbsdp.api import warn_of
from bnbsdp.formats.constructors import from_arrays
from bnbsdp.interfaces.extras import needing
from bnbsdp.interfaces.solving import is_unsettled, solve_verbosely
from bnbsdp.model.events import Event, Note
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import Result, Status

with needing("cvxpy"):
    from cvxpy import settings as keys
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

_VERDICTS = {
    Status.OPTIMAL: keys.OPTIMAL,
    Status.GAP_LIMIT: keys.OPTIMAL,
    Status.INFEASIBLE: keys.INFEASIBLE,
    Status.UNBOUNDED: keys.UNBOUNDED,
}
_CONSTANT, _GIVEN_VALUES = "bnbsdp_constant", "bnbsdp_given_values"
# CVXPY reads this option itself, and still passes it on.
_CVXPY_OPTIONS = ("use_quad_obj",)


class BNBSDP(QpSolver):
    """The solver for CVXPY, which needs the extra `bnbsdp[cvxpy]`.

    ```python
    problem.solve(solver=BNBSDP(), time_limit=60)
    ```

    It takes mixed-integer linear programs, and quadratic objectives of booleans or bounded integers. CVXPY
    refuses a quadratic form that is not convex before any solver sees it. Write
    `cp.quad_form(x, Q, assume_PSD=True)`, which bnbsdp solves for any Q.

    | Keyword of `problem.solve` | Meaning |
    |---|---|
    | `verbose=True` | Show the log |
    | `warm_start=True` | Start from the integer variables' values |
    | Any other | It goes to `bnbsdp.solve` |

    The values land in the variables, and there are no duals. A stop within the gap that you asked for counts
    as optimal. A stop at a limit is `user_limit` if there is a solution, and raises `SolverError` if there is
    none. `problem.solver_stats.extra_stats` is the whole `Result`, of the minimisation that CVXPY hands over.
    """

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True

    def name(self) -> str:
        return "BNBSDP"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return "@misc{bnbsdp, title = {bnbsdp: an exact solver for 0-1 programs with semidefinite bounds}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        # A relative gap is measured against the whole objective, so the search must know the constant.
        data[_CONSTANT] = float(inverse[keys.OFFSET])
        data[_GIVEN_VALUES] = _given_values(problem)
        return data, inverse

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> tuple[Result, str]:
        problem = _problem(data)
        settings = {name: value for name, value in solver_opts.items() if name not in _CVXPY_OPTIONS}
        if warm_start and "start" not in settings and (start := _start(problem, data[_GIVEN_VALUES])):
            settings["start"] = start
            if not verbose and settings.get("callback") is None:
                settings["callback"] = _warn_unless_of_the_start
        result = solve_verbosely(problem, settings, verbose)
        # CVXPY expects a point with every stop at a limit, and raises SolverError for one without.
        stopped = keys.SOLVER_ERROR if result.x is None else keys.USER_LIMIT
        unsettled = keys.SOLVER_ERROR if result.x is None else keys.OPTIMAL_INACCURATE
        return result, unsettled if is_unsettled(result, settings) else _VERDICTS.get(result.status, stopped)

    def invert(self, solution: tuple[Result, str], inverse_data: Any) -> Any:
        result, status = solution
        facts = {keys.SOLVE_TIME: result.seconds, keys.NUM_ITERS: result.nodes, keys.EXTRA_STATS: result}
        if status not in keys.SOLUTION_PRESENT:
            return failure_solution(status, facts)
        return Solution(status, result.objective, {inverse_data[self.VAR_ID]: result.x}, None, facts)


def _warn_unless_of_the_start(event: Event) -> None:
    """CVXPY asks for a warm start by default, so the values may just be left over from another model."""
    if not (isinstance(event, Note) and event.text.startswith("the start ")):
        warn_of(event)


def _problem(data: dict[str, Any]) -> Problem:
    """min x'Px / 2 + q'x subject to Ax = b and Fx <= g."""
    n, booleans = len(data[keys.Q]), data[keys.BOOL_IDX]
    lower, upper = (
        np.full(n, missing) if data[side] is None else np.array(data[side], dtype=np.float64)
        for side, missing in ((keys.LOWER_BOUNDS, -np.inf), (keys.UPPER_BOUNDS, np.inf))
    )
    lower[booleans], upper[booleans] = np.maximum(lower[booleans], 0), np.minimum(upper[booleans], 1)
    integer = np.zeros(n, bool)
    integer[[*booleans, *data[keys.INT_IDX]]] = True
    rows = [(data[keys.A], data[keys.B], data[keys.B]), (data[keys.F], -np.inf, data[keys.G])]
    return from_arrays(
        data[keys.Q],
        data[keys.P] / 2,
        rows,
        integrality=integer,
        bounds=(lower, upper),
        constant=data[_CONSTANT],
    )


def _given_values(stuffed: Any) -> dict[int, float]:
    """The values that the variables hold, by their columns."""
    values: dict[int, float] = {}
    for variable in stuffed.variables:
        if variable.value is not None:
            values.update(enumerate(np.ravel(variable.value, order="F"), stuffed.var_id_to_col[variable.id]))
    return values


def _start(problem: Problem, values: dict[int, float]) -> dict[str, float]:
    """The integer columns alone: the others are stale after a change of parameters, and can be completed."""
    return {problem.column_names[j]: value for j, value in values.items() if problem.integer[j]}
