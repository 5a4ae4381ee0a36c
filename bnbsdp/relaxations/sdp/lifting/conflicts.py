"""Pairs of literals that a row excludes. Their product is an equality, not an inequality without interior."""

import numpy as np

from bnbsdp.presolve.conflict_graph import Knapsacks
from bnbsdp.relaxations.sdp.cuts.rlt import FormTable
from bnbsdp.relaxations.sdp.lifting.forms import literal_forms
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import spans


def conflicts(
    table: FormTable, ids: Ints, largest: Floats, tolerance: Floats, free: Ints, implied_only: bool
) -> tuple[Ints, Ints]:
    """The ids (first > second) of the literals that cannot both be 1, by one of the linear forms `ids`.

    `largest` is each form's maximum. With `implied_only`, one of the two literals must use up the whole form:
    then the form's product with that literal implies the equality, and M+ stays as it is.
    """
    linear = table.linear
    owner, position = spans(linear.indptr[ids], np.diff(linear.indptr)[ids])
    # Entry 0 of a form is its constant. A literal that is 1 takes twice its entry off the form's maximum.
    variable = linear.indices[position] > 0
    index, value = linear.indices[position[variable]] - 1, linear.data[position[variable]]
    starts = np.searchsorted(owner[variable], np.arange(len(ids) + 1))
    literals = 2 * index.astype(np.int64) + (value > 0)
    knapsacks = Knapsacks(starts, literals, 2 * np.abs(value), (largest + tolerance)[ids], 2 * len(free))
    first, second = knapsacks.conflicting_pairs(largest[ids] - 1e-12 if implied_only else None)
    forms = literal_forms(free)
    return forms[first], forms[second]
