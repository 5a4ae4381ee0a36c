"""The relaxation M+(P1, P2) for any two sets of rows."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from bnbsdp.comparison.levels import obstacle
from bnbsdp.comparison.results import LevelStatus
from bnbsdp.comparison.sdp_levels import SolvedLevel, lifted_bound
from bnbsdp.model.options import EngineChoice, checked_options
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.display import html_table, number, text_table
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike

Rows = Iterable[str | int] | str


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation:
    """`bound` is valid whatever the status, in the model's own sense; None if it is infeasible."""

    status: LevelStatus
    bound: float | None
    matrix: Floats | None  # stands for (1, x)(1, x)'
    x: Floats | None  # a point of N+(P1, P2), once converged
    _solved: SolvedLevel

    def write_sdpa(self, path: PathLike) -> None:
        """Write the program, with the RLT cuts that separation found to matter, as an SDPA sparse file.

        The format maximises, so the file's optimum is `bound` for a maximisation and -`bound` otherwise.
        """
        from bnbsdp.sdp.product_solver import as_standard
        from bnbsdp.sdp.sdpa_writer import write_sdpa

        program = self._solved.program
        if program is None:
            raise InputError(f"there is no program to write: the relaxation ended as {self.status}")
        write_sdpa(
            as_standard(program, self._solved.constant), path, f"M+ relaxation with the bound {self.bound}"
        )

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
) -> Relaxation:
    """Optimise over M+(P1, P2), where P1 is the box with the rows `first` and P2 the box with `second`.

    Rows are given by name or position; by default P1 has all of them. Rows in neither stay as linear rows.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"relax needs a Problem, from read or Problem.from_*, not a {type(problem).__name__}"
        )
    checked_options(engine=engine, time_limit=time_limit)
    if reason := obstacle(problem, "m+box"):
        raise InputError(f"the model cannot be lifted: {reason}")
    rows = _positions(problem, range(problem.n_rows) if first is None else first), _positions(problem, second)
    with one_blas_thread():
        solved = lifted_bound(problem.minimising(), *rows, engine, Budget.of_seconds(time_limit))
    bound = float(problem.sign * solved.bound) + 0.0 if math.isfinite(solved.bound) else None
    return Relaxation(LevelStatus(solved.status), bound, solved.matrix, solved.x, solved)


def _positions(problem: Problem, rows: Rows | None) -> Ints:
    position = {name: i for i, name in enumerate(problem.row_names)}
    found = []
    for row in [rows] if isinstance(rows, str) else () if rows is None else rows:
        if isinstance(row, Integral) and 0 <= int(row) < problem.n_rows:
            found.append(int(row))
        elif isinstance(row, str) and row in position:
            found.append(position[row])
        else:
            raise InputError(f"the model has no row {row!r}")
    return np.array(found, dtype=np.int64)
