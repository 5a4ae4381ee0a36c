"""bnbsdp in the shape of `scipy.optimize.milp`."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult

from bnbsdp.formats.constructors import from_arrays
from bnbsdp.interfaces.solving import is_unsettled, solve_verbosely
from bnbsdp.model.options import KEYWORDS
from bnbsdp.model.result import Status
from bnbsdp.util.errors import InputError

# scipy's status, and a message. Every other stop is a limit, whose status is 1.
_VERDICTS = {
    Status.OPTIMAL: (0, "The solution is optimal."),
    Status.GAP_LIMIT: (0, "The solution is within the gap that was asked for."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
}
_UNSETTLED = (4, "An LP could not be solved accurately enough for a verdict.")
_RENAMED = {"mip_rel_gap": "gap", "mip_abs_gap": "abs_gap"}


def milp(
    c: Any,
    *,
    integrality: Any = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise `c @ x`, with the arguments, the defaults and the result of `scipy.optimize.milp`.

    Args:
        c (vector): The cost of each column.
        integrality (int | vector): 1 for an integer column and 0 for a continuous one. By default all are
            continuous.
        bounds (Bounds | tuple): The columns' bounds. By default they are 0 and infinity.
        constraints (LinearConstraint | tuple | list): A `LinearConstraint`, its arguments, or a list of
            either.
        options: scipy's `disp`, `presolve`, `time_limit`, `node_limit` and `mip_rel_gap`; `mip_abs_gap`; and
            the options, `start` and `callback` of `solve`. Any other is ignored with a warning. The gap is 0
            unless it is given.

    Returns:
        scipy's result, with `x`, `fun`, `success`, `message`, `mip_node_count`, `mip_dual_bound` and
        `mip_gap`. Its `status` is 0 if optimal or within the gap that was asked for, 1 at a limit, 2 if
        infeasible, 3 if unbounded, and 4 if an LP could not be solved accurately enough.

    Raises:
        InputError: The shapes do not agree, a coefficient is not finite, or a column is semicontinuous.
    """
    if sparse.issparse(c) or not np.size(c):
        raise InputError("c must be a dense vector with at least one entry")
    problem = from_arrays(
        c if np.ndim(c) else [c],
        constraints=_as_constraints(constraints),
        integrality=0 if integrality is None else integrality,
        bounds=(0, None) if bounds is None else _completed(Bounds, bounds, "bounds"),
    )
    settings = {_RENAMED.get(name, name): value for name, value in (options or {}).items()}
    verbose = settings.pop("disp", False)
    if unknown := sorted(settings.keys() - {*KEYWORDS, "start", "callback"}):
        warnings.warn(f"milp ignores the unknown options {unknown}", RuntimeWarning, stacklevel=2)
    settings = {name: value for name, value in settings.items() if name not in unknown}
    result = solve_verbosely(problem, settings, verbose)

    stopped = (1, f"The search stopped early: {result.status.replace('_', ' ')}.")
    status, message = _UNSETTLED if is_unsettled(result, settings) else _VERDICTS.get(result.status, stopped)
    found = result.x is not None
    return OptimizeResult(
        status=status,
        success=status == 0,
        message=message,
        x=result.x,
        fun=result.objective,
        mip_node_count=result.nodes if found else None,
        mip_dual_bound=(-np.inf if result.bound is None else result.bound) if found else None,
        mip_gap=(np.inf if result.gap is None else result.gap) if found else None,
    )


def _as_constraints(constraints: Any) -> list[Any]:
    """scipy reads three items as one (A, lb, ub) if they can be, and else as three constraints."""
    if constraints is None or isinstance(constraints, LinearConstraint):
        return [] if constraints is None else [constraints]
    if not np.iterable(constraints):
        raise InputError("constraints must be a LinearConstraint, its arguments, or a sequence of either")
    parts = list(constraints)
    if len(parts) == 3:
        try:
            return [_completed(LinearConstraint, parts, "constraints")]
        except ValueError:
            pass
    return [_completed(LinearConstraint, part, f"constraints[{k}]") for k, part in enumerate(parts)]


def _completed(kind: Any, given: Any, what: str) -> Any:
    """An object of scipy's from itself or from its arguments, of which the last may be left out."""
    try:
        return given if isinstance(given, kind) else kind(*given)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{what} must be a scipy.optimize.{kind.__name__} or its arguments: {error}"
        ) from None
