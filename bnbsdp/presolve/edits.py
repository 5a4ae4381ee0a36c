"""The changes that reductions are made of. Each returns its argument itself if there is nothing to do."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble
from bnbsdp.model.integrality import rounded_inwards
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import with_rows
from bnbsdp.model.tolerances import FEASIBILITY
from bnbsdp.presolve.polynomials import (
    OBJECTIVE,
    OBJECTIVE_NOISE,
    ONE,
    ROW_NOISE,
    Terms,
    substituted,
    terms_of,
)
from bnbsdp.presolve.presolved import Presolved, Step
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import selection

DERIVED = np.iinfo(np.int64).min  # the origin of a row that presolve worked out from several others


class InfeasibleError(Exception):
    """A reduction has found that the model has no feasible point."""


def amend(model: Presolved, **fields: Any) -> Presolved:
    """Replace fields of the problem, keeping its rows and columns."""
    return replace(model, problem=replace(model.problem, **fields))


def narrow(model: Presolved, lower: Floats, upper: Floats) -> Presolved:
    """Intersect the columns' bounds with these, and round those of integer columns inwards."""
    problem = model.problem
    lower, upper = np.maximum(problem.lower, lower), np.minimum(problem.upper, upper)
    lower, upper = rounded_inwards(lower, upper, problem.integer)
    if ((lower > upper + FEASIBILITY) | (lower == np.inf) | (upper == -np.inf)).any():
        raise InfeasibleError
    crossed = lower > upper
    lower[crossed] = upper[crossed] = np.minimum(lower, problem.upper)[crossed]
    if np.array_equal(lower, problem.lower) and np.array_equal(upper, problem.upper):
        return model
    return amend(model, lower=lower, upper=upper)


def drop_rows(model: Presolved, dropped: Bools) -> Presolved:
    if not dropped.any():
        return model
    problem, kept = model.problem, np.flatnonzero(~dropped)
    pair_matrix = problem.pair_matrix[kept]
    used = problem.pair_cost != 0
    used[pair_matrix.indices] = True
    return amend(
        replace(model, rows=model.rows[kept]),
        matrix=problem.matrix[kept],
        row_lower=problem.row_lower[kept],
        row_upper=problem.row_upper[kept],
        row_names=tuple(compress(problem.row_names, (~dropped).tolist())),
        pairs=problem.pairs[used],
        pair_cost=problem.pair_cost[used],
        pair_matrix=pair_matrix if used.all() else pair_matrix[:, used],
    )


def add_rows(
    model: Presolved,
    matrix: sparse.csr_array,
    lower: Floats | float,
    upper: Floats | float,
    names: list[str],
    origins: Ints | int = DERIVED,
) -> Presolved:
    """Append linear rows."""
    if not names:
        return model
    rows = np.append(model.rows, np.broadcast_to(origins, len(names)))
    return replace(model, problem=with_rows(model.problem, matrix, upper, lower, names), rows=rows)


def bounds_as_rows(model: Presolved, columns: Ints, lower: Floats, upper: Floats) -> Presolved:
    """Add the rows lower <= x[columns] <= upper that limit anything, so that they outlive the columns."""
    limited = np.isfinite(lower) | np.isfinite(upper)
    columns, problem = columns[limited], model.problem
    matrix = selection(columns, problem.n_columns)
    names = [f"bounds of {problem.column_names[j]}" for j in columns]
    return add_rows(model, matrix, lower[limited], upper[limited], names, -1 - model.columns[columns])


def substitute(
    model: Presolved, rule: str, columns: Ints, definitions: Terms, factors: Ints | None = None
) -> Presolved:
    """Replace each of `columns` by the polynomial that it owns, and forget its bounds and integrality."""
    if not len(columns):
        return model
    problem = model.problem
    kept = np.ones(problem.n_columns + 1, dtype=bool)
    kept[columns] = False
    terms = terms_of(problem)
    # Sorting is the costly part, so only the rows that change are merged anew.
    touched = np.zeros(problem.n_rows + 1, dtype=bool)
    touched[terms.owner[~(kept[terms.first] & kept[terms.second])]] = True
    changed = substituted(terms.select(touched[terms.owner]), columns, definitions, problem.n_columns)
    noise = np.append(np.full(problem.n_rows, ROW_NOISE), OBJECTIVE_NOISE)
    terms = Terms.joined(terms.select(~touched[terms.owner]), changed.merged(noise))

    kept = kept[:-1]
    original = definitions.renumbered(model.columns)._replace(owner=model.columns[definitions.owner])
    if factors is not None:
        factors = np.append(model.columns, ONE)[factors]
    return replace(
        model,
        problem=with_terms(problem, terms, kept),
        columns=model.columns[kept],
        steps=(*model.steps, Step(rule, model.columns[columns], original, factors)),
    )


