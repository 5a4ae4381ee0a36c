"""Looking for solutions in a box with HiGHS's MIP solver.

Only its point is used, and that is checked like any other candidate. Its bound and its verdict prove nothing.
"""

from dataclasses import replace
from typing import Any, NamedTuple, cast

import highspy
import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble
from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.lp.mccormick import linearise
from bnbsdp.relaxations.lp.size import call_work, pivot_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats
from bnbsdp.util.csr import largest_entries

# The nominal work of the set-up: for itself, for each entry of the model, and for each of its own.
SETUP_WORK, MODEL_ENTRY_WORK, ENTRY_WORK = 6e-3, 5e-8, 6e-6
# HiGHS tells of its pivots only at the end. Until then it is taken to make so many between two callbacks.
PIVOTS_PER_LOOK = 8
# HiGHS's own sub-MIPs answer no callback, so neither the limit on work nor Ctrl-C would reach them.
# A version of HiGHS that lacks one of these options does without it.
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 1e-6,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 1,
    "mip_pool_soft_limit": 200,
}


class Outcome(NamedTuple):
    x: Floats | None
    finished: bool  # HiGHS thinks that the box holds nothing better, which only steers the size of the next


def search_box(problem: Problem, box: Box, start: Floats | None, seed: int, budget: Budget) -> Outcome:
    """The best point that HiGHS finds in the box while the budget lasts. `start` may lie outside it."""
    free, inner = box.free, restricted(problem, box)
    budget.spend(SETUP_WORK + MODEL_ENTRY_WORK * (problem.matrix.nnz + len(problem.pairs)))
    # HiGHS does not look at its limits while it sets up. McCormick's rows have up to 7 entries a product.
    too_large = ENTRY_WORK * (inner.matrix.nnz + 7 * len(inner.pairs)) > 4 * budget.work_limit
    if not len(free) or too_large or budget.interrupted:
        return Outcome(None, not len(free))
    linear = linearise(inner)
    highs = _loaded(linear, {"random_seed": seed, "time_limit": max(budget.seconds_left, 0.0)})
    if start is not None and ((box.lower <= start) & (start <= box.upper)).all():
        solution = highspy.HighsSolution()
        solution.col_value = np.append(start[free], inner.products(start[free])).tolist()
        highs.setSolution(solution)
    _run(highs, linear, budget)
    status = highs.getModelStatus()
    finished = status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return Outcome(None, finished)
    x = box.lower.copy()
    x[free] = highs.getSolution().col_value[: len(free)]
    return Outcome(np.where(problem.integer, np.rint(x), x), finished)


def restricted(problem: Problem, box: Box) -> Problem:
    """The model in the box's free columns, without its constant and the rows that hold none of them."""
    free, is_free = box.free, box.lower < box.upper
    fixed, place = np.where(is_free, 0.0, box.lower), np.cumsum(is_free) - 1
    terms = sparse.vstack([sparse.csr_array(problem.pair_cost[None]), problem.pair_matrix]).tocoo()
    i, j = problem.pairs[terms.col].T
    weight = terms.data * np.where(is_free[i], 1.0, fixed[i]) * np.where(is_free[j], 1.0, fixed[j])
    kept = (is_free[i] | is_free[j]) & (weight != 0)
    # A product with one fixed factor becomes the square of the other, which is that column.
    i, j = np.where(is_free[i], i, j)[kept], np.where(is_free[j], j, i)[kept]
    matrix, row = problem.matrix[:, free], terms.row[kept] - 1
    used = np.diff(matrix.indptr) > 0
    used[row[row >= 0]] = True
    offset = problem.activity(fixed)
    return assemble(
        problem.cost[free],
        matrix[np.flatnonzero(used)],
        (problem.row_lower - offset)[used],
        (problem.row_upper - offset)[used],
        lower=box.lower[free],
        upper=box.upper[free],
        integer=problem.integer[free],
        products=(np.append(np.cumsum(used) - 1, -1)[row], place[i], place[j], weight[kept]),
    )


def _loaded(problem: Problem, options: dict[str, Any]) -> Any:
    """HiGHS's tolerances are absolute, so small costs and rows of small coefficients are scaled up."""
    highs, n = cast(Any, highspy.Highs()), problem.n_columns
    for name, value in (_OPTIONS | options).items():
        highs.setOptionValue(name, value)
    largest = np.abs(problem.cost).max()
    scale = 2.0 ** np.maximum(1 - np.frexp(largest_entries(problem.matrix))[1], 0)
    problem = replace(problem, cost=problem.cost * (np.clip(largest, 1.0, 1e9) / (largest or 1.0)))
    matrix, columns = sparse.csr_array(problem.matrix * scale[:, None]), np.arange(n, dtype=np.int32)
    highs.addVars(n, problem.lower, problem.upper)
    highs.changeColsCost(n, columns, problem.cost)
    highs.changeColsIntegrality(n, columns, problem.integer.astype(np.uint8))
    limits = problem.row_lower * scale, problem.row_upper * scale
    highs.addRows(problem.n_rows, *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    return highs


def _run(highs: Any, problem: Problem, budget: Budget) -> None:
    """HiGHS looks at its limits at points that do not depend on the clock, so a seed repeats its run."""
    sizes = problem.n_rows, problem.n_columns, problem.matrix.nnz
    per_look, per_pivot = 2 * call_work(*sizes), pivot_work(*sizes)
    setup, looks = ENTRY_WORK * problem.matrix.nnz, 0
    allowed = budget.work_limit - budget.work - setup

    def look(event: Any) -> None:
        nonlocal looks
        looks += 1
        spent = looks * (per_look + PIVOTS_PER_LOOK * per_pivot)
        event.data_in.user_interrupt = spent >= allowed or budget.interrupted

    highs.cbMipInterrupt.subscribe(look)
    if highs.run() == highspy.HighsStatus.kError:
        # As in `Simplex`: this thread's scheduler may have been started with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()
    budget.spend(setup + looks * per_look + max(highs.getInfo().simplex_iteration_count, 0) * per_pivot)
