"""Points and columns as the user sees them: by name or label, and as spins where the model has those."""

from collections.abc import Hashable

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats


def shown_point(problem: Problem, x: Floats) -> Floats:
    return 2 * x - 1 if problem.spins else x


def named_solution(problem: Problem, x: Floats) -> dict[Hashable, float]:
    """The non-zero columns."""
    x, keys = shown_point(problem, x), problem.labels or problem.column_names
    return {keys[j]: float(x[j]) for j in np.flatnonzero(x)}


def columns_by_key(problem: Problem) -> dict[Hashable, int]:
    """Each column under its name and under its label. A label comes before another column's name."""
    columns: dict[Hashable, int] = {name: j for j, name in enumerate(problem.column_names)}
    return columns | {label: j for j, label in enumerate(problem.labels or ())}
