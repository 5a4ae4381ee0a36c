"""One HiGHS model, kept from solve to solve.

Nothing that it returns is trusted: callers check its multipliers, rays and points. HiGHS reports errors by
return value. Once it has refused a change to the model, every solve of that model counts as failed.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, cast

import highspy
import numpy as np
from scipy import sparse

from bnbsdp.model.parameters.lp import DEFAULT_SIMPLEX, SimplexParameters
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.lp.size import call_work, pivot_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import entry_rows, largest_entries

# HiGHS's tolerances are absolute. They fit costs of at least 2 to this power.
SMALLEST_COST_EXPONENT = -13
# HiGHS's numbers for its simplex strategies.
DUAL_METHOD, PRIMAL_METHOD = 1, 4
AT_LOWER, AT_UPPER = int(highspy.HighsBasisStatus.kLower), int(highspy.HighsBasisStatus.kUpper)
# HiGHS drops entries below `small_matrix_value` from new rows. This is the least value that it allows.
SMALLEST_ENTRY = 1e-12


class LpStatus(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    CUT_OFF = auto()
    STOPPED = auto()
    FAILED = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class Method:
    """How HiGHS solves. The defaults suit the warm-started LPs of a tree."""

    primal: bool = False
    presolve: bool = False
    tolerance: float = 1e-7  # of primal and of dual feasibility
    smallest_pivot: float = SMALLEST_ENTRY  # the ratio test ignores smaller entries of the tableau
    largest_cost_exponent: int = 20  # costs are scaled to at most 2 to this power
    shrinks_rows: bool = False  # whether rows with large coefficients are scaled down


WARM_METHOD = Method()
_HIGHS, _ERROR = highspy.HighsModelStatus, highspy.HighsStatus.kError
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
        return Basis.of_statuses, self.statuses()

    def statuses(self) -> tuple[bytes, bytes]:
        """HiGHS's number for the status of each column, and of each row."""
        return bytes(map(int, self.native.col_status)), bytes(map(int, self.native.row_status))

    @staticmethod
    def of_statuses(columns: bytes, rows: bytes) -> "Basis":
        statuses = {int(status): status for status in highspy.HighsBasisStatus.__members__.values()}
        native = highspy.HighsBasis()
        native.col_status = [statuses[code] for code in columns]
        native.row_status = [statuses[code] for code in rows]
        native.valid, native.alien = True, False
        return Basis(native, len(columns) + len(rows))


def _cost_scale(cost: Floats, largest_exponent: int) -> float:
    """A power of 2 that lifts the largest cost to 1, and the smallest clear of HiGHS's tolerance.

    Keeping the largest cost below 2 ** largest_exponent comes first.
    """
    exponents = np.frexp(cost[cost != 0])[1]
    if not len(exponents):
        return 1.0
    smallest, largest = int(exponents.min()), int(exponents.max())
    wanted = max(0, 1 - largest, SMALLEST_COST_EXPONENT - smallest)
    return 2.0 ** min(wanted, largest_exponent - largest, 1000)


