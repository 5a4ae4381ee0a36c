"""Independent truth for the tests: enumeration, scipy, and seeded random 0-1 models to run them on."""

import numpy as np
from scipy.optimize import milp

from bnbsdp.model.assembly import assemble


def binary_points(size):
    """Row k holds the binary digits of k."""
    return ((np.arange(2**size)[:, None] >> np.arange(size)) & 1).astype(float)


def feasible_points(problem, box=None):
    """Every feasible 0-1 point in the box, as rows, and the objective of each."""
    box = box or problem.box
    free = np.flatnonzero(box.lower < box.upper)
    points = np.tile(box.lower, (2 ** len(free), 1))
    points[:, free] = binary_points(len(free))
    products = points[:, problem.pairs[:, 0]] * points[:, problem.pairs[:, 1]]
    activity = points @ problem.matrix.toarray().T + products @ problem.pair_matrix.toarray().T
    excess = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
    feasible = (excess <= problem.row_tolerance).all(axis=1)
    values = problem.constant + points @ problem.cost + products @ problem.pair_cost
    return points[feasible], values[feasible]


def optimum(problem, box=None):
    """The optimal value by enumeration, or None if there is no feasible point."""
    _, values = feasible_points(problem, box)
    return problem.sign * float((problem.sign * values).min()) if len(values) else None


def milp_point(problem):
    """An optimal point of a linear model, by scipy."""
    rows, bounds = (problem.matrix, problem.row_lower, problem.row_upper), (problem.lower, problem.upper)
    return milp(problem.sign * problem.cost, constraints=rows, integrality=problem.integer, bounds=bounds).x


def random_model(seed, columns=None, quadratic=None):
    """Equalities, ranges, conflicts, rows scaled from 1e-2 to 1e4, real or whole costs; some infeasible."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(0, 13)) if columns is None else columns
    quadratic = rng.random() < 0.5 if quadratic is None else quadratic
    m = int(rng.integers(0, 7))
    whole = rng.random() < 0.6

    def costs(size):
        return rng.integers(-20, 21, size).astype(float) if whole else rng.normal(0, 10, size)

    planted = rng.integers(0, 2, n)
    i, j = np.triu_indices(n, 1)
    matrix, lower, upper = np.zeros((m, n)), np.full(m, -np.inf), np.full(m, np.inf)
    terms = np.zeros((m + 1, len(i)))
    if quadratic:
        terms[0] = costs(len(i)) * (rng.random(len(i)) < rng.uniform(0.2, 1))
    for row in range(m):
        support = rng.random(n) < rng.choice([2.5 / max(n, 1), 0.5, 1.0])
        coefficients = rng.integers(*[(1, 2), (1, 12), (-9, 10)][rng.integers(3)], n)
        scale = 10.0 ** rng.integers(-2, 5) if rng.random() < 0.4 else 1.0
        matrix[row] = scale * coefficients * support
        if quadratic and rng.random() < 0.2:
            terms[row + 1] = scale * rng.integers(-5, 6, len(i)) * (rng.random(len(i)) < 0.3)
        point = planted if rng.random() < 0.9 else rng.integers(0, 2, n)
        level = matrix[row] @ point + terms[row + 1] @ (point[i] * point[j])
        below, above = level - scale * rng.integers(0, 3), level + scale * rng.integers(0, 3)
        odd = level + scale * (rng.random() < 0.15)
        kinds = [(-np.inf, above), (below, np.inf), (below, above), (odd, odd)]
        lower[row], upper[row] = kinds[rng.choice(4, p=[0.35, 0.3, 0.15, 0.2])]
    rows, pairs = np.nonzero(terms)
    return assemble(
        costs(n),
        matrix,
        lower,
        upper,
        products=(rows - 1, i[pairs], j[pairs], terms[rows, pairs]),
        sense=("min", "max")[rng.integers(2)],
        constant=float(rng.integers(-5, 6)),
    )
