"""Quadratic rows that follow from a model's other rows, as those of Sherali and Adams's RLT do.

Each test gives a range that a row's activity has at every feasible point. None of them is complete.
"""

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_edits import without_rows
from bnbsdp.model.row_tolerance import VISIBLE_SHARE
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.presolve.reductions.whole_rows import truth_tables
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows

# No array of a test holds more numbers than this.
MOST_CELLS = 2e7
# Fitting takes the cube of the number of columns, and tries the squares of this many inequalities.
MOST_FITTED_COLUMNS, MOST_SQUARES = 1000, 50
# Two vectors are parallel if the square of their cosine is this close to 1.
PARALLEL = 1e-9


def implied_rows(rows: Problem, base: Problem, budget: Budget, by_fitting: bool = True) -> Bools:
    """Which of `rows` hold at every point of `base`, a model with the same columns.

    Fitting rests on random points. It suits a caller for whom a false yes only relaxes the model.
    """
    entries = Entries(rows)
    implied = _within(rows, entries.extreme(-1), entries.extreme(+1))
    columns, excluded = truth_tables(rows, ~implied & (entries.per_row(~rows.binary[entries.column]) == 0))
    implied |= (columns >= 0).any(axis=1) & ~excluded.any(axis=1)
    for test in (_by_common_factor, _by_fitting) if by_fitting else (_by_common_factor,):
        left = ~implied & rows.quadratic_rows
        if left.any() and not budget.exhausted:
            rest = without_rows(rows, np.flatnonzero(~left))
            implied[left] = _within(rest, *test(rest, base, budget))
    return implied


def _within(rows: Problem, least: Floats, most: Floats) -> Bools:
    slack = VISIBLE_SHARE * rows.tolerance.base
    return (least >= rows.row_lower - slack) & (most <= rows.row_upper + slack)


def _by_common_factor(rows: Problem, base: Problem, budget: Budget) -> tuple[Floats, Floats]:
    """A row whose products share a factor is linear once that is 0 or 1.

    Propagation fixes what follows from that, and the rest is compared with multiples of the linear rows.
    """
    least, most = np.full(rows.n_rows, -np.inf), np.full(rows.n_rows, np.inf)
    stars, centre, partners = _stars(rows)
    centres, place = np.unique(centre, return_inverse=True)
    if not len(stars) or 2 * len(centres) * rows.n_columns > MOST_CELLS:
        return least, most
    propagator, boxes = Propagator(base), []
    for j in centres.tolist():
        for value in (0.0, 1.0):
            boxes.append(propagator.propagate(base.box.narrowed(j, value, value), j))
            budget.spend(propagator.work)
    lower, upper = (
        np.array([getattr(box or base.box, side) for box in boxes]) for side in ("lower", "upper")
    )
    cases = canonical(sparse.vstack([rows.matrix[stars], rows.matrix[stars] + partners]))
    box_of = np.append(2 * place, 2 * place + 1)

    def ranges(matrix: sparse.csr_array, box: Ints) -> Floats:
        row = entry_rows(matrix)
        ends = np.sort([matrix.data * bound[box[row], matrix.indices] for bound in (lower, upper)], axis=0)
        return np.array([np.bincount(row, end, len(box)) for end in ends], dtype=float)

    low, high = ranges(cases, box_of)
    linear = without_rows(base, np.flatnonzero(base.quadratic_rows))
    free = cases.copy()
    free.data *= (lower < upper)[box_of[entry_rows(cases)], cases.indices]
    case, row, multiple = _parallel_parts(canonical(free), linear.matrix)
    rest = ranges(canonical(cases[case] - sparse.diags_array(multiple) @ linear.matrix[row]), box_of[case])
    limits = np.sort([multiple * linear.row_lower[row], multiple * linear.row_upper[row]], axis=0)
    np.maximum.at(low, case, limits[0] + rest[0])
    np.minimum.at(high, case, limits[1] + rest[1])
    impossible = np.array([box is None for box in boxes])[box_of]
    low[impossible], high[impossible] = np.inf, -np.inf
    least[stars], most[stars] = low.reshape(2, -1).min(axis=0), high.reshape(2, -1).max(axis=0)
    return least, most


