"""The relaxation M+(P1, P2) for any two sets of rows."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnbsdp.comparison.levels import Levels, obstacle
from bnbsdp.comparison.models import with_products
from bnbsdp.comparison.results import LevelStatus
from bnbsdp.comparison.sdp_levels import SolvedLevel
from bnbsdp.model.arguments import check_problem
from bnbsdp.model.chosen_rows import Rows, with_chosen_rows
from bnbsdp.model.options import EngineChoice, checked_options
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.attained import Goal
from bnbsdp.relaxations.sdp.cuts.rlt import RLT, SavedRltCuts
from bnbsdp.relaxations.sdp.ipm import FactoredProgram
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats
from bnbsdp.util.display import html_table, number, text_table
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation:
    """One solved relaxation, in the model's own sense.

    Attributes:
        status: How far it got.
        bound: A valid bound on the model's optimum, whatever the status. None if the relaxation is
            infeasible.
        matrix: The relaxation's stand-in for `outer((1, x), (1, x))`. For a column that is not binary, the
            diagonal entry is only an upper bound on the square.
        x: Its first row without the 1. Once converged, this is a point of N+(P1, P2).
        estimate: The relaxation's optimum lies about between this and `bound`.
        violation: The distance of `matrix` to the constraint that it misses most.
    """

    status: LevelStatus
    bound: float | None
    matrix: Floats | None
    x: Floats | None
    estimate: float | None
    violation: float | None
    _lifted: Problem
    _solved: SolvedLevel | None

    @property
    def columns(self) -> tuple[str, ...]:
        """The names for `x` and `matrix`. Columns that were recovered as products are not among them."""
        return tuple(self._lifted.column_names)

    @cached_property
    def multipliers(self) -> dict[tuple[str, str], float]:
        """The weight of each product of two factors in the proof of `bound`.

        A factor is `"1"`, a column `"x"`, its complement `"1 - x"`, or a row's slack: `"row - lower"` or
        `"upper - row"`. So an entry may be `("upper - capacity", "1 - x3"): 0.02`.
        """
        solved, weights = self._solved, defaultdict[tuple[str, str], float](float)
        if solved is None or solved.runs is None or solved.model is None:
            return {}
        names = ["1", *(text for name in self.columns for text in (name, f"1 - {name}"))]
        names += [text for name in self._lifted.row_names for text in (f"{name} - lower", f"upper - {name}")]
        for held in solved.runs.multipliers:
            if isinstance(cuts := held.get(RLT.name), SavedRltCuts):
                scale = solved.model.forms.scale
                own = cuts.multipliers / (
                    scale[cuts.first] * scale[cuts.second] * len(solved.runs.multipliers)
                )
                for first, second, weight in zip(cuts.first, cuts.second, own.tolist(), strict=True):
                    weights[names[first], names[second]] += weight
        return dict(weights)

    def write_sdpa(self, path: PathLike) -> None:
        """Write the relaxation as an SDPA file, from which any SDP solver gets the bound.

        The file holds the products that were found to matter. The format maximises, so its optimum is `bound`
        for a maximisation and minus `bound` otherwise.

        Args:
            path: The file to write.

        Raises:
            InputError: There is no program to write, as when the relaxation is infeasible.
        """
        from bnbsdp.sdp.product_solver import as_standard
        from bnbsdp.sdp.sdpa_writer import write_sdpa

        if self._solved is None or self._solved.runs is None or self.matrix is None:
            raise InputError(f"there is no program to write: the relaxation ended as {self.status}")
        program = self._solved.runs.held
        standard = as_standard(FactoredProgram(program).program, program.objective.constant)
        write_sdpa(standard, path, f"M+ relaxation with the bound {self.bound}")

    def _rows(self) -> list[tuple[str, object]]:
        rows: list[tuple[str, object]] = [("status", self.status), ("bound", number(self.bound))]
        if self.matrix is not None:
            values = np.linalg.eigvalsh(self.matrix)
            rows.append(
                ("matrix", f"order {len(values)}, rank {np.count_nonzero(values > 1e-5 * values[-1])}")
            )
        return rows

    def __repr__(self) -> str:
        return text_table(self._rows(), "<<")

    def _repr_html_(self) -> str:
        return html_table(self._rows(), "<<")


def relax(
    problem: Problem,
    first: Rows | None = None,
    second: Rows = (),
    *,
    engine: EngineChoice = "auto",
    time_limit: float | None = None,
    products: bool | None = None,
) -> Relaxation:
    """Solve one SDP relaxation, with your choice of the rows that are multiplied, and return its matrix.

    This is Lovász and Schrijver's M+(P1, P2). P1 is the columns' bounds with the rows `first`, and P2 is
    those bounds with the rows `second`. Its matrices are semidefinite, and meet the product of each
    inequality of P1 with each of P2. Rows in neither set stay linear. N+(P1, P2) is the set of points x that
    these matrices allow. The defaults give the level `m+box` of `compare_bounds`.

    Args:
        problem: The model. Its products must each be of two binary columns.
        first: The rows of P1: a list of names, shell patterns or positions, a boolean for each row, or names
            with commas in one string. By default, all rows.
        second: The rows of P2, in the same forms. By default, none.
        engine: What solves the SDP, as for `solve`.
        time_limit: In seconds. By default there is none.
        products: As for `compare_bounds`; but by default the model stays as it is if recovery would remove a
            row that you name.

    Returns:
        The bound, the matrix and the multipliers.

    Raises:
        InputError: A name or pattern fits no row, or the model has no such relaxation.
    """
    check_problem("relax", problem)
    options = checked_options(engine=engine, time_limit=time_limit)
    options = with_chosen_rows(options, problem, first, () if second is None else second)
    lifted = problem.minimising()
    if problem.monomials is None and (
        recovered := with_products(lifted, products, Budget.of_seconds(time_limit))
    ):
        named = {*(options.first or ()), *(options.second or ())}
        if products or named <= set(recovered.problem.row_names):
            lifted = recovered.problem
    if reason := obstacle(lifted, "m+chosen"):
        raise InputError(f"the model cannot be lifted: {reason}")
    levels = Levels(lifted, options, problem.sign)
    with one_blas_thread():
        attained, status = levels.solve("m+chosen", Goal(), Budget())

    def own(value: float | None) -> float | None:
        return float(problem.sign * value) + 0.0 if value is not None and math.isfinite(value) else None

    solved = None if status is LevelStatus.INFEASIBLE else levels.last_sdp
    matrix = None if solved is None else solved.matrix
    x = None if matrix is None else matrix[0, 1:].copy()
    return Relaxation(
        status, own(attained.bound), matrix, x, own(attained.estimate), attained.violation, lifted, solved
    )
