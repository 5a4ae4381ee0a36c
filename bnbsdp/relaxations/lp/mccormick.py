"""McCormick's linearisation of the products of binary columns."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Bools, Floats


def linearise(problem: Problem) -> Problem:
    """The model with a continuous column p in [0, 1] for each product x_i x_j, after its own columns.

    After the model's own rows come p <= x_i and then p <= x_j for the products that something pushes
    up, and last p >= x_i + x_j - 1 for those that something pushes down. The rows left out could not
    bind, so the relaxation is as strong as with all three.
    """
    n, count = problem.n_columns, len(problem.pairs)
    if not count:
        return problem
    up, down = map(np.flatnonzero, pushed_products(problem))
    unit = sparse.eye_array(n + count, format="csr")
    first, second, product = unit[problem.pairs[:, 0]], unit[problem.pairs[:, 1]], unit[n:]
    links = [(product - first)[up], (product - second)[up], (first + second - product)[down]]
    limits = np.repeat([0.0, 1.0], [2 * len(up), len(down)])
    rows = sparse.hstack([problem.matrix, problem.pair_matrix])
    return with_product_columns(problem, rows, sparse.vstack(links), limits, "product")


def pushed_products(problem: Problem) -> tuple[Bools, Bools]:
    """The products that their cost or a row may push up, and those that may be pushed down."""
    in_rows = np.bincount(problem.pair_matrix.indices, minlength=len(problem.pairs)) > 0
    cost = problem.sign * problem.pair_cost
    return in_rows | (cost < 0), in_rows | (cost > 0)


def with_product_columns(
    problem: Problem,
    rows: sparse.sparray,
    links: sparse.sparray,
    limits: Floats,
    name: str,
    slip: Floats | float = 0.0,
) -> Problem:
    """A linear model with a column in [0, 1] for each product, which has the product's cost.

    `rows` replace the model's own, whose limits widen by `slip`. After them come links <= limits.
    """
    count = len(problem.pairs)
    return replace(
        problem,
        cost=np.concatenate([problem.cost, problem.pair_cost]),
        matrix=canonical(sparse.vstack([rows, links])),
        row_lower=np.concatenate([problem.row_lower - slip, np.full(len(limits), -np.inf)]),
        row_upper=np.concatenate([problem.row_upper + slip, limits]),
        lower=np.concatenate([problem.lower, np.zeros(count)]),
        upper=np.concatenate([problem.upper, np.ones(count)]),
        integer=np.concatenate([problem.integer, np.zeros(count, bool)]),
        pairs=problem.pairs[:0],
        pair_cost=problem.pair_cost[:0],
        pair_matrix=canonical((problem.n_rows + len(limits), 0)),
        column_names=(*problem.column_names, *(name,) * count),
        row_names=(*problem.row_names, *("mccormick",) * len(limits)),
        labels=None,
    )
