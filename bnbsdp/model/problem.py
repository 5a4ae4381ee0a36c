"""The model that is read, presolved and searched."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from bnbsdp.model.arrays import Bools, Floats, Ints
from bnbsdp.model.box import Box
from bnbsdp.model.tolerances import FEASIBILITY

Sense = Literal["min", "max"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """Optimise constant + cost.x + pair_cost.p(x), where p(x)_k = x[pairs[k, 0]] * x[pairs[k, 1]], subject to

        row_lower <= matrix x + pair_matrix p(x) <= row_upper,   lower <= x <= upper,   x[integer] whole.

    `pairs` lists distinct pairs i < j of binary columns; a square is its column. Matrices are float64 CSR
    with sorted int32 indices and no stored zeros. A missing limit is infinite.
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
    sense: Sense = "min"
    constant: float = 0.0
    name: str = ""
    labels: tuple[Hashable, ...] | None = None  # the user's own keys for the columns, if not their names
    spins: bool = False  # the user sees 2x - 1 in place of x
    notes: tuple[str, ...] = ()  # what the reader assumed, for the log

    @property
    def n_columns(self) -> int:
        return len(self.cost)

    @property
    def n_rows(self) -> int:
        return len(self.row_lower)

    @property
    def box(self) -> Box:
        return Box(self.lower, self.upper)

    @property
    def sign(self) -> float:
        """The factor that turns the objective into one to minimise."""
        return 1.0 if self.sense == "min" else -1.0

    @cached_property
    def binary(self) -> Bools:
        return self.integer & (self.lower > -1) & (self.upper < 2)

    @cached_property
    def quadratic_rows(self) -> Bools:
        return np.diff(self.pair_matrix.indptr) > 0

    @cached_property
    def row_tolerance(self) -> Floats:
        """By how much each row may be violated."""
        largest = np.zeros(self.n_rows)
        for part in (self.matrix, self.pair_matrix):
            rows = np.repeat(np.arange(self.n_rows), np.diff(part.indptr))
            np.maximum.at(largest, rows, np.abs(part.data))
        return FEASIBILITY * np.where(largest > 0, np.minimum(largest, 1.0), 1.0)

    def products(self, x: Floats) -> Floats:
        return x[self.pairs[:, 0]] * x[self.pairs[:, 1]]

    def objective(self, x: Floats) -> float:
        return float(self.constant + self.cost @ x + self.pair_cost @ self.products(x))

    def activity(self, x: Floats) -> Floats:
        linear: Floats = self.matrix @ x
        return linear + self.pair_matrix @ self.products(x) if self.pair_matrix.nnz else linear

    def violation(self, x: Floats) -> str | None:
        """What the first column or row that `x` breaks is, in words; None if `x` is feasible."""
        inside = np.isfinite(x) & (x >= self.lower - FEASIBILITY) & (x <= self.upper + FEASIBILITY)
        for j in np.flatnonzero(~inside):
            limits = f"[{self.lower[j]:.10g}, {self.upper[j]:.10g}]"
            return f"column {self.column_names[j]} is {x[j]:.10g}, outside {limits}"
        for j in np.flatnonzero(self.integer & (x != np.rint(x))):
            return f"column {self.column_names[j]} is {x[j]:.10g}, not an integer"
        activity = self.activity(x)
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        for i in np.flatnonzero(excess > self.row_tolerance):
            limits = f"[{self.row_lower[i]:.10g}, {self.row_upper[i]:.10g}]"
            return f"row {self.row_names[i]} is {activity[i]:.10g}, outside {limits}"
        return None

    def is_feasible(self, x: Floats) -> bool:
        return self.violation(x) is None

    def minimising(self) -> "Problem":
        """The same model with the objective multiplied by `sign`."""
        if self.sense == "min":
            return self
        return replace(self, sense="min", cost=-self.cost, pair_cost=-self.pair_cost, constant=-self.constant)

    def __repr__(self) -> str:
        sizes = f"{self.n_columns} columns, {self.n_rows} rows, {len(self.pairs)} products"
        return f"<Problem {self.name!r}: {self.sense}, {sizes}>"