class Simplex:
    """The LP relaxation of a linear, minimising problem. Scaling is done and undone here."""

    def __init__(
        self,
        problem: Problem,
        parameters: SimplexParameters = DEFAULT_SIMPLEX,
        method: Method = WARM_METHOD,
    ) -> None:
        n = problem.n_columns
        self._parameters, self._method = parameters, method
        self._cost_scale = _cost_scale(problem.cost, method.largest_cost_exponent)
        self._constant = problem.constant
        self._lower, self._upper = problem.lower, problem.upper
        self._row_scale: Floats = np.empty(0)
        self._settings: dict[str, object] = {}
        self._current: Basis | None = None
        self._intact = True  # whether HiGHS holds the model that it was given
        self._highs = highs = cast(Any, highspy.Highs())
        self._set(output_flag=False, threads=1, solver="simplex", presolve="on" if method.presolve else "off")
        self._set(simplex_strategy=PRIMAL_METHOD if method.primal else DUAL_METHOD)
        self._set(primal_feasibility_tolerance=method.tolerance, dual_feasibility_tolerance=method.tolerance)
        # Scaling may carry a row's limit past 1e20, where HiGHS would refuse all the rows.
        self._set(large_matrix_value=np.inf, infinite_bound=np.inf)
        self._edited(highs.addVars(n, problem.lower, problem.upper))
        self._edited(highs.changeColsCost(n, np.arange(n, dtype=np.int32), problem.cost * self._cost_scale))
        self.add_rows(problem.matrix, problem.row_lower, problem.row_upper)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        # A row of small coefficients must hold more tightly than HiGHS's absolute tolerance.
        exponent = 1 - np.frexp(largest_entries(matrix))[1]
        scale = 2.0 ** (exponent if self._method.shrinks_rows else np.maximum(exponent, 0))
        entries = (matrix.indptr[:-1], matrix.indices, matrix.data * scale[entry_rows(matrix)])
        self._set(small_matrix_value=SMALLEST_ENTRY)
        self._edited(self._highs.addRows(len(lower), lower * scale, upper * scale, matrix.nnz, *entries))
        self._set(small_matrix_value=self._method.smallest_pivot)
        self._resized(np.concatenate([self._row_scale, scale]))

    def delete_rows(self, rows: Ints) -> None:
        self._edited(self._highs.deleteRows(len(rows), rows.astype(np.int32)))
        self._resized(np.delete(self._row_scale, rows))

    def _edited(self, status: highspy.HighsStatus) -> None:
        if status == _ERROR:
            self._intact = False

    def _resized(self, row_scale: Floats) -> None:
        self._row_scale, self._current = row_scale, None
        self._dual_scale = row_scale / self._cost_scale
        sizes = (len(row_scale), len(self._lower), self._highs.getNumNz())
        self._call_work, self._pivot_work = call_work(*sizes), pivot_work(*sizes)

    def _set(self, **settings: Any) -> None:
        for name, value in settings.items():
            if self._settings.get(name) != value:
                if self._highs.setOptionValue(name, value) == _ERROR:
                    raise RuntimeError(f"HiGHS {self._highs.version()} refuses the option {name} = {value}")
                self._settings[name] = value

    def load(self, lower: Floats, upper: Floats, basis: Basis | None) -> None:
        """Set the column bounds and, if one is given, the basis to start from."""
        changed = ((lower != self._lower) | (upper != self._upper)).nonzero()[0].astype(np.int32)
        self._edited(self._highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed]))
        self._lower, self._upper = lower, upper
        self.start_from(basis)

    def start_from(self, basis: Basis | None) -> None:
        """Without a basis, the last solve's stays."""
        if basis is not None and basis is not self._current and self._highs.setBasis(basis.native) == _ERROR:
            self.restart(None)

    def restart(self, basis: Basis | None) -> None:
        """Forget the last solve. The next starts from `basis`, or from scratch if HiGHS cannot use it."""
        self._edited(self._highs.clearSolver())
        self._current = None
        self.start_from(basis)

    def run(self, cutoff: float, budget: Budget, pivots: float = np.inf) -> LpStatus:
        """Go on from the current basis, and stop early if the dual objective passes the cutoff."""
        highs, parameters, self._current = self._highs, self._parameters, None
        limit = (cutoff - self._constant) * self._cost_scale
        self._set(objective_bound=limit + 1e-7 * (1 + abs(limit)) if abs(limit) < np.inf else np.inf)
        allowed = max(parameters.slice_work / self._pivot_work, parameters.fewest_pivots)
        while self._intact:
            self._set(simplex_iteration_limit=int(min(allowed, pivots, highspy.kHighsIInf)))
            status = self._run_on_one_thread()
            known, made = highs.getInfoValue("simplex_iteration_count")
            budget.spend(self._call_work + (0 if known == _ERROR else max(made, 0)) * self._pivot_work)
            pivots, allowed = pivots - allowed, allowed * parameters.slice_growth
            if status is not LpStatus.STOPPED or pivots <= 0 or budget.interrupted:
                return status
        return LpStatus.FAILED

    def _run_on_one_thread(self) -> LpStatus:
        highs = self._highs
        failed = highs.run() == _ERROR
        if failed and highs.getModelStatus() != _HIGHS.kMemoryLimit:
            # HiGHS keeps a scheduler for each calling thread, and refuses to run if that was started with
            # another number of threads, as it may have been by the user's own code.
            highspy.Highs.resetGlobalScheduler(True)
            failed = highs.run() == _ERROR
        if highs.getModelStatus() == _HIGHS.kMemoryLimit:
            raise MemoryError
        return LpStatus.FAILED if failed else _STATUSES.get(highs.getModelStatus(), LpStatus.FAILED)

    def multipliers(self) -> Floats:
        """The row multipliers of the last solve; zeros if it left none."""
        duals = np.array(self._highs.getSolution().row_dual)
        return duals * self._dual_scale if len(duals) == len(self._dual_scale) else 0.0 * self._dual_scale

    def point(self) -> Floats | None:
        """The last solve's point, moved into the column bounds."""
        solution = self._highs.getSolution()
        if not solution.value_valid and len(self._lower):
            return None
        return np.minimum(np.maximum(np.array(solution.col_value), self._lower), self._upper)

    def dual_ray(self) -> Floats:
        """Row multipliers that HiGHS thinks prove infeasibility; zeros if it has none."""
        status, found, ray = self._highs.getDualRay()
        return ray * self._row_scale if found and status != _ERROR else 0.0 * self._row_scale

    def primal_ray(self) -> Floats:
        """A direction in which HiGHS thinks that the objective falls for ever; zeros if it has none."""
        status, found, ray = self._highs.getPrimalRay()
        return np.asarray(ray) if found and status != _ERROR else np.zeros(len(self._lower))

    def basis(self) -> Basis | None:
        native = self._highs.getBasis()
        self._current = Basis(native, len(self._lower) + len(self._row_scale)) if native.valid else None
        return self._current

    def tableau_multipliers(self, columns: Ints) -> Floats:
        """For each of the columns that is basic, the row multipliers that give its row of the tableau."""
        rows = []
        status, basic = self._highs.getBasicVariables()
        if self._intact and status == highspy.HighsStatus.kOk:
            for place in np.flatnonzero(np.isin(basic, columns)):
                status, row = self._highs.getBasisInverseRow(int(place))
                if status != _ERROR:
                    rows.append(row)
        return np.reshape(rows, (len(rows), len(self._row_scale))) * self._row_scale
