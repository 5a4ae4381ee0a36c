"""What the SDP solver returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from bnbsdp.util.arrays import Floats


class Status(StrEnum):
    """How a solve ended. The primal is the program over X, and the dual the one over y.

    | Status | Meaning |
    |---|---|
    | `optimal` | Every DIMACS error of the scaled program is within the tolerance |
    | `near_optimal` | Rounding stopped it with errors within 1e-3, as is usual without an interior point |
    | `primal_infeasible` | No X exists |
    | `dual_infeasible` | No y exists, so a feasible primal is unbounded |
    | `time_limit`, `iteration_limit`, `interrupted` | It was stopped |
    | `numerical_failure` | It has neither a solution nor a certificate within double precision |

    The last four leave the program undecided: it may have an optimum or be infeasible, and the objectives are
    no bounds. Each member equals its text.
    """

    OPTIMAL = "optimal"
    NEAR_OPTIMAL = "near_optimal"
    PRIMAL_INFEASIBLE = "primal_infeasible"
    DUAL_INFEASIBLE = "dual_infeasible"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_FAILURE = "numerical_failure"


class Record(NamedTuple):
    """One iterate of a solve: a named tuple.

    Attributes:
        objective: `C•X`.
        dual_objective: `rhs @ y`.
        gap: `X•S`, which is 0 at an optimum.
        primal_error: The relative amount by which X misses the constraints.
        dual_error: The same for y and S.
        potential: The function that the method `"potential"` lowers; None under the other.
    """

    objective: float
    dual_objective: float
    gap: float
    primal_error: float
    dual_error: float
    potential: float | None


@dataclass(frozen=True, eq=False)
class Solution:
    """The most accurate iterate of a solve.

    Attributes:
        status: How the solve ended.
        solved: Whether that is `optimal` or `near_optimal`.
        objective: `C•X`. None if either side is infeasible.
        dual_objective: `rhs @ y`, likewise.
        X: The variables, as one array for each block.
        y: One multiplier for each constraint.
        S: The dual's slack, as one array for each block.
        dimacs_errors: The six standard relative errors, in the program's own units: primal residual, primal
            cone, dual residual, dual cone, the difference of the objectives, and `X•S`. Those of the cones
            are 0. With very large data or solutions, rounding can leave the others above the tolerance.
        iterations: The number of iterations.
        seconds: The time taken.
        history: The figures of each iterate.
        certificate: The proof of infeasibility, or None. Under `primal_infeasible` it is a y that meets the
            dual with C = 0, and improves its objective by 1. Under `dual_infeasible` it is an X that meets
            the primal with `rhs` = 0, and improves its objective by 1. Each condition holds to 1e-12 of its
            own terms.
    """

    status: Status
    objective: float | None
    dual_objective: float | None
    X: list[Floats] = field(repr=False)
    y: Floats = field(repr=False)
    S: list[Floats] = field(repr=False)
    dimacs_errors: tuple[float, ...]
    iterations: int
    seconds: float
    history: list[Record] = field(repr=False)

    @property
    def solved(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.NEAR_OPTIMAL)

    @property
    def certificate(self) -> Floats | list[Floats] | None:
        """The ray y of an infeasible primal, or the ray X of an infeasible dual."""
        if self.status is Status.PRIMAL_INFEASIBLE:
            return self.y
        return self.X if self.status is Status.DUAL_INFEASIBLE else None