def _stars(rows: Problem) -> tuple[Ints, Ints, sparse.csr_array]:
    """The rows whose products share a factor, that factor, and the weights of the other factors."""
    paired, row = rows.pair_matrix, entry_rows(rows.pair_matrix)
    ends, centre = rows.pairs[paired.indices], np.full(rows.n_rows, -1)
    for guess in ends[paired.indptr[:-1]].T:
        shared = np.bincount(row, (ends != guess[row, None]).all(axis=1), rows.n_rows) == 0
        centre[shared] = guess[shared]
    stars, own = np.flatnonzero(centre >= 0), centre[row] >= 0
    others = (ends.sum(axis=1) - centre[row])[own]
    return stars, centre[stars], canonical((paired.data[own], (row[own], others)), rows.matrix.shape)[stars]


def _parallel_parts(forms: sparse.csr_array, matrix: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    """Each form and row where the form is a multiple of the row's part in its columns, and the multiple."""
    meetings = np.bincount(matrix.indices, minlength=matrix.shape[1])[forms.indices].sum()
    dots = canonical(forms @ matrix.T if meetings <= MOST_CELLS else (0, 0))
    form, row = entry_rows(dots), dots.indices
    if not len(form):
        return form, row, dots.data
    squares = canonical(abs(forms.sign()) @ matrix.power(2).T)[form, row]
    parallel = dots.data**2 >= (1 - PARALLEL) * squares * forms.power(2).sum(axis=1)[form]
    parallel &= np.cumsum(parallel * np.diff(matrix.indptr)[row]) <= MOST_CELLS
    return form[parallel], row[parallel], (dots.data / squares)[parallel]


def _by_fitting(rows: Problem, base: Problem, budget: Budget) -> tuple[Floats, Floats]:
    """Where the equalities hold, a row may be a constant, plus multiples of x^2 - x for the binary columns,
    plus a parabola in the activity of each inequality. Least squares on random real points finds that out.
    """
    least, most = np.full(rows.n_rows, -np.inf), np.full(rows.n_rows, np.inf)
    entries, n = Entries(base), base.n_columns
    equalities = np.flatnonzero(entries.equalities & ~base.quadratic_rows)
    others = np.flatnonzero(entries.binary_rows & ~entries.equalities)
    others = others[np.argsort(-entries.row_length[others], kind="stable")[:MOST_SQUARES]]
    count = 2 * (n + 2 * len(others)) + 10
    if n > MOST_FITTED_COLUMNS or count * max(len(equalities), rows.n_rows) > MOST_CELLS:
        return least, most
    budget.spend(1e-9 * count * (n**2 + 10 * len(rows.pairs) + rows.pair_matrix.nnz))
    points = np.random.default_rng(0).random((n, count))
    if len(equalities):
        matrix = base.matrix[equalities].toarray()
        size = np.abs(matrix).max(axis=1, keepdims=True, initial=1e-300)
        points -= np.linalg.lstsq(matrix / size, (matrix @ points - base.row_upper[equalities, None]) / size)[
            0
        ]
    activity = np.array([rows.activity(point) for point in points.T])

    start = np.maximum(base.row_lower, entries.extreme(-1))[others]
    width = np.maximum(np.minimum(base.row_upper, entries.extreme(+1))[others] - start, 1e-9)
    # Each inequality's activity is scaled to lie between 0 and 1.
    shares = ((base.matrix[others] @ points).T - start) / width
    for used in (shares[:, :0], shares):
        basis = np.column_stack([np.ones(count), used, used**2, (points**2 - points)[base.binary].T])
        fit = np.linalg.lstsq(basis, activity)[0]
        exact = np.abs(basis @ fit - activity).max(axis=0) <= VISIBLE_SHARE * rows.tolerance.base
        slope, bend = fit[1 : 1 + 2 * used.shape[1]].reshape(2, -1, rows.n_rows)
        vertex = np.clip(-slope / np.where(bend == 0, 1, 2 * bend), 0, 1)
        values = np.array([0 * slope, slope + bend, vertex * (slope + bend * vertex)])
        least = np.where(exact, np.maximum(least, fit[0] + values.min(axis=0).sum(axis=0)), least)
        most = np.where(exact, np.minimum(most, fit[0] + values.max(axis=0).sum(axis=0)), most)
    return least, most