def fix(model: Presolved, rule: str, columns: Ints, values: Floats | float) -> Presolved:
    values = np.broadcast_to(values, len(columns))
    return substitute(model, rule, columns, Terms.of(columns, ONE, ONE, values).select(values != 0))


def tie(model: Presolved, rule: str, tied: dict[int, tuple[int, bool]]) -> Presolved:
    """Substitute x_i = x_j, or x_i = 1 - x_j if opposite, for each item i: (j, opposite)."""
    columns = np.array(list(tied), dtype=int)
    partner, opposite = np.array(list(tied.values()), dtype=int).reshape(-1, 2).T
    terms = Terms.joined(
        Terms.of(columns, partner, ONE, 1 - 2 * opposite), Terms.of(columns, ONE, ONE, opposite)
    )
    return substitute(model, rule, columns, terms.select(terms.weight != 0))


def with_terms(problem: Problem, terms: Terms, kept: Bools) -> Problem:
    """The problem on the `kept` columns whose objective and rows are the merged `terms`."""
    owner, first, second, weight = terms.renumbered(np.cumsum(kept) - 1)
    n, m = int(kept.sum()), problem.n_rows
    constant, product = first == ONE, second != ONE
    linear = ~constant & ~product
    costs, entries = linear & (owner == OBJECTIVE), linear & (owner != OBJECTIVE)
    offsets = np.bincount(owner[constant] + 1, weight[constant], m + 1).astype(float)
    return assemble(
        np.bincount(first[costs], weight[costs], n),
        sparse.coo_array((weight[entries], (owner[entries], first[entries])), shape=(m, n)),
        _moved(problem.row_lower, offsets[1:]),
        _moved(problem.row_upper, offsets[1:]),
        lower=problem.lower[kept],
        upper=problem.upper[kept],
        integer=problem.integer[kept],
        products=(owner[product], first[product], second[product], weight[product]),
        column_names=tuple(compress(problem.column_names, kept.tolist())),
        row_names=problem.row_names,
        constant=float(offsets[0]),
        name=problem.name,
    )


def _moved(limits: Floats, offsets: Floats) -> Floats:
    """limits - offsets, and zero where they cancel but for rounding."""
    moved = limits - offsets
    return np.where(np.abs(moved) <= OBJECTIVE_NOISE * np.abs(offsets), 0.0, moved)


def shift(model: Presolved, columns: Ints) -> Presolved:
    """Count these columns, which stand in no product, from their lower bounds."""
    if not len(columns):
        return model
    problem, original = model.problem, model.columns[columns]
    origin = np.zeros(problem.n_columns)
    origin[columns] = problem.lower[columns]
    terms = Terms.joined(Terms.of(original, original, ONE, 1), Terms.of(original, ONE, ONE, origin[columns]))
    offsets = problem.matrix @ origin
    return amend(
        replace(model, steps=(*model.steps, Step("shift", original, terms))),
        lower=problem.lower - origin,
        upper=problem.upper - origin,
        row_lower=_moved(problem.row_lower, offsets),
        row_upper=_moved(problem.row_upper, offsets),
        constant=problem.constant + float(problem.cost @ origin),
    )


def normalise_columns(model: Presolved) -> Presolved:
    """Round integer bounds, remove fixed columns, and make integer columns with two values binary."""
    model = narrow(model, model.problem.lower, model.problem.upper)
    problem = model.problem
    fixed = np.flatnonzero(problem.lower == problem.upper)
    model = fix(model, "fixed", fixed, problem.lower[fixed])
    problem = model.problem
    two_values = problem.integer & (problem.upper - problem.lower == 1)
    return shift(model, np.flatnonzero(two_values & (problem.lower != 0)))
