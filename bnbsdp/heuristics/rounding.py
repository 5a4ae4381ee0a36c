"""Rounding an LP point, and improving a solution one column at a time. Both see the linear rows only."""

import numpy as np

from bnbsdp.model.arrays import Floats
from bnbsdp.model.box import Box
from bnbsdp.model.budget import Budget
from bnbsdp.model.problem import Problem

CALL_WORK, ENTRY_WORK = 4e-5, 2e-8


def locks(problem: Problem) -> Floats:
    """For each column, in how many rows lowering it can do harm, and in how many raising it can."""
    positive, negative = (problem.matrix > 0).T, (problem.matrix < 0).T
    below, above = 1.0 * np.isfinite(problem.row_lower), 1.0 * np.isfinite(problem.row_upper)
    return np.array([positive @ below + negative @ above, positive @ above + negative @ below])


def safest_corner(problem: Problem) -> Floats:
    """Each column at the bound towards which fewer rows lock it: feasible in covering and packing models."""
    down, up = locks(problem)
    corner = np.where(down > up, problem.upper, problem.lower)
    return np.where(np.isfinite(corner), corner, np.clip(0.0, problem.lower, problem.upper))


def rounded(problem: Problem, x: Floats, locks: Floats) -> Floats:
    """Each integer column goes the way that no row minds, or else to the nearest integer."""
    shift = np.where(locks[0] == 0, -0.499, np.where(locks[1] == 0, 0.499, 0.0))
    return np.where(problem.integer, np.rint(x + shift), x)


def shifted(problem: Problem, box: Box, x: Floats, budget: Budget) -> Floats:
    """From a feasible x, keep taking the best unit step of an integer column that breaks no row."""
    matrix, x = problem.matrix, x.copy()
    step = -np.sign(problem.cost) * problem.integer
    row = np.repeat(np.arange(problem.n_rows), np.diff(matrix.indptr))
    change = matrix.data * step[matrix.indices]
    lowest = (problem.row_lower - problem.row_tolerance)[row] - change
    highest = (problem.row_upper + problem.row_tolerance)[row] - change
    while len(x) and not budget.exhausted:
        budget.spend(CALL_WORK + ENTRY_WORK * matrix.nnz)
        activity = (matrix @ x)[row]
        gain = -problem.cost * step * ((x + step >= box.lower) & (x + step <= box.upper))
        gain[matrix.indices[(activity < lowest) | (activity > highest)]] = 0.0
        column = gain.argmax()
        if gain[column] <= 0:
            break
        x[column] += step[column]
    return x
