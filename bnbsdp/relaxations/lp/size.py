"""Which rows a model's LP holds, and what that LP would cost. Nothing is built or loaded here."""

from typing import NamedTuple

import numpy as np

from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.interface import Cost
from bnbsdp.relaxations.lp.mccormick import pushed_products

# Building an LP takes the work of so many calls. Its first solve takes that of so many ordinary pivots for
# each row or column, whichever are fewer: pivots from a slack basis are sparse, and so cheap.
BUILDING_CALLS, COLD_PIVOTS = 8, 0.12


class LpForm(NamedTuple):
    cycles: bool = False  # products are linearised as differences, and odd-cycle cuts are separated
    on_demand: bool = False  # the model's inequalities enter the LP when they are violated


def call_work(rows: int, columns: int, entries: int) -> float:
    """The nominal work of one call of HiGHS, without its pivots."""
    return 6e-5 + (4e-7 * rows + 2e-7 * columns + 5e-9 * entries)


def pivot_work(rows: int, columns: int, entries: int) -> float:
    """The nominal work of one simplex iteration."""
    return 3e-6 + (1e-7 * rows + 1e-8 * columns + 2e-9 * entries)


def has_rows_on_demand(problem: Problem, options: Options) -> bool:
    tuning, columns = options.parameters.pool, problem.n_columns + len(problem.pairs)
    inequalities = np.count_nonzero(problem.row_lower != problem.row_upper)
    many = inequalities >= max(tuning.rows_per_column * columns, tuning.fewest_rows)
    return bool(many) and not (options.provable or options.plain)


def cold_lp_cost(problem: Problem, options: Options) -> Cost:
    """Of building the LP with McCormick's rows, and solving it once."""
    rows, entries = problem.n_rows, problem.matrix.nnz + problem.pair_matrix.nnz
    columns, listed_bytes = problem.n_columns + len(problem.pairs), 60 * entries
    if has_rows_on_demand(problem, options):
        rows, entries = 2 * columns, 2 * columns * entries // rows
    up, down = (int(pushed.sum()) for pushed in pushed_products(problem))
    rows, entries = rows + 2 * up + down, entries + 4 * up + 3 * down
    pivots = COLD_PIVOTS * min(rows, columns)
    work = BUILDING_CALLS * call_work(rows, columns, entries) + pivots * pivot_work(rows, columns, entries)
    return Cost(work, 700 * (rows + columns) + 150 * entries + listed_bytes)
