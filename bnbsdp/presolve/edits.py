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
from bnbsdp.model.row_tolerance import VISIBLE_SHARE, is_whole, magnitudes, rounding_error
from bnbsdp.model.tolerances import EPSILON, FEASIBILITY
from bnbsdp.presolve.polynomials import (
    OBJECTIVE,
    ONE,
    PRINTING_NOISE,
    ROUNDING_NOISE,
    UNSEEN_SHARE,
    Terms,
    cancels,
    substituted,
    terms_of,
)
from bnbsdp.presolve.presolved import Presolved, Step
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import kept_rows, selection

DERIVED = np.iinfo(np.int64).min  # the origin of a row that presolve worked out from several others
# A limit has lost digits to cancellation if its error is this many times that of a number of its size.
CANCELLATION = 100
# An integer column this far from 0 is counted from its lower bound, so that its fractions keep their digits.
FAR_FROM_ZERO = 1e5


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
    if ((lower == np.inf) | (upper == -np.inf)).any():
        raise InfeasibleError
    if (crossed := lower > upper).any():
        if (lower - upper > np.maximum(FEASIBILITY, rounding_error(np.abs(upper), 1, problem.integer))).any():
            raise InfeasibleError
        lower[crossed] = upper[crossed] = np.minimum(lower, problem.upper)[crossed]
    if np.array_equal(lower, problem.lower) and np.array_equal(upper, problem.upper):
        return model
    return amend(model, lower=lower, upper=upper)


