"""Columns that stand for a binary column times a sum, after Glover and after Kaufman and Broeckx.

Let the cost and the other rows push w down against affine bounds over binary columns. If, for each value v of
one binary x, one bound L_v is at least every other over the whole box, then w = (1 - x) L_0 + x L_1. With too
small a big-M no bound dominates, and w stays. A column that is pushed up is the mirror image.
"""

from typing import NamedTuple

import numpy as np

from bnbsdp.model.row_tolerance import is_whole, rounding_error
from bnbsdp.presolve.edits import bounds_as_rows, drop_rows, substitute
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.polynomials import ONE, PRINTING_NOISE, Terms, snapped
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import spans


class Limits(NamedTuple):
    """Affine functions offset[k] + slope[k] . x[support]; the last one is the column's own bound."""

    offset: Floats
    slope: Floats


class Sum(NamedTuple):
    """A recovered column, the rows that it no longer needs, and the bounds that it still does."""

    column: int
    switch: int
    terms: Terms
    redundant_rows: Ints
    lower: float
    upper: float


def recover_summed_products(model: Presolved, budget: Budget) -> Presolved:
    problem, entries = model.problem, model.entries
    if problem.binary.all():
        return model
    alone = entries.per_row(~problem.binary[entries.column]) == 1
    own = (
        ~problem.binary[entries.column] & (alone & ~problem.quadratic_rows & ~entries.imprecise)[entries.row]
    )
    own_entries = np.flatnonzero(own)[np.argsort(entries.column[own], kind="stable")]
    counts = entries.per_column(own).astype(int)
    ends = np.cumsum(counts)
    direction = np.zeros(problem.n_columns, dtype=int)
    for way in (1, -1):
        direction[(way * problem.cost <= 0) & (entries.per_column(entries.blocks(way) & ~own) == 0)] = way

    sums: list[Sum] = []
    candidates = np.flatnonzero((direction != 0) & (counts > 0) & (counts <= model.parameters.summed_rows))
    for tried, w in enumerate(candidates.tolist()):
        if budget.exhausted or tried > 2 * len(sums) + model.parameters.summed_patience:
            break
        budget.spend(2e-4)
        if found := _as_sum(entries, w, own_entries[ends[w] - counts[w] : ends[w]], direction[w]):
            sums.append(found)
    if not sums:
        return model
    columns, switches, terms, redundant, lower, upper = zip(*sums, strict=True)
    model = drop_rows(model, np.isin(np.arange(problem.n_rows), np.concatenate(redundant)))
    model = bounds_as_rows(model, np.array(columns), np.array(lower), np.array(upper))
    definitions = Terms.joined(*terms).merged()
    return substitute(model, "sum", np.array(columns), definitions, np.array(switches)[:, None])


def _as_sum(entries: Entries, w: int, own: Ints, direction: int) -> Sum | None:
    """The column `w`, pushed in `direction` against the rows of its entries `own`, as a sum of products."""
    problem = entries.problem
    support, floors, ceilings = _limits(entries, w, own, direction)
    real = np.flatnonzero(np.isfinite(floors.offset))
    if not len(real):
        return None
    unseen = float(np.min(problem.tolerance.base[entries.row[own]] / np.abs(entries.value[own]))) / 2
    dominant = np.asarray(
        _at_least(Limits(floors.offset[real], floors.slope[real]), floors, unseen).all(axis=2)
    )
    switches = np.flatnonzero(dominant.any(axis=1).all(axis=0))
    if not len(switches):
        return None
    x = switches[0]
    active = real[dominant[:, :, x].argmax(axis=1)]
    winners = Limits(floors.offset[active], floors.slope[active])
    offset, slope = -direction * winners.offset, -direction * winners.slope
    if problem.integer[w] and ((offset % 1).any() or (slope % 1).any()):
        return None
    terms = Terms.joined(
        Terms.of(w, [ONE, support[x], support[x]], ONE, [offset[0], offset[1], -offset[0]]),
        Terms.of(w, support, [[ONE], [support[x]], [support[x]]], [slope[0], slope[1], -slope[0]]),
    )
    harmless = np.asarray(_at_least(ceilings, winners, unseen)[(0, 1), :, (0, 1), x].all(axis=0))
    lower = problem.lower[w] if direction > 0 and not harmless[-1] else -np.inf
    upper = problem.upper[w] if direction < 0 and not harmless[-1] else np.inf
    return Sum(w, support[x], terms, entries.row[own][harmless[:-1]], lower, upper)


def _limits(entries: Entries, w: int, own: Ints, direction: int) -> tuple[Ints, Limits, Limits]:
    """The other columns of w's rows, and the lower and upper limits that they put on -direction * w."""
    problem, rows = entries.problem, entries.row[own]
    which, at = spans(problem.matrix.indptr[rows], entries.row_length[rows])
    support, place = np.unique(entries.column[at], return_inverse=True)
    slope = np.zeros((len(rows) + 1, len(support)))
    scale = -direction * entries.value[own]
    slope[which, place] = snapped(-entries.value[at] / scale[which])
    limits = np.sort([problem.row_lower[rows] / scale, problem.row_upper[rows] / scale], axis=0)
    bounds = np.sort([[-direction * problem.lower[w]], [-direction * problem.upper[w]]], axis=0)
    floor, ceiling = snapped(np.hstack([limits, bounds]))
    slope = slope[:, support != w]
    return support[support != w], Limits(floor, slope), Limits(ceiling, slope)


def _at_least(upper: Limits, lower: Limits, unseen: float) -> Bools:
    """[v, a, b, j]: whether upper[a] >= lower[b] at every 0-1 point whose j-th column is v.

    A shortfall is forgiven if it is rounding error, or comes from printed digits and is at most `unseen`.
    """
    offset = upper.offset[:, None] - lower.offset
    slope = upper.slope[:, None] - lower.slope
    loss = np.minimum(slope, 0)
    least_of_rest = (offset + loss.sum(axis=2))[:, :, None] - loss
    size = np.abs(slope).sum(axis=2, keepdims=True)
    # Column j carries the big-M, which may be far larger than the sum and must not blur it.
    noise = np.minimum(PRINTING_NOISE * (size - np.abs(slope)), unseen)
    whole = is_whole(slope).all(axis=2, keepdims=True) & is_whole(np.nan_to_num(offset))[:, :, None]
    noise = noise + rounding_error(2 * size, slope.shape[2], whole)
    return np.stack([least_of_rest, least_of_rest + slope]) >= -noise
