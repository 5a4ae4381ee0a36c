"""Writing the few integer columns of a model with many products as bits, so that it is a 0-1 model.

The SDP then branches on them, fixes them and cuts with them as with any other column, small nodes are
enumerated, and the objective may move in steps. A continuous column counts if it is whole at some optimum:
its bounds are whole, and so is the rest of each of its rows, in units of its own coefficient.
"""

import numpy as np

from bnbsdp.model.bits import bit_counts
from bnbsdp.model.row_tolerance import is_whole
from bnbsdp.presolve.edits import InfeasibleError, amend, narrow, normalise_columns
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.expansion import expand_into_bits
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.side_ranges import side_columns, with_side_ranges
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools
from bnbsdp.util.csr import entry_rows


def expand_few_integers(model: Presolved, budget: Budget) -> Presolved:
    problem, tuning = model.problem, model.parameters
    side, binaries = side_columns(problem), int(problem.binary.sum())
    if not side.any() or len(problem.pairs) < max(binaries, 1):
        return model
    whole, box = side & problem.integer, problem.box
    if model.dual_reductions:
        whole |= side & implied_integers(model.entries)
        if (ranged := with_side_ranges(problem, box)) is None:
            raise InfeasibleError
        box = ranged
    lower, upper = np.floor(box.lower), np.ceil(box.upper)
    whole &= upper - lower < 2**tuning.most_bits
    if not whole.any() or bit_counts((upper - lower)[whole]).sum() > tuning.bit_share * binaries:
        return model
    before, model = model.columns, amend(model, integer=problem.integer | whole)
    model = normalise_columns(narrow(model, np.where(whole, lower, -np.inf), np.where(whole, upper, np.inf)))
    chosen = np.isin(model.columns, before[whole]) & ~model.problem.binary
    return expand_into_bits(model, np.flatnonzero(chosen))


def implied_integers(entries: Entries) -> Bools:
    """Whatever the integer columns are, the rows leave such a column an interval with whole ends."""
    problem, row = entries.problem, entries.row
    real = ~problem.integer[entries.column]
    unit = np.where(entries.per_row(real) == 1, entries.per_row(real * np.abs(entries.value)), np.nan)
    paired = entry_rows(problem.pair_matrix)
    odd = entries.per_row(~is_whole(entries.value / unit[row]))
    odd += np.bincount(paired, ~is_whole(problem.pair_matrix.data / unit[paired]), problem.n_rows)
    fits = (odd == 0) & is_whole(problem.row_lower / unit) & is_whole(problem.row_upper / unit)
    return (entries.per_column(~fits[row]) == 0) & is_whole(problem.lower) & is_whole(problem.upper)
