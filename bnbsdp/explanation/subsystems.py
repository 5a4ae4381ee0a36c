"""Parts of a model, and tests of whether they have a solution, from the cheapest to the complete one."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnbsdp.api import solve_under
from bnbsdp.model.assembly import canonical
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import Result
from bnbsdp.model.row_edits import without_rows
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.presolve.reduce import presolve
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.relaxations.lp.solution import LpSolution
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.util.arrays import Bools, Ints


class Subsystem(NamedTuple):
    rows: Ints
    bounds: Ints  # the columns that keep theirs


def columns_in_rows(problem: Problem) -> Bools:
    return _factors(problem) | (np.bincount(problem.matrix.indices, minlength=problem.n_columns) > 0)


def model_of(problem: Problem, part: Subsystem) -> Problem:
    """The part as a model without an objective. The factors of its products stay binary."""
    model = without_rows(problem, np.delete(np.arange(problem.n_rows), part.rows))
    used = np.unique(model.pair_matrix.indices)
    model = replace(
        model,
        cost=np.zeros(model.n_columns),
        constant=0.0,
        pairs=model.pairs[used],
        pair_cost=np.zeros(len(used)),
        pair_matrix=canonical(model.pair_matrix[:, used]),
        monomials=model.monomials and model.monomials.with_scaled_cost(0.0),
        notes=(),
    )
    binary = _factors(model) & problem.binary
    lower, upper = np.where(binary, 0.0, -np.inf), np.where(binary, 1.0, np.inf)
    lower[part.bounds], upper[part.bounds] = problem.lower[part.bounds], problem.upper[part.bounds]
    idle = ~columns_in_rows(model)
    return replace(model, lower=np.where(idle, 0.0, lower), upper=np.where(idle, 0.0, upper))


def _factors(problem: Problem) -> Bools:
    factors = np.bincount(problem.pairs.ravel(), minlength=problem.n_columns) > 0
    if problem.monomials is not None:
        factors[problem.monomials.columns] = True
    return factors


def propagation_refutes(model: Problem, budget: Budget) -> bool:
    return model.monomials is None and Propagator(model).propagate(model.box) is None


def presolve_refutes(model: Problem, budget: Budget) -> bool:
    return presolve(model, Options(), replace(budget, emit=lambda event: None)).infeasible


def farkas_rows(model: Problem, budget: Budget) -> Ints | None:
    """The rows that the proof of an infeasible LP relaxation combines; None if there is no such proof."""
    solution = _relaxed(model, budget)
    if solution is None or solution.value < math.inf:
        return None
    return np.flatnonzero(solution.dual.multipliers[: model.n_rows])


def lp_refutes(model: Problem, budget: Budget) -> bool | None:
    """False if the LP's point, rounded, is a solution; None if the LP shows nothing."""
    if (solution := _relaxed(model, budget)) is None:
        return None
    if (x := solution.x) is not None:
        return False if model.is_feasible(np.where(model.integer, np.rint(x), x)) else None
    return True if solution.value == math.inf else None


def _relaxed(model: Problem, budget: Budget) -> LpSolution | None:
    if model.monomials is not None or not model.n_rows or (model.row_lower > model.row_upper).any():
        return None
    return LpRelaxator(model).solve(model.box, None, math.inf, budget)


def clusters(problem: Problem, rows: Ints, size: int) -> list[Ints]:
    """For each of the rows, the `size` rows of the model that share most of its columns, closest first."""
    pattern = (problem.matrix != 0).astype(float)
    lengths, by_column, found = np.maximum(np.diff(pattern.indptr), 1), pattern.T.tocsr(), []
    for row in rows.tolist():
        shared = pattern[[row]] @ by_column
        likeness = shared.data / np.sqrt(lengths[shared.indices] * lengths[row])
        nearest = np.argsort(-likeness, kind="stable")[:size]
        found.append((-likeness[nearest].sum(), row, np.union1d(shared.indices[nearest], row)))
    return [cluster for *_, cluster in sorted(found)]


def search(model: Problem, nodes: int | None, budget: Budget) -> Result:
    """A search on a clock of its own, which a stop of the whole run ends too."""
    with Supervisor(budget.seconds_left, lambda event: budget.interrupted) as supervisor:
        return solve_under(supervisor, model, Options(jobs=1, node_limit=nodes))
