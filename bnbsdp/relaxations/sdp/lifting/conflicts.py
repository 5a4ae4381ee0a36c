"""Pairs of literals that a row excludes. Their product is an equality, not an inequality without interior."""

import numpy as np

from bnbsdp.relaxations.sdp.cuts.rlt import FormTable
from bnbsdp.relaxations.sdp.lifting.forms import literal_forms
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.kernels import kernel


def conflicts(
    table: FormTable, ids: Ints, largest: Floats, tolerance: Floats, free: Ints, implied_only: bool
) -> tuple[Ints, Ints]:
    """The ids (first > second) of the literals that cannot both be 1, by one of the linear forms `ids`.

    `largest` is each form's maximum. With `implied_only`, one of the two literals must use up the whole form:
    then the form's product with that literal implies the equality, and M+ stays as it is.
    """
    excluded = np.zeros((2 * len(free), 2 * len(free)), bool)
    linear = table.linear
    _mark(linear.indptr, linear.indices, linear.data, ids, largest, tolerance, implied_only, excluded)
    first, second = np.nonzero(excluded)
    literals = literal_forms(free)
    return literals[first], literals[second]


@kernel
def _mark(
    starts: Ints,
    indices: Ints,
    values: Floats,
    ids: Ints,
    largest: Floats,
    tolerance: Floats,
    implied_only: bool,
    excluded: Bools,
) -> None:
    for form in ids:
        room = largest[form]
        for p in range(starts[form], starts[form + 1]):
            loss = 2 * abs(values[p])
            # The heavier literal of an excluded pair takes over half of the room.
            if indices[p] == 0 or loss < (room - 1e-12 if implied_only else room / 2):
                continue
            literal = 2 * (indices[p] - 1) + (values[p] > 0)
            for q in range(starts[form], starts[form + 1]):
                if q != p and indices[q] != 0 and loss + 2 * abs(values[q]) > room + tolerance[form]:
                    other = 2 * (indices[q] - 1) + (values[q] > 0)
                    excluded[max(literal, other), min(literal, other)] = True
