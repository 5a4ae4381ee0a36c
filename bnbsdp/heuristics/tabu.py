"""Tabu search over flips and swaps, for a model of binary columns with linear or quadratic rows."""

from typing import NamedTuple

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import starts_of
from bnbsdp.util.kernels import I64, fast_kernel, inner_kernel

# Stands for a missing limit, since the kernel must see no infinity.
_HUGE = 1e100


class _Layout(NamedTuple):
    """The objective as row 0, and the rows below it; an entry is a column's slope in a row at the current x.

    Flipping the column of an entry changes the slopes of its partners in that row: these are its links.
    """

    row_starts: Ints
    columns: Ints  # of each entry
    column_starts: Ints
    column_entries: Ints  # each column's entries, the objective's first
    rows: Ints  # of each entry
    link_starts: Ints
    link_entries: Ints
    link_weights: Floats
    lower: Floats
    upper: Floats
    slopes: Floats  # at x = 0


class TabuSearch:
    """Each move flips the best column that was not flipped lately, with broken rows at a penalty.

    From an infeasible point only repairing flips are open, so a flip and its repair make a swap. The penalty
    rises while the search is outside the feasible set, and falls while it is inside.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._layout = _lay_out(problem)
        per_row = np.diff(self._layout.row_starts)[1:].astype(float)
        touched = (2 * per_row @ per_row + len(self._layout.link_entries)) / max(problem.n_columns, 1)
        self.move_work = 2e-8 + 1.5e-9 * (problem.n_columns + touched)
        self.start_work = 2e-8 + 6e-9 * (len(self._layout.columns) + len(self._layout.link_entries))

    def improve(
        self, x: Floats, moves: int, rng: np.random.Generator, box: Box | None = None
    ) -> Floats | None:
        """The best feasible point within `moves` flips from `x`, if there is one."""
        return self.best_of(x[None], moves, rng, box)

    def best_of(
        self, starts: Floats, moves: int, rng: np.random.Generator, box: Box | None = None
    ) -> Floats | None:
        """The best feasible point within `moves` flips from any row of `starts`."""
        box = box or self._problem.box
        starts = np.ascontiguousarray(np.clip(np.rint(starts), box.lower, box.upper))
        best = np.empty(self._problem.n_columns)
        found = _search(
            self._layout, starts, box.lower < box.upper, int(moves), int(rng.integers(1 << 31)), best
        )
        return best if found else None


def _lay_out(problem: Problem) -> _Layout:
    n, m = problem.n_columns, problem.n_rows
    linear, quadratic = problem.matrix.tocoo(), problem.pair_matrix.tocoo()
    term_rows = np.concatenate([np.zeros(len(problem.pairs), np.int64), quadratic.row + 1])
    ends = term_rows[:, None] * n + np.concatenate([problem.pairs, problem.pairs[quadratic.col]])
    own = np.concatenate([np.arange(n), (linear.row.astype(np.int64) + 1) * n + linear.col])
    keys = np.union1d(own, ends[len(problem.pairs) :]) if quadratic.nnz else own
    rows, columns = np.divmod(keys, max(n, 1))
    slopes = np.zeros(len(keys))
    slopes[np.searchsorted(keys, own)] = np.concatenate([problem.cost, linear.data])
    ends[len(problem.pairs) :] = np.searchsorted(keys, ends[len(problem.pairs) :])
    sources, targets = ends.T.ravel(), ends[:, ::-1].T.ravel()
    weights = np.tile(np.concatenate([problem.pair_cost, quadratic.data]), 2)

    # Rows count in units of their mean coefficient, so that one penalty suits all.
    sizes = np.bincount(rows, np.abs(slopes), m + 1) + np.bincount(rows[sources], np.abs(weights), m + 1)
    units = np.where(sizes > 0, sizes / np.maximum(np.bincount(rows, minlength=m + 1), 1), 1.0)
    slack = np.concatenate([[0], problem.row_tolerance / 2])
    lower = np.maximum((np.concatenate([[-np.inf], problem.row_lower]) - slack) / units, -_HUGE)
    upper = np.minimum((np.concatenate([[np.inf], problem.row_upper]) + slack) / units, _HUGE)
    by_source = np.argsort(sources.astype(np.min_scalar_type(len(keys))), kind="stable")

    return _Layout(
        starts_of(rows, m + 1),
        columns.astype(np.uint32),
        starts_of(columns, n),
        np.argsort(columns, kind="stable").astype(np.uint32),
        rows.astype(np.uint32),
        starts_of(sources, len(keys)),
        targets[by_source].astype(np.uint32),
        (weights / units[rows[sources]])[by_source],
        lower,
        upper,
        slopes / units[rows],
    )


@inner_kernel
def _account(layout: _Layout, row: int, state: tuple[Floats, Floats, Floats, Floats], factor: float) -> int:
    """Add `factor` times what each flip would do to the row's violation. Returns 1 if the row is broken."""
    direction, slopes, activity, harm = state
    below, above = layout.lower[row] - activity[row], activity[row] - layout.upper[row]
    violation = max(below, above, 0.0)
    for e in range(layout.row_starts[row], layout.row_starts[row + 1]):
        change = direction[layout.columns[e]] * slopes[e]
        harm[layout.columns[e]] += factor * (max(below - change, above + change, 0.0) - violation)
    return 1 if violation > 0 else 0


