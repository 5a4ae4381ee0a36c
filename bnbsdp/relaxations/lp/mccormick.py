"""McCormick's linearisation of the products of binary columns."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.problem import Problem


def linearise(problem: Problem) -> Problem:
    """The model with a continuous column p in [0, 1] for each product x_i x_j, after its own columns.

    After the model's own rows come p <= x_i and then p <= x_j for the products that something pushes
    up, and last p >= x_i + x_j - 1 for those that something pushes down. The rows left out could not
    bind, so the relaxation is as strong as with all three.
    """
    n, count = problem.n_columns, len(problem.pairs)
    if not count:
        return problem
    in_rows = np.bincount(problem.pair_matrix.indices, minlength=count) > 0
    up = np.flatnonzero(in_rows | (problem.sign * problem.pair_cost < 0))
    down = np.flatnonzero(in_rows | (problem.sign * problem.pair_cost > 0))
    unit = sparse.eye_array(n + count, format="csr")
    first, second, product = unit[problem.pairs[:, 0]], unit[problem.pairs[:, 1]], unit[n:]
    links = [(product - first)[up], (product - second)[up], (first + second - product)[down]]
    n_links = 2 * len(up) + len(down)
    return replace(
        problem,
        cost=np.concatenate([problem.cost, problem.pair_cost]),
        matrix=canonical(sparse.vstack([sparse.hstack([problem.matrix, problem.pair_matrix]), *links])),
        row_lower=np.concatenate([problem.row_lower, np.full(n_links, -np.inf)]),
        row_upper=np.concatenate([problem.row_upper, np.zeros(2 * len(up)), np.ones(len(down))]),
        lower=np.concatenate([problem.lower, np.zeros(count)]),
        upper=np.concatenate([problem.upper, np.ones(count)]),
        integer=np.concatenate([problem.integer, np.zeros(count, bool)]),
        pairs=problem.pairs[:0],
        pair_cost=problem.pair_cost[:0],
        pair_matrix=canonical((problem.n_rows + n_links, 0)),
        column_names=(*problem.column_names, *(f"product{k}" for k in range(count))),
        row_names=(*problem.row_names, *(f"mccormick{k}" for k in range(n_links))),
        labels=None,
    )
