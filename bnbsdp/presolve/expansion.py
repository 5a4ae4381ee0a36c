"""Replacing bounded integer columns by their bits."""

from dataclasses import replace

import numpy as np

from bnbsdp.model.bits import Bits, with_binary_columns
from bnbsdp.presolve.edits import substitute
from bnbsdp.presolve.polynomials import ONE, Terms
from bnbsdp.presolve.presolved import BITS, Presolved
from bnbsdp.util.arrays import Ints


def expand_into_bits(model: Presolved, columns: Ints) -> Presolved:
    """The columns must have whole and finite bounds. Their bits are numbered after the original's columns."""
    if not len(columns):
        return model
    problem = model.problem
    bits = Bits.of(columns, (problem.upper - problem.lower)[columns])
    new = np.arange(len(bits))
    wider = replace(
        model,
        problem=with_binary_columns(problem, bits.names(problem.column_names)),
        columns=np.append(model.columns, len(model.integer) + new),
        integer=np.append(model.integer, np.ones(len(bits), bool)),
        n_bits=model.n_bits + len(bits),
    )
    definitions = Terms.joined(
        Terms.of(bits.owners, problem.n_columns + new, ONE, bits.weights),
        Terms.of(columns, ONE, ONE, problem.lower[columns]),
    )
    return substitute(wider, BITS, columns, definitions)
