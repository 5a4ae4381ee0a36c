"""A starting solution, as the user gives it. It may leave columns out, or be slightly infeasible."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bnbsdp.formats.solution import read_solution
from bnbsdp.model.events import Note
from bnbsdp.model.problem import Problem
from bnbsdp.model.solutions import columns_by_key
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.search.tree import Tree
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike

Start = ArrayLike | Mapping[Hashable, float]


def offer_start(tree: Tree, start: Start | PathLike, supervisor: Supervisor) -> None:
    """Offer the start with its missing columns at 0, and also completed. Failing both, it is repaired."""
    problem, given = tree.original, given_values(tree.original, start)
    missing = np.isnan(given)
    plain = np.where(missing, np.clip(0.0, problem.lower, problem.upper), given)
    violation = problem.violation(plain)
    points = [] if violation else [plain]
    if (violation or missing.any()) and not supervisor.budget.interrupted:
        from bnbsdp.search.completion import completed, repaired

        # What presolve and the searches say of a sub-problem would only puzzle the user.
        arguments = problem, given, tree.options, replace(supervisor.budget, emit=lambda event: None)
        if missing.any() and (x := supervisor.run(completed, *arguments)) is not None:
            points.append(x)
            if violation:
                supervisor.deliver(Note(f"completed the start, which leaves out {missing.sum()} columns"))
        if not points and (x := supervisor.run(repaired, *arguments)) is not None:
            points.append(x)
            supervisor.deliver(Note(f"the start is infeasible, and was repaired: {violation}"))
    kept = [tree.incumbent.offer_original(x) for x in points]
    if not points:
        supervisor.deliver(Note(f"the start is infeasible, and is not used: {violation}", warning=True))
    elif not any(kept) and tree.gate is not None and tree.gate.rows.n_rows:
        supervisor.deliver(Note("the start breaks a lazy row, and is not used", warning=True))


def given_values(problem: Problem, start: Start | PathLike) -> Floats:
    """The values of a file, a vector or a dict by name or label. NaN marks a column that is left out."""
    if isinstance(start, str | os.PathLike):
        return read_solution(start, problem, np.nan)
    if isinstance(start, Mapping):
        start = _listed(problem, start)
    try:
        x = np.array(start, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("start must hold numbers, as a vector or by column name") from None
    if x.shape != (problem.n_columns,):
        raise InputError(f"start has the shape {x.shape}, but the model has {problem.n_columns} columns")
    if problem.spins:
        x[x == -1] = 0
    x = np.where(np.isnan(x) & (problem.lower == problem.upper), problem.lower, x)
    whole = np.rint(x)
    return np.where(problem.integer & np.isclose(x, whole, rtol=0, atol=INTEGRALITY), whole, x)


def _listed(problem: Problem, values: Mapping[Hashable, float]) -> list[float]:
    columns = columns_by_key(problem)
    x = [np.nan] * problem.n_columns
    for key, value in values.items():
        if key not in columns:
            raise InputError(f"start names {key!r}, which is no column of the model")
        x[columns[key]] = value
    return x
