"""The barrier of N+(P, box) from Theorem 5.1 of Alizadeh (1995).

    b(x) = min -ln det X - sum ln(u'X v)   over the matrices X of M+ with the first row and diagonal (1, x),

where u is a row or a column bound and v is a column bound. The paper leaves out the sum, without which b
stays finite on parts of the boundary. RLT terms u'Xv that are zero on all of M+, such as x_i (1 - x_i) or
x_i x_j for a conflict, are imposed as equalities instead.
"""

import math
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, sparse

from bnbsdp import sdp
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.homogenisation import homogenised
from bnbsdp.sdp.interior.free_variables import FreeVariables
from bnbsdp.sdp.interior.sparse_rows import SparseRows
from bnbsdp.sdp.program import finite_array
from bnbsdp.util.arrays import Bools, Floats
from bnbsdp.util.errors import InputError

# Each Newton step factors a dense matrix of order n^2 / 2.
MOST_COLUMNS = 60
# Newton's method ends at this decrement, or after this many steps where rounding keeps it larger.
DECREMENT, NEWTON_STEPS = 1e-9, 200


class Barrier(NamedTuple):
    """What `barrier` returns: a named tuple.

    Attributes:
        value: b(x). Outside the interior of N+ it is infinite.
        gradient: The first derivatives of b at x; None where the value is infinite.
        hessian: The second derivatives, likewise.
    """

    value: float
    gradient: Floats | None = None
    hessian: Floats | None = None


def barrier(problem: Problem, x: ArrayLike) -> Barrier:
    """Evaluate the barrier function of N+, from Theorem 5.1 of Alizadeh's paper.

    N+ is the set of points that the level `m+box` of `compare_bounds` allows. The barrier is convex inside it
    and grows without end towards its boundary, so Newton's method can optimise over N+ with it alone:

    ```text
    b(x) = min -ln det X - sum of ln(u'Xv)   over the X of M+ whose diagonal is (1, x)
    ```

    The sum runs over the products of a row or bound u with a bound v; the paper leaves it out. Products that
    vanish on all of M+ are equalities instead.

    Args:
        problem: A model with linear inequalities over at most 60 binary columns, none of them fixed. With an
            equality, N+ has no interior. The objective is ignored.
        x: The point, with one entry for each column.

    Returns:
        The value, the gradient and the Hessian.

    Raises:
        InputError: The model is not of that kind, or `x` has the wrong length.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a bnbsdp.Problem, not {type(problem).__name__}")
    point = finite_array(x, "the point", dimensions=1)
    if len(point) != problem.n_columns:
        raise InputError(f"the point has {len(point)} entries for {problem.n_columns} columns")
    lifted = _lifted(problem)
    if ((point > 0) & (point < 1)).all():
        with suppress(np.linalg.LinAlgError):
            return lifted.minimum(lifted.deepest_point(point))
    return Barrier(math.inf)


class _LiftedSet:
    """M+ in the coordinates z = (w, x, 1), where w stands for the entries of X that x leaves open."""

    def __init__(self, problem: Problem) -> None:
        n = problem.n_columns
        entries = _matrix_entries(n)
        literals = np.vstack([np.eye(n + 1)[1:], np.eye(n + 1)[0] - np.eye(n + 1)[1:]])
        forms, finite = homogenised(problem.matrix, problem.row_lower, problem.row_upper)
        factors = sparse.vstack([forms[finite], sparse.csr_array(literals)])
        terms = sparse.kron(factors, sparse.csr_array(literals), format="csr") @ entries
        vanishing = _always_zero(terms)
        coordinates = _solved_for_open_entries(terms[vanishing].toarray(), n)

        self._order, self._open = n + 1, coordinates.shape[1] - n - 1
        self._entries = (entries @ coordinates).T.tocsr()
        self._terms = (terms[~vanishing] @ coordinates).T.tocsr()
        self._matrix_rows = SparseRows(self._entries, (n + 1, n + 1))
        self._term_rows = SparseRows(self._terms, self._terms.shape[1:])

    def deepest_point(self, x: Floats) -> Floats:
        """The z over x that maximises the least of the RLT terms and the eigenvalues of X."""
        z, k = np.concatenate([np.zeros(self._open), x, [1.0]]), self._open
        X, terms = self._matrix_rows.adjoint(z), self._term_rows.adjoint(z)
        blocks = [
            sdp.semidefinite(
                X, sparse.vstack([-self._entries[:k], sparse.csr_array(np.eye(self._order).reshape(1, -1))])
            ),
            sdp.nonnegative(
                terms, sparse.vstack([-self._terms[:k], sparse.csr_array(np.ones((1, len(terms))))])
            ),
        ]
        z[:k] = sdp.solve(sdp.Program(blocks, np.eye(k + 1)[k]), tolerance=1e-11).y[:k]
        return z

    def minimum(self, z: Floats) -> Barrier:
        """Minimise over w by damped Newton steps. Raises LinAlgError if z is not interior.

        At the minimum b has the gradient's x part, and the Schur complement of the Hessian's w part.
        """
        k, previous = self._open, math.inf
        for _ in range(NEWTON_STEPS):
            value, gradient, L = self._expansion(z)
            scaled = linalg.solve_triangular(L[:k, :k], gradient[:k], lower=True)
            decrement = float(np.linalg.norm(scaled))
            if decrement < DECREMENT or previous <= decrement < 0.1:
                break
            z[:k] -= linalg.solve_triangular(L[:k, :k].T, scaled) / (1 + decrement)
            previous = decrement
        return Barrier(value, gradient[k:] - L[k:, :k] @ scaled, L[k:, k:] @ L[k:, k:].T)

    def _expansion(self, z: Floats) -> tuple[float, Floats, Floats]:
        """The value, the gradient and the Hessian's Cholesky factor of the barrier of M+, over (w, x)."""
        X, terms = self._matrix_rows.adjoint(z), self._term_rows.adjoint(z)
        if not terms.min() > 0:
            raise np.linalg.LinAlgError("an RLT term is not positive")
        value = -2 * np.log(np.linalg.cholesky(X).diagonal()).sum() - np.log(terms).sum()
        gradient, upper = np.zeros(len(z)), np.zeros((len(z), len(z)))
        for rows, inverse in ((self._matrix_rows, np.linalg.inv(X)), (self._term_rows, 1 / terms)):
            gradient -= rows.apply(inverse)
            rows.schur(inverse, inverse, upper)
        return float(value), gradient[:-1], np.linalg.cholesky(upper[:-1, :-1].T)


