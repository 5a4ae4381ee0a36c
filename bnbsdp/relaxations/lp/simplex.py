"""One HiGHS model, kept from solve to solve. Nothing that it returns is trusted."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, cast

import highspy
import numpy as np
from scipy import sparse

from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import entry_rows, largest_entries

# HiGHS pivots for about this much work between two looks at the stop flag. The slices are counted in
# pivots, not seconds, because a restart changes the path. They grow, so that restarts cannot stall it.
SLICE_WORK, FEWEST_PIVOTS, SLICE_GROWTH = 0.15, 100, 1.1
# Costs are scaled so that the largest is between 1 and 2 to this power, where HiGHS's tolerances fit.
LARGEST_COST_EXPONENT = 20
# Nominal work of a call, of setting up for each row, column and entry, and of an iteration for each.
CALL_WORK, SETUP_WORK, PIVOT_WORK = 6e-5, (4e-7, 2e-7, 5e-9), (1e-7, 1e-8, 2e-9)
# HiGHS's feasibility tolerances: its own default, and those of a second attempt.
USUAL, TIGHT = 1e-7, 1e-9
# HiGHS's numbers for its simplex strategies.
DUAL_METHOD, PRIMAL_METHOD = 1, 4


class LpStatus(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    CUT_OFF = auto()
    STOPPED = auto()
    FAILED = auto()


class Restart(Enum):
    """The ways of solving from scratch, in the order in which they are tried after a failure."""

    DUAL = auto()
    PRESOLVED = auto()
    PRIMAL = auto()


_HIGHS = highspy.HighsModelStatus
_STATUSES = {
    _HIGHS.kOptimal: LpStatus.OPTIMAL,
    _HIGHS.kModelEmpty: LpStatus.OPTIMAL,
    _HIGHS.kInfeasible: LpStatus.INFEASIBLE,
    _HIGHS.kUnbounded: LpStatus.UNBOUNDED,
    _HIGHS.kObjectiveBound: LpStatus.CUT_OFF,
    _HIGHS.kIterationLimit: LpStatus.STOPPED,
}


@dataclass(frozen=True, slots=True)
class Basis:
    """A simplex basis. It stays in HiGHS's own form, which is cheap to copy, until it is pickled."""

    native: Any
    nbytes: int

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (self.native.col_status, self.native.row_status)
        return _basis_from_bytes, tuple(bytes(map(int, part)) for part in parts)


def _basis_from_bytes(columns: bytes, rows: bytes) -> Basis:
    statuses = {int(status): status for status in highspy.HighsBasisStatus.__members__.values()}
    native = highspy.HighsBasis()
    native.col_status = [statuses[code] for code in columns]
    native.row_status = [statuses[code] for code in rows]
    native.valid, native.alien = True, False
    return Basis(native, len(columns) + len(rows))


