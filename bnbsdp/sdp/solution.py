"""What the SDP solver returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from bnbsdp.util.arrays import Floats


class Status(StrEnum):
    """How a solve ended. The primal is the program over X, and the dual the one over y.

    The last four leave the program undecided: it may have an optimum, or be infeasible on either side.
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
    """One iterate of a solve."""

    objective: float
    dual_objective: float
    gap: float  # X.S
    primal_error: float
    dual_error: float
    potential: float | None  # of the potential-reduction method


@dataclass(frozen=True, eq=False)
class Solution:
    """The most accurate iterate, with one array in X and in S for each block of the program.

    An infeasible program has no objective, and a Farkas certificate instead:

    - `primal_infeasible`: y and S solve the dual with the cost set to zero, and rhs.y improves it by 1.
    - `dual_infeasible`: X solves the primal with the right-hand side set to zero, and improves it by 1.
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