@inner_kernel
def _flip(layout: _Layout, column: int, state: tuple[Floats, Floats, Floats, Floats]) -> int:
    """Returns by how much the number of broken rows changes."""
    direction, slopes, activity, _ = state
    sign, broken = direction[column], 0
    for k in range(layout.column_starts[column], layout.column_starts[column + 1]):
        e = layout.column_entries[k]
        row = I64(layout.rows[e])
        if row > 0:
            direction[column] = sign
            broken -= _account(layout, row, state, -1.0)
        direction[column] = -sign
        activity[row] += sign * slopes[e]
        for link in range(layout.link_starts[e], layout.link_starts[e + 1]):
            slopes[layout.link_entries[link]] += sign * layout.link_weights[link]
        if row > 0:
            broken += _account(layout, row, state, 1.0)
    return broken


@inner_kernel
def _jump(layout: _Layout, x: Floats, state: tuple[Floats, Floats, Floats, Floats]) -> int:
    """Go to `x`, and return the number of broken rows. A flip at a time would pass over a row for each."""
    direction, slopes, activity, harm = state
    for j in range(len(x)):
        harm[j] = 0.0
        if (x[j] > 0.5) == (direction[j] > 0):
            for k in range(layout.column_starts[j], layout.column_starts[j + 1]):
                e = layout.column_entries[k]
                activity[layout.rows[e]] += direction[j] * slopes[e]
                for link in range(layout.link_starts[e], layout.link_starts[e + 1]):
                    slopes[layout.link_entries[link]] += direction[j] * layout.link_weights[link]
            direction[j] = -direction[j]
    broken = 0
    for row in range(1, len(activity)):
        broken += _account(layout, row, state, 1.0)
    return broken


@fast_kernel
def _search(layout: _Layout, starts: Floats, free: Bools, moves: int, seed: int, best: Floats) -> bool:
    n, n_rows = len(free), len(layout.lower)
    direction, slopes, activity, harm = np.ones(n), layout.slopes.copy(), np.zeros(n_rows), np.zeros(n)
    state = direction, slopes, activity, harm
    banned_until = np.zeros(n, np.int64)
    n_free, record, penalty = 0, _HUGE, 1.0
    for j in range(n):
        n_free += free[j]
    for start in range(len(starts)):
        for j in range(n):
            banned_until[j] = 0 if free[j] else 1 << 60
        broken = _jump(layout, starts[start], state)
        for move in range(moves + 1):
            if broken == 0 and activity[0] < record - 1e-12:
                record = activity[0]
                for j in range(n):
                    best[j] = direction[j] < 0
            seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
            chosen, least = I64(-1), _HUGE  # with a literal, `_flip` would be compiled twice
            for j in range(n):
                score = direction[j] * slopes[j]
                if n_rows > 1:
                    noise = 1e-9 * (((j + 1) * seed >> 8) & 1023)
                    score += penalty * harm[j] + noise + (1e6 if broken and harm[j] > -1e-9 else 0.0)
                if score < least and banned_until[j] <= move:
                    chosen, least = j, score
            if chosen >= 0:
                broken += _flip(layout, chosen, state)
                banned_until[chosen] = move + 2 + (seed >> 12) % (2 + min(n_free // 4, 20))
            penalty = min(penalty * 1.05, 1e3) if broken else max(penalty * 0.95, 1e-3)
    return record < _HUGE
