"""The model that is read, presolved and searched."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.integrality import is_binary
from bnbsdp.model.monomials import Monomials
from bnbsdp.model.partition import Partition
from bnbsdp.model.row_tolerance import RowTolerance, rounding_error
from bnbsdp.model.tolerances import FEASIBILITY
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows

Sense = Literal["min", "max"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """Optimise constant + cost.x + pair_cost.p(x), where p(x)_k = x[pairs[k, 0]] * x[pairs[k, 1]], subject to

        row_lower <= matrix x + pair_matrix p(x) <= row_upper,   lower <= x <= upper,   x[integer] whole.

    `pairs` lists distinct pairs i < j of binary columns; a square is its column. Matrices are float64 CSR
    with sorted int32 indices and no stored zeros. A missing limit is infinite.

    A user's model may have other products too, as `monomials`. Presolve's first step turns them into pairs,
    so no reduction, relaxation or heuristic sees any.
    """

    cost: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    pairs: Ints
    pair_cost: Floats
    pair_matrix: sparse.csr_array
    column_names: tuple[str, ...]
    row_names: tuple[str, ...]
    monomials: Monomials | None = None
    # The part of `cost` that was written as squares of binary columns, if any was. It changes no value.
    square_cost: Floats = field(default_factory=lambda: np.empty(0))
    sense: Sense = "min"
    constant: float = 0.0
    name: str = ""
    labels: tuple[Hashable, ...] | None = None  # the user's own keys for the columns, if not their names
    spins: bool = False  # the user sees 2x - 1 in place of x
    notes: tuple[str, ...] = ()  # what the reader assumed, for the log
    # The tolerances that presolve's rows keep from the original ones. Rows past its end inherit none.
    inherited_tolerance: Floats = field(default_factory=lambda: np.empty(0))
    partition: Partition | None = None  # rows that hold too, but are too many to list

    # The constructors import their modules late, because those build on this one.

    @staticmethod
    def from_arrays(c: Any, Q: Any = None, constraints: Any = (), **details: Any) -> "Problem":
        """Optimise c.x + x.Q.x subject to `constraints`, as `scipy.optimize.milp` takes them.

        x is binary unless `integrality` and `bounds` say otherwise. The other keywords are `sense`,
        `constant`, `column_names`, `row_names`, `name`, and `quadratic_rows`: a list of (a, Q, lower, upper)
        for lower <= a.x + x.Q.x <= upper, placed after the linear rows. A product's factors may be binary,
        bounded integers, or columns that equalities define by those.
        """
        from bnbsdp.formats.constructors import from_arrays

        return from_arrays(c, Q, constraints, **details)

    @staticmethod
    def from_pulp(model: Any, quadratic: Iterable[Any] | None = None) -> "Problem":
        """A `pulp.LpProblem`; each (x, y, weight) of `quadratic` adds weight * x * y to its objective."""
        from bnbsdp.interfaces.pulp_models import convert_pulp

        return convert_pulp(model, quadratic)[0]

    @staticmethod
    def from_qubo(Q: Any, offset: float = 0.0, sense: str = "min") -> "Problem":
        """offset + sum Q[u, v] x_u x_v, for a matrix or a dict keyed by pairs of labels.

        A key of another length stands for the product of all its labels.
        """
        from bnbsdp.formats.binary_quadratic import from_qubo

        return from_qubo(Q, offset, sense)

    @staticmethod
    def from_ising(h: Any, J: Any, offset: float = 0.0, sense: str = "min") -> "Problem":
        """offset + sum h[u] s_u + sum J[u, v] s_u s_v over spins of -1 and 1, for dicts or arrays."""
        from bnbsdp.formats.binary_quadratic import from_ising

        return from_ising(h, J, offset, sense)

    @staticmethod
    def from_bqm(bqm: Any) -> "Problem":
        """A `dimod.BinaryQuadraticModel` or `dimod.BinaryPolynomial`, over 0-1 variables or spins."""
        from bnbsdp.formats.binary_quadratic import from_bqm

        return from_bqm(bqm)

    @property
    def n_columns(self) -> int:
        return len(self.cost)

    @property
    def n_rows(self) -> int:
        return len(self.row_lower)

    @property
    def n_products(self) -> int:
        return len(self.pairs) + (0 if self.monomials is None else len(self.monomials.row))

    @property
    def box(self) -> Box:
        return Box(self.lower, self.upper)

    @property
    def sign(self) -> float:
        """The factor that turns the objective into one to minimise."""
        return 1.0 if self.sense == "min" else -1.0

    @cached_property
    def binary(self) -> Bools:
        return is_binary(self.lower, self.upper, self.integer)

    @cached_property
    def quadratic_rows(self) -> Bools:
        return np.diff(self.pair_matrix.indptr) > 0

    @cached_property
    def nonlinear_rows(self) -> Bools:
        """The rows with pairs or monomials."""
        if self.monomials is None:
            return self.quadratic_rows
        return self.quadratic_rows | np.isin(np.arange(self.n_rows), self.monomials.row)

    @cached_property
    def locks(self) -> Floats:
        """For each column, how many rows lowering it can violate, and raising it. Products do not count."""
        matrix, row = self.matrix, entry_rows(self.matrix)
        below, above = np.isfinite(self.row_lower)[row], np.isfinite(self.row_upper)[row]
        down, up = np.where(matrix.data > 0, [below, above], [above, below])
        listed = np.array([np.bincount(matrix.indices, each, self.n_columns) for each in (down, up)], float)
        return listed + self.partition.n_items if self.partition else listed

    @cached_property
    def tolerance(self) -> RowTolerance:
        """Each monomial counts as one more column."""
        matrix, box, integer = self.matrix, self.box, self.integer
        if (monomials := self.monomials) is not None:
            matrix = sparse.hstack([matrix, monomials.matrix(self.n_rows)], format="csr")
            ranges = monomials.ranges(box)
            box = Box(np.append(box.lower, ranges.lower), np.append(box.upper, ranges.upper))
            integer = np.append(integer, monomials.whole(integer))
        rows = matrix, self.pair_matrix, self.row_lower, self.row_upper
        return RowTolerance(*rows, box, integer, self.inherited_tolerance)

    @property
    def row_tolerance(self) -> Floats:
        """By how much each row may be violated somewhere in the box: what excludes points must allow this."""
        return self.tolerance.greatest

    def products(self, x: Floats) -> Floats:
        return x[self.pairs[:, 0]] * x[self.pairs[:, 1]]

    def objective(self, x: Floats) -> float:
        value = self.constant + self.cost @ x + self.pair_cost @ self.products(x)
        return float(
            value if self.monomials is None else value + self.monomials.cost @ self.monomials.values(x)
        )

    def activity(self, x: Floats) -> Floats:
        linear: Floats = (
            self.matrix @ x if self.monomials is None else self.tolerance.matrix @ self._extended(x)
        )
        return linear + self.pair_matrix @ self.products(x) if self.pair_matrix.nnz else linear

    def _extended(self, x: Floats) -> Floats:
        return x if self.monomials is None else np.append(x, self.monomials.values(x))

    def violation(self, x: Floats) -> str | None:
        """What the first column or row that `x` breaks is, in words; None if `x` is feasible."""
        slack = np.maximum(
            FEASIBILITY, rounding_error(np.where(np.isfinite(x), np.abs(x), 0), 1, self.integer)
        )
        inside = np.isfinite(x) & (x >= self.lower - slack) & (x <= self.upper + slack)
        for j in np.flatnonzero(~inside):
            limits = f"[{self.lower[j]:.10g}, {self.upper[j]:.10g}]"
            return f"column {self.column_names[j]} is {x[j]:.10g}, outside {limits}"
        for j in np.flatnonzero(self.integer & (x != np.rint(x))):
            return f"column {self.column_names[j]} is {x[j]:.10g}, not an integer"
        if self.partition and (broken := self.partition.violation(x)):
            return broken
        activity = self.activity(x)
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        if not (excess > self.tolerance.least).any():
            return None
        for i in np.flatnonzero(excess > self.tolerance.at(self._extended(x), self.products(x))):
            limits = f"[{self.row_lower[i]:.10g}, {self.row_upper[i]:.10g}]"
            return f"row {self.row_names[i]} is {activity[i]:.10g}, outside {limits}"
        return None

    def is_feasible(self, x: Floats) -> bool:
        return self.violation(x) is None

    def minimising(self) -> "Problem":
        """The same model with the objective multiplied by `sign`."""
        if self.sense == "min":
            return self
        costs: dict[str, Any] = {"cost": -self.cost, "pair_cost": -self.pair_cost, "constant": -self.constant}
        costs["square_cost"] = -self.square_cost
        return replace(
            self, sense="min", monomials=self.monomials and self.monomials.with_scaled_cost(-1), **costs
        )

    def __repr__(self) -> str:
        sizes = f"{self.n_columns} columns, {self.n_rows} rows, {self.n_products} products"
        return f"<Problem {self.name!r}: {self.sense}, {sizes}>"