class Simplex:
    """The LP relaxation of a linear, minimising problem. Scaling is done and undone here."""

    def __init__(self, problem: Problem) -> None:
        n = problem.n_columns
        exponent = np.frexp(np.abs(problem.cost).max(initial=0.0))[1]
        self._cost_scale = 2.0 ** int(np.clip(exponent, 1, LARGEST_COST_EXPONENT) - exponent)
        self._constant = problem.constant
        self._lower, self._upper = problem.lower, problem.upper
        self._row_scale: Floats = np.empty(0)
        self._settings: dict[str, object] = {}
        self._current: Basis | None = None
        self._highs = cast(Any, highspy.Highs())
        self._set(output_flag=False, presolve="off", solver="simplex", small_matrix_value=1e-12)
        self._set(large_matrix_value=1e30, simplex_initial_condition_check=False)
        self._highs.addVars(n, problem.lower, problem.upper)
        self._highs.changeColsCost(n, np.arange(n, dtype=np.int32), problem.cost * self._cost_scale)
        self.add_rows(problem.matrix, problem.row_lower, problem.row_upper)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        # A row of small coefficients must hold more tightly than HiGHS's absolute tolerance.
        scale = 2.0 ** np.maximum(1 - np.frexp(largest_entries(matrix))[1], 0)
        entries = (matrix.indptr[:-1], matrix.indices, matrix.data * scale[entry_rows(matrix)])
        self._highs.addRows(len(lower), lower * scale, upper * scale, matrix.nnz, *entries)
        self._resized(np.concatenate([self._row_scale, scale]))

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))
        self._resized(np.delete(self._row_scale, rows))

    def _resized(self, row_scale: Floats) -> None:
        self._row_scale, self._current = row_scale, None
        self._dual_scale = row_scale / self._cost_scale
        sizes = (len(row_scale), len(self._lower), self._highs.getNumNz())
        self._solve_work = CALL_WORK + float(np.dot(SETUP_WORK, sizes))
        self._pivot_work = 3e-6 + float(np.dot(PIVOT_WORK, sizes))

    def _set(self, **settings: Any) -> None:
        for name, value in settings.items():
            if self._settings.get(name) != value:
                self._highs.setOptionValue(name, value)
                self._settings[name] = value

    def load(self, lower: Floats, upper: Floats, basis: Basis | None) -> None:
        """Set the column bounds and, if one is given, the basis to start from."""
        changed = ((lower != self._lower) | (upper != self._upper)).nonzero()[0]
        self._highs.changeColsBounds(len(changed), changed.astype(np.int32), lower[changed], upper[changed])
        self._lower, self._upper = lower, upper
        if basis is not None and basis is not self._current:
            self._highs.setBasis(basis.native)

    def run(self, cutoff: float, budget: Budget, pivots: float = np.inf) -> LpStatus:
        """Go on from the current basis, and stop early if the dual objective passes the cutoff."""
        highs, self._current = self._highs, None
        limit = (cutoff - self._constant) * self._cost_scale
        self._set(objective_bound=limit + 1e-7 * (1 + abs(limit)))
        allowed = max(SLICE_WORK / self._pivot_work, FEWEST_PIVOTS)
        while True:
            self._set(simplex_iteration_limit=int(min(allowed, pivots)))
            highs.run()
            status, made = highs.getModelStatus(), max(highs.getInfoValue("simplex_iteration_count")[1], 0)
            budget.spend(self._solve_work + made * self._pivot_work)
            pivots, allowed = pivots - allowed, allowed * SLICE_GROWTH
            if status != _HIGHS.kIterationLimit or pivots <= 0 or budget.interrupted:
                return _STATUSES.get(status, LpStatus.FAILED)

    def run_afresh(self, way: Restart, budget: Budget) -> LpStatus:
        """Solve from scratch, to tight tolerances."""
        self._highs.clearSolver()
        self._set(presolve="on" if way is Restart.PRESOLVED else "off")
        self._set(simplex_strategy=PRIMAL_METHOD if way is Restart.PRIMAL else DUAL_METHOD)
        self._set(primal_feasibility_tolerance=TIGHT, dual_feasibility_tolerance=TIGHT)
        status = self.run(np.inf, budget)
        self._set(primal_feasibility_tolerance=USUAL, dual_feasibility_tolerance=USUAL)
        self._set(presolve="off", simplex_strategy=DUAL_METHOD)
        return status

    def multipliers(self) -> Floats:
        duals = np.array(self._highs.getSolution().row_dual)
        return duals * self._dual_scale if len(duals) == len(self._dual_scale) else 0.0 * self._dual_scale

    def point(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def ray(self) -> Floats:
        """Row multipliers that HiGHS thinks prove infeasibility; zeros if it has none."""
        _, found, ray = self._highs.getDualRay()
        return ray * self._row_scale if found else 0.0 * self._row_scale

    def basis(self) -> Basis | None:
        native = self._highs.getBasis()
        self._current = Basis(native, len(self._lower) + len(self._row_scale)) if native.valid else None
        return self._current

    def tableau_multipliers(self, columns: Ints) -> Floats:
        """For each of the columns that is basic, the row multipliers that give its row of the tableau."""
        status, basic = self._highs.getBasicVariables()
        known = status == highspy.HighsStatus.kOk
        places = np.flatnonzero(np.isin(basic, columns)) if known else np.empty(0, int)
        rows = [self._highs.getBasisInverseRow(int(place))[1] for place in places]
        return np.reshape(rows, (len(places), len(self._row_scale))) * self._row_scale
