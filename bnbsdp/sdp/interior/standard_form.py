"""From a program in mixed form to the standard form of the interior-point methods, and back."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.sdp.interior.cones import Cone, Orthant, Semidefinite, SemidefiniteStack
from bnbsdp.sdp.interior.conic import ConeBlock, ConicIterate, ConicProgram, Point, length, norm
from bnbsdp.sdp.interior.equilibration import equilibrate
from bnbsdp.sdp.interior.free_variables import FreeVariables
from bnbsdp.sdp.interior.groups import join, memberships
from bnbsdp.sdp.interior.primal_dual import distant_start
from bnbsdp.sdp.interior.rays import multiplier_ray, variable_ray
from bnbsdp.sdp.interior.sparse_rows import DenseColumns, SparseRows
from bnbsdp.sdp.program import Program, check_size
from bnbsdp.util.arrays import Floats

# Products with S use its pattern if it is sparser than this, from this order on.
SPARSE_DENSITY, SPARSE_ORDER = 0.06, 60
# The columns of the non-negative variables are multiplied as a dense matrix if they are denser than this.
DENSE_COLUMNS = 0.15
# The dual slack of an equilibrated program is often far larger than its data. A start that is too large
# costs an iteration or two, and one that is too small costs many.
SLACK_START = 20.0
# Rounding may leave this share of a sum's terms in a residual, over the steps of a solve.
ROUNDING = 1e-14


class DimacsErrors(NamedTuple):
    """The six errors of the seventh DIMACS challenge. The cone errors are 0 at an interior point."""

    primal: float
    primal_cone: float
    dual: float
    dual_cone: float
    objectives: float
    complementarity: float


class StandardForm:
    """An equilibrated minimisation with equalities only and no free variable.

    The methods take points of `conic`, and answer in the blocks, signs and units of the program.
    """

    def __init__(self, program: Program) -> None:
        check_size(len(program.rhs), sum(block.cost.size for block in program.blocks))
        self._sign = -1.0 if program.maximize else 1.0
        self._program = program
        self._blocks = blocks = program.with_slacks().blocks
        self._members = memberships(blocks)
        groups = [join([blocks[i] for i in part], self._sign, len(program.rhs)) for part in self._members]
        self._rhs_size = 1 + float(np.abs(program.rhs).max(initial=0))
        self._cost_size = 1 + max(float(np.abs(group.cost).max(initial=0)) for group in groups)

        self._scaling = scaling = equilibrate(groups, program.rhs)
        self._groups, self._rhs = scaling.applied(groups), scaling.rhs * scaling.rows * program.rhs
        self.objective_unit = 1 / (scaling.cost * scaling.rhs)
        _, free_cost, free_rows = self._groups[-1]
        self._free = FreeVariables(free_rows.toarray(), free_cost) if len(free_cost) else None
        self._reduced_rows: list[sparse.csr_array] = []  # of each group, without the free variables
        self.conic = self._conic()

    def start(self, factor: float) -> ConicIterate:
        """The usual starting point, with X and S enlarged by `factor`."""
        point, slack_factor = distant_start(self.conic), factor * (SLACK_START if self._scaling.needed else 1)
        return self.conic.iterate([factor * X for X in point.X], point.y, [slack_factor * S for S in point.S])

    def objectives(self, point: ConicIterate) -> tuple[float, float]:
        unit = self._sign * self.objective_unit
        return unit * point.primal_value, unit * point.dual_value

    def variables(self, X: Point) -> list[Floats]:
        return self._unscaled_variables(self._with_free_values(X, self._rhs), 1 / self._scaling.rhs)

    def multipliers(self, y: Floats) -> Floats:
        if self._free is not None:
            y = self._free.combinations.T @ y + self._free.offset
        return self._sign * self._scaling.rows * y / self._scaling.cost

    def slack(self, S: Point) -> list[Floats]:
        return self._split([*self._unscaled_slack(S), np.zeros_like(self._groups[-1].cost)])

    def dimacs_errors(self, point: ConicIterate) -> DimacsErrors:
        # The free variables satisfy the constraints that were solved for them.
        rows = self._scaling.rows if self._free is None else self._scaling.rows[self._free.other_rows]
        primal = length(point.primal_residual / rows) / self._scaling.rhs / self._rhs_size
        dual = norm(self._unscaled_slack(point.dual_residual)) / self._cost_size
        size = 1 / self.objective_unit + abs(point.primal_value) + abs(point.dual_value)
        difference = point.primal_value - point.dual_value
        return DimacsErrors(primal, 0.0, dual, 0.0, difference / size, point.complementarity / size)

    def infeasibility_beyond_rounding(self, point: ConicIterate) -> float:
        """The larger relative residual, after each entry is excused the rounding error of its own terms."""
        primal_terms, dual = np.zeros(len(point.y)), []
        for rows, X, residual in zip(self._reduced_rows, point.X, point.dual_residual, strict=False):
            primal_terms += abs(rows) @ np.abs(X).ravel()
            dual.append(_beyond_rounding(residual.ravel(), np.abs(point.y) @ abs(rows)))
        primal = _beyond_rounding(point.primal_residual, primal_terms)
        return max(length(primal) / self.conic.rhs_size, norm(dual) / self.conic.cost_size)

    def primal_certificate(self, y: Floats) -> tuple[Floats, list[Floats]] | None:
        """The rays y and S that show the primal to be infeasible, if y is close to such a ray."""
        ray = multiplier_ray(
            self._groups, self._rhs, y if self._free is None else y @ self._free.combinations
        )
        if ray is None:
            return None
        ray, scaling = ray * self._scaling.rhs, self._scaling
        S = [-(ray @ group.rows) * scaling.cost for group in self._groups[:-1]]
        return self._sign * scaling.rows * ray, self.slack(S)

    def dual_certificate(self, X: Point) -> list[Floats] | None:
        """The ray that shows the dual to be infeasible, if X is close to such a ray."""
        ray = variable_ray(self._groups, self._with_free_values(X, np.zeros_like(self._rhs)))
        return ray and self._unscaled_variables(ray, self._scaling.cost)

    def free_ray(self) -> list[Floats] | None:
        """A direction of the free variables that improves the objective by 1 and moves no constraint."""
        if self._free is None or self._free.ray is None:
            return None
        ray = [*(np.zeros_like(group.cost) for group in self._groups[:-1]), self._free.ray]
        return self._unscaled_variables(ray, self._scaling.cost)

    def _conic(self) -> ConicProgram:
        rhs, constant, free = self._rhs, 0.0, self._free
        if free is not None:
            rhs, constant = free.combinations @ rhs, float(rhs @ free.offset)
        blocks = []
        for order, cost, rows in self._groups[:-1]:
            if free is not None:
                cost, rows = cost - rows.T @ free.offset, free.combinations @ rows
            self._reduced_rows.append(rows)
            blocks.append(_cone_block(order, cost, rows))
        # The methods need a cone, so a program of free variables alone gets one that does nothing.
        return ConicProgram(
            blocks or [_cone_block(1, np.ones(1), sparse.csr_array((len(rhs), 1)))], rhs, constant
        )

    def _with_free_values(self, X: Point, rhs: Floats) -> Point:
        """The flattened values of every group."""
        parts = [part.ravel() for part in X[: len(self._groups) - 1]]
        if self._free is None:
            return [*parts, np.zeros(0)]
        used = sum(group.rows @ part for group, part in zip(self._groups, parts, strict=False))
        return [*parts, self._free.values(rhs - used)]

    def _unscaled_variables(self, X: Point, factor: float) -> list[Floats]:
        return self._split([factor * part * d for part, d in zip(X, self._scaling.columns, strict=True)])

    def _unscaled_slack(self, S: Point) -> Point:
        columns = self._scaling.columns[:-1]
        return [part.ravel() / d / self._scaling.cost for part, d in zip(S, columns, strict=False)]

    def _split(self, point: Point) -> list[Floats]:
        parts: list[Floats] = [np.zeros(0)] * len(self._blocks)
        for members, values in zip(self._members, point, strict=True):
            ends = np.cumsum([self._blocks[index].cost.size for index in members], dtype=int)
            for index, part in zip(members, np.split(values, ends), strict=False):
                parts[index] = part.reshape(self._blocks[index].cost.shape)
        return parts[: len(self._program.blocks)]


def _beyond_rounding(residual: Floats, terms: Floats) -> Floats:
    return np.maximum(np.abs(residual) - ROUNDING * terms, 0)


def _cone_block(order: int, cost: Floats, rows: sparse.csr_array) -> ConeBlock:
    count = len(cost) // order**2
    cone: Cone
    if order == 1 and rows.nnz > DENSE_COLUMNS * rows.shape[0] * count:
        return ConeBlock(Orthant(count), cost, DenseColumns(rows.toarray()))
    if order == 1:
        cone = Orthant(count)
    elif count > 1:
        cone, cost = SemidefiniteStack(count, order), cost.reshape(count, order, order)
    else:
        cost = cost.reshape(order, order)
        cone = Semidefinite(order, _sparse_pattern(cost, rows))
    return ConeBlock(cone, cost, SparseRows(rows, cost.shape))


def _sparse_pattern(cost: Floats, rows: sparse.csr_array) -> sparse.csr_array | None:
    """The entries that the dual slack can have, if they are few."""
    occupied = cost != 0
    occupied.flat[rows.indices] = True
    np.fill_diagonal(occupied, True)
    if len(cost) < SPARSE_ORDER or np.count_nonzero(occupied) > SPARSE_DENSITY * cost.size:
        return None
    return sparse.csr_array(occupied, dtype=float)