@lru_cache(maxsize=1)
def _lifted(problem: Problem) -> _LiftedSet:
    """Kept, because an oracle is called again and again for one model."""
    if not 1 <= problem.n_columns <= MOST_COLUMNS:
        raise InputError(f"the barrier takes 1 to {MOST_COLUMNS} columns, not {problem.n_columns}")
    for j in np.flatnonzero(~problem.binary | (problem.lower > 0) | (problem.upper < 1)):
        raise InputError(
            f"the barrier needs binary columns that are not fixed, unlike {problem.column_names[j]}"
        )
    for i in np.flatnonzero(problem.nonlinear_rows):
        raise InputError(f"the barrier needs linear rows, unlike {problem.row_names[i]}")
    return _LiftedSet(problem)


def _matrix_entries(n: int) -> sparse.csr_array:
    """The map from (the X_ij with i < j, x, 1) to the flattened matrix."""
    i, j = np.triu_indices(n, 1)
    place = np.diag(len(i) + np.roll(np.arange(n + 1), 1))
    place[0] = place[:, 0] = place.diagonal()
    place[i + 1, j + 1] = place[j + 1, i + 1] = np.arange(len(i))
    return sparse.eye_array(len(i) + n + 1, format="csr")[place.ravel()]


def _always_zero(terms: sparse.csr_array) -> Bools:
    """Which terms are zero wherever none is negative. That set is a cone: one LP lifts the rest to 1."""
    count, size = terms.shape
    lengths = np.sqrt(terms.power(2).sum(axis=1))
    unit = sparse.diags_array(1 / np.where(lengths > 0, lengths, 1.0)) @ terms
    margins = optimize.linprog(
        np.concatenate([np.zeros(size), -np.ones(count)]),
        sparse.hstack([-unit, sparse.eye_array(count)]),
        np.zeros(count),
        bounds=[(0, None)] * size + [(0, 1)] * count,
    ).x[size:]
    return margins < 0.5


def _solved_for_open_entries(equalities: Floats, n: int) -> sparse.csr_array:
    """The map from z = (w, x, 1) onto the points (X_ij, x, 1) that satisfy the equalities."""
    on_entries, on_x = np.split(np.unique(equalities, axis=0), [-n - 1], axis=1)
    particular = np.linalg.lstsq(on_entries, -on_x)[0]
    if np.abs(on_entries @ particular + on_x).max() > 1e-9 * np.abs(equalities).max():
        raise InputError("N+ has no interior, and so no barrier: the rows imply an equality, or contradict")
    particular[np.abs(particular) < 1e-13] = 0
    null_space = FreeVariables(on_entries.T, np.zeros(len(on_entries))).combinations.T
    return sparse.block_array(
        [[null_space, sparse.coo_array(particular)], [None, sparse.eye_array(n + 1)]], format="csr"
    )
