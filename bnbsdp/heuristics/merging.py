"""A first partition under rows of any kind: greedy merging of classes, and moves of single items."""

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import without_rows
from bnbsdp.presolve.decomposition import Classes
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# The nominal work of trying one change: for itself, and for each product of the model.
TRIAL_WORK, PRODUCT_WORK = 3e-5, 1e-8


def merge_greedily(problem: Problem, classes: Classes, budget: Budget) -> Floats:
    """From single items, take the change that gains most among those that break no row, until none gains."""
    partition, n = classes.partition, classes.partition.n_items
    own = without_rows(problem, np.delete(np.arange(problem.n_rows), classes.rows))
    lower, upper = own.row_lower - own.row_tolerance, own.row_upper + own.row_tolerance
    cost = np.append(problem.cost * partition.signs, 0.0)[partition.columns]
    labels = np.arange(n)
    for _ in range(n * n):
        member = np.eye(n)[labels]
        towards = cost @ member
        merges, moves = np.triu(member.T @ towards, 1), towards - towards[np.arange(n), labels, None]
        changes = np.vstack([merges, moves]).ravel()
        for change in np.argsort(changes, kind="stable")[: np.count_nonzero(changes < 0)].tolist():
            if budget.interrupted:
                return partition.point(labels)
            source, target = divmod(change, n)
            trial = np.where(labels == source if source < n else np.arange(n) == source - n, target, labels)
            x = partition.point(trial)
            budget.spend(TRIAL_WORK + PRODUCT_WORK * len(own.pairs))
            activity = own.activity(x)
            keeps_bounds = ((own.lower <= x) & (x <= own.upper))[x != partition.point(labels)].all()
            if keeps_bounds and ((lower <= activity) & (activity <= upper)).all():
                labels = trial
                break
        else:
            break
    return partition.point(labels)
