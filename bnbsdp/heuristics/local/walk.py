"""What annealing asks of the moves on one model."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats


class Tally(NamedTuple):
    work: float
    rises: int  # the trial moves that would have made the point worse
    taken: int  # those of them that were made


class Walk(Protocol):
    """A point that moves at random by Metropolis's rule."""

    size: int  # the columns that it chooses among: so many trials make a sweep
    scale: float  # of the change that a move makes in the objective

    def restart(self, x: Floats | None) -> None:
        """Go to x, or to a random point, and forget the best."""

    def advance(self, sweeps: int, temperature: float) -> Tally: ...

    def best(self) -> Floats | None:
        """The best feasible point since the restart."""


def couplings(problem: Problem) -> sparse.csr_array:
    """The symmetric matrix Q for which the objective's slopes at x are cost + Qx."""
    n, (first, second) = problem.n_columns, problem.pairs.T
    upper = sparse.csr_array((problem.pair_cost, (first, second)), shape=(n, n))
    return sparse.csr_array(upper + upper.T)


def typical_change(problem: Problem) -> float:
    """The root mean square of the change that one column makes at a random point; 1 if there is none."""
    squares = problem.cost @ problem.cost / 4 + problem.pair_cost @ problem.pair_cost / 2
    return float(np.sqrt(squares / max(problem.n_columns, 1))) or 1.0
