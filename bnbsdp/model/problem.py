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
    """A model: columns (variables), rows (constraints) and an objective. It cannot be changed.

    `read` and the `from_*` methods make one. With p(x) for the products `x[i] * x[j]` of `pairs`, it says:

    ```text
    optimise    constant + cost @ x + pair_cost @ p(x)
    subject to  row_lower <= matrix @ x + pair_matrix @ p(x) <= row_upper
                lower <= x <= upper, and x[integer] is whole
    ```

    A missing limit is infinite. Matrices are float64 CSR with sorted int32 indices and no stored zeros.

    Attributes:
        name: The model's name, which may be empty.
        sense: `"min"` or `"max"`.
        n_columns: The number of columns.
        n_rows: The number of rows.
        n_products: The number of products.
        column_names: A distinct name for each column.
        row_names: A distinct name for each row.
        labels: Your own keys for the columns, if they are not the names. Solutions then use these.
        spins: Whether solutions show 2x - 1, which is -1 or 1, in place of each 0-1 column x.
        constant: The objective's constant.
        cost: Each column's coefficient in the objective.
        lower: Each column's lower bound.
        upper: Each column's upper bound.
        integer: For each column, whether it must be whole.
        binary: For each column, whether it is a 0-1 column.
        matrix: The rows' coefficients.
        row_lower: Each row's lower limit.
        row_upper: Each row's upper limit.
        pairs: The products of two binary columns, as distinct pairs i < j. The square of a binary column is
            that column.
        pair_cost: Each pair's coefficient in the objective.
        pair_matrix: The pairs' coefficients in the rows.
        monomials: Any other products, or None. Presolve's first step turns them into pairs.
        notes: What the reader of a file had to assume.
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
    labels: tuple[Hashable, ...] | None = None
    spins: bool = False
    notes: tuple[str, ...] = ()
    # The tolerances that presolve's rows keep from the original ones. Rows past its end inherit none.
    inherited_tolerance: Floats = field(default_factory=lambda: np.empty(0))
    partition: Partition | None = None  # rows that hold too, but are too many to list

    # The constructors import their modules late, because those build on this one.

    @staticmethod
    def from_arrays(c: Any, Q: Any = None, constraints: Any = (), **details: Any) -> "Problem":
        """The model that optimises `c @ x + x @ Q @ x`, over 0-1 columns unless you say otherwise.

        ```python
        two_of_three = ([[1, 1, 1]], None, 2)
        problem = bnbsdp.Problem.from_arrays([3, 4, 2], constraints=two_of_three, sense="max")
        ```

        A pandas Series or DataFrame keeps its labels and is aligned by them. The first labelled argument
        gives the order of the columns, and plain arrays go by position in it. Give a table of rows as
        `(A, lower, upper)`, because scipy's `LinearConstraint` and `Bounds` drop the labels.

        Args:
            c (vector): The cost of each column. With `Q` it may be None.
            Q (matrix): The costs of the products, dense or sparse. Every entry counts once, with no factor
                1/2. A factor may be binary, a bounded integer, or a column that equalities define by those.
            constraints (tuple | list): A `scipy.optimize.LinearConstraint`, a tuple `(A, lower, upper)` for
                `lower <= A @ x <= upper`, or a list of either. A limit is a number, a vector, or None.
            **details: The keywords below.

        Keyword Args:
            sense (str): `"min"` or `"max"`. Default: `"min"`.
            integrality (int | vector): 1 for an integer column and 0 for a continuous one. Default: 1 for
                all.
            bounds (tuple): `(lower, upper)` or a `scipy.optimize.Bounds`. It must be given if a column is
                continuous; scipy's default is `(0, None)`. Default: `(0, 1)`.
            quadratic_rows (list): Tuples `(a, Q, lower, upper)` for `lower <= a @ x + x @ Q @ x <= upper`,
                where `a` may be None. They follow the linear rows. Default: none.
            constant (float): It is added to the objective. Default: 0.
            column_names (list[str]): Distinct names. Default: the labels, or `x0`, `x1` and so on.
            row_names (list[str]): Distinct names. Default: the labels, or `r0`, `r1` and so on.
            name (str): The model's name. Default: empty.

        Returns:
            The model.

        Raises:
            InputError: The shapes do not agree; a coefficient is not finite; a label is missing, extra or
                repeated; or a product has any other continuous factor.
        """
        from bnbsdp.formats.constructors import from_arrays

        return from_arrays(c, Q, constraints, **details)

    @staticmethod
    def from_pulp(model: Any, quadratic: Iterable[Any] | None = None) -> "Problem":
        """A model of PuLP 3 or 4, for `compare_bounds` and the like. To solve one, use `BNBSDP`.

        Variables that share a name stay apart, as `x` and `x#2`. A category that PuLP 3 does not know, such
        as `"continuous"`, is continuous, as for its own solvers.

        Args:
            model (pulp.LpProblem): The model.
            quadratic: Tuples `(x, y, weight)` over binary variables. Each adds `weight * x * y` to the
                objective.

        Returns:
            The model, with PuLP's names for its columns and rows.

        Raises:
            InputError: The model has SOS sets, or `quadratic` holds a variable of another model. PuLP 3 gives
                variables no owner, so there that is noticed only if this model has one of the same name.
        """
        from bnbsdp.interfaces.pulp_models import convert_pulp

        return convert_pulp(model, quadratic)[0]

    @staticmethod
    def from_qubo(Q: Any, offset: float = 0.0, sense: str = "min") -> "Problem":
        """A QUBO: optimise `offset + sum of Q[u, v] * x[u] * x[v]` over 0-1 columns, with no rows.

        Args:
            Q (dict | matrix): A dict keyed by pairs of labels, or a square matrix, whose labels are 0 to n -
                1. A Series or DataFrame keeps its labels. Every entry counts once, as in dimod. A key of
                another length, such as `("a", "b", "c")`, is the product of all its labels.
            offset: The objective's constant.
            sense: `"min"` or `"max"`.

        Returns:
            The model, whose solutions are keyed by the labels.

        Raises:
            InputError: The matrix is not square, a key is not a tuple, or a coefficient is not finite.
        """
        from bnbsdp.formats.binary_quadratic import from_qubo

        return from_qubo(Q, offset, sense)

    @staticmethod
    def from_ising(h: Any, J: Any, offset: float = 0.0, sense: str = "min") -> "Problem":
        """An Ising model: optimise `offset + sum of h[u] * s[u] + sum of J[u, v] * s[u] * s[v]`.

        Each spin `s[u]` is -1 or 1.

        Args:
            h (dict | vector): The field of each spin, or None.
            J (dict | matrix): The couplings, in any form that `from_qubo` takes, or None.
            offset: The objective's constant.
            sense: `"min"` or `"max"`.

        Returns:
            The model, whose solutions are keyed by the labels and hold -1 and 1.

        Raises:
            InputError: `J` couples a spin with itself, the shapes do not agree, or a coefficient is not
                finite.
        """
        from bnbsdp.formats.binary_quadratic import from_ising

        return from_ising(h, J, offset, sense)

    @staticmethod
    def from_bqm(bqm: Any) -> "Problem":
        """The model that minimises the energy of a model of dimod, over its 0-1 variables or spins.

        Args:
            bqm (dimod.BinaryQuadraticModel | dimod.BinaryPolynomial): The model.

        Returns:
            The model, whose solutions have dimod's labels and values.

        Raises:
            InputError: `bqm` is neither, or a coefficient is not finite.
        """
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

    @property
    def mixed_rows(self) -> Bools:
        """The rows that hold a continuous column that is not fixed."""
        return np.asarray(abs(self.matrix) @ (~self.integer & (self.lower < self.upper)) > 0)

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
        """The objective's value at the vector `x`, with its constant. Give a spin as 0 or 1."""
        value = self.constant + self.cost @ x + self.pair_cost @ self.products(x)
        return float(
            value if self.monomials is None else value + self.monomials.cost @ self.monomials.values(x)
        )

    def activity(self, x: Floats) -> Floats:
        """The value of each row at the vector `x`."""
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
        """Whether the vector `x` meets every bound and row within the tolerance, and is whole where due."""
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