def drop_rows(model: Presolved, dropped: Bools) -> Presolved:
    if not dropped.any():
        return model
    problem, kept = model.problem, np.flatnonzero(~dropped)
    pair_matrix = kept_rows(problem.pair_matrix, ~dropped)
    used = problem.pair_cost != 0
    used[pair_matrix.indices] = True
    return amend(
        replace(model, rows=model.rows[kept]),
        matrix=kept_rows(problem.matrix, ~dropped),
        row_lower=problem.row_lower[kept],
        row_upper=problem.row_upper[kept],
        row_names=tuple(compress(problem.row_names, (~dropped).tolist())),
        inherited_tolerance=problem.inherited_tolerance[kept[kept < len(problem.inherited_tolerance)]],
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
    replaced = terms.select(~(kept[terms.first] & kept[terms.second]))
    touched[replaced.owner] = True
    changed = substituted(terms.select(touched[terms.owner]), columns, definitions, problem.n_columns)
    changed, cancelled = _without_noise(problem, *changed.summed())
    terms = Terms.joined(terms.select(~touched[terms.owner]), changed)

    fractional = np.zeros(problem.n_columns + 1, dtype=bool)
    fractional[definitions.owner[~is_whole(definitions.weight)]] = True
    inexact = ~is_whole(replaced.weight) | fractional[replaced.first] | fractional[replaced.second]
    error = limit_error(problem, cancelled, _per_row(problem, replaced.owner, inexact) == 0)

    kept = kept[:-1]
    original = definitions.renumbered(model.columns)._replace(owner=model.columns[definitions.owner])
    if factors is not None:
        factors = np.append(model.columns, ONE)[factors]
    return replace(
        model,
        problem=with_terms(problem, terms, kept, error),
        columns=model.columns[kept],
        steps=(*model.steps, Step(rule, model.columns[columns], original, factors)),
    )


def _without_noise(problem: Problem, terms: Terms, size: Floats) -> tuple[Terms, Floats]:
    """The sums that are not noise, and for each row the size of its terms that cancel or are constant."""
    in_row, constant = terms.owner != OBJECTIVE, terms.first == ONE
    farthest = np.append(np.maximum(np.abs(problem.lower), np.abs(problem.upper)), 1.0)[terms.first]
    unseen = UNSEEN_SHARE * np.append(problem.tolerance.base, 0.0)[terms.owner]
    printed = cancels(terms.weight, size, PRINTING_NOISE) & (
        np.abs(terms.weight) * np.minimum(farthest, 1e30) <= unseen
    )
    rounded = np.where(
        in_row, cancels(terms.weight, size, 4 * EPSILON), cancels(terms.weight, size, ROUNDING_NOISE)
    )
    magnitude = np.append(np.maximum(magnitudes(problem.box), 1.0), 1.0)[terms.first]
    lost = np.where(constant, size, size - np.abs(terms.weight)) * magnitude
    return terms.select(~(printed | rounded)), _per_row(problem, terms.owner, lost)


def _per_row(problem: Problem, owner: Ints, values: Floats | Bools) -> Floats:
    return np.bincount(owner + 1, values, problem.n_rows + 1)[1:].astype(float)


def limit_error(problem: Problem, size: Floats, whole: Bools) -> Floats:
    """The rounding error of each row's limits once terms of this size, whole where marked, leave the row.

    It is half of what the final check allows for these terms, so that a point on a widened limit passes.
    """
    lengths = np.diff(problem.matrix.indptr) + np.diff(problem.pair_matrix.indptr)
    return (
        rounding_error(size, lengths, whole & is_whole(problem.row_lower) & is_whole(problem.row_upper)) / 2
    )


def moved_limits(problem: Problem, offsets: Floats, error: Floats | float) -> dict[str, Any]:
    """The fields of the problem that change when each row's limits fall by an offset with this error.

    A row that is left with small terms cannot tell that it had large ones. So it keeps its tolerance, and its
    limits move apart by an error that an LP would notice.
    """
    tolerance = problem.tolerance
    noise = np.minimum(ROUNDING_NOISE * np.abs(offsets), VISIBLE_SHARE * tolerance.base)
    lower, upper = (
        np.where(np.abs(moved) <= noise, 0.0, moved)
        for moved in (problem.row_lower - offsets, problem.row_upper - offsets)
    )

    def widening(limit: Floats) -> Floats:
        lost = error > np.maximum(VISIBLE_SHARE * tolerance.base, CANCELLATION * EPSILON * np.abs(limit))
        return np.where(lost, error, 0.0)

    return {
        "row_lower": lower - widening(lower),
        "row_upper": upper + widening(upper),
        "inherited_tolerance": np.maximum(tolerance.least, error),
    }


def fix(model: Presolved, rule: str, columns: Ints, values: Floats | float) -> Presolved:
    if not len(columns):
        return model
    values = np.broadcast_to(values, len(columns))
    return substitute(model, rule, columns, Terms.of(columns, ONE, ONE, values).select(values != 0))


def tie(model: Presolved, rule: str, tied: dict[int, tuple[int, bool]]) -> Presolved:
    """Substitute x_i = x_j, or x_i = 1 - x_j if opposite, for each item i: (j, opposite)."""
    if not tied:
        return model
    columns = np.array(list(tied), dtype=int)
    partner, opposite = np.array(list(tied.values()), dtype=int).reshape(-1, 2).T
    terms = Terms.joined(
        Terms.of(columns, partner, ONE, 1 - 2 * opposite), Terms.of(columns, ONE, ONE, opposite)
    )
    return substitute(model, rule, columns, terms.select(terms.weight != 0))


def with_terms(problem: Problem, terms: Terms, kept: Bools, error: Floats | float = 0.0) -> Problem:
    """The problem on the `kept` columns whose objective and rows are the merged `terms`.

    `error` is the rounding error that each row's terms carry.
    """
    owner, first, second, weight = terms.renumbered(np.cumsum(kept) - 1)
    n, m = int(kept.sum()), problem.n_rows
    constant, product = first == ONE, second != ONE
    linear = ~constant & ~product
    costs, entries = linear & (owner == OBJECTIVE), linear & (owner != OBJECTIVE)
    offsets = np.bincount(owner[constant] + 1, weight[constant], m + 1).astype(float)
    return assemble(
        np.bincount(first[costs], weight[costs], n),
        sparse.coo_array((weight[entries], (owner[entries], first[entries])), shape=(m, n)),
        **moved_limits(problem, offsets[1:], error),
        lower=problem.lower[kept],
        upper=problem.upper[kept],
        integer=problem.integer[kept],
        products=(owner[product], first[product], second[product], weight[product]),
        column_names=tuple(compress(problem.column_names, kept.tolist())),
        row_names=problem.row_names,
        constant=float(offsets[0]),
        name=problem.name,
    )


def shift(model: Presolved, columns: Ints) -> Presolved:
    """Count these columns, which stand in no product, from their lower bounds."""
    if not len(columns):
        return model
    problem, original = model.problem, model.columns[columns]
    origin = np.zeros(problem.n_columns)
    origin[columns] = problem.lower[columns]
    terms = Terms.joined(Terms.of(original, original, ONE, 1), Terms.of(original, ONE, ONE, origin[columns]))
    entries = model.entries
    moved = entries.value * origin[entries.column]
    whole = entries.per_row((moved != 0) & ~is_whole(entries.value)) == 0
    error = limit_error(problem, entries.per_row(np.abs(moved)), whole)
    return amend(
        replace(model, steps=(*model.steps, Step("shift", original, terms))),
        lower=problem.lower - origin,
        upper=problem.upper - origin,
        **moved_limits(problem, entries.per_row(moved), error),
        constant=problem.constant + float(problem.cost @ origin),
    )


def normalise_columns(model: Presolved) -> Presolved:
    """Round integer bounds, remove fixed columns, and shift integer columns with two values or far from 0."""
    model = narrow(model, model.problem.lower, model.problem.upper)
    problem = model.problem
    fixed = np.flatnonzero(problem.lower == problem.upper)
    model = fix(model, "fixed", fixed, problem.lower[fixed])
    problem = model.problem
    two_values = problem.integer & (problem.upper - problem.lower == 1)
    near_lower = problem.upper - problem.lower < FAR_FROM_ZERO
    far = problem.integer & (
        (problem.lower > FAR_FROM_ZERO) | ((problem.upper < -FAR_FROM_ZERO) & near_lower)
    )
    return shift(model, np.flatnonzero((two_values | far) & (problem.lower != 0)))
