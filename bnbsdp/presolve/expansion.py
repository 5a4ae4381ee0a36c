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
    wider = with_new_columns(model, bits.names(problem.column_names))
    definitions = Terms.joined(
        Terms.of(bits.owners, problem.n_columns + new, ONE, bits.weights),
        Terms.of(columns, ONE, ONE, problem.lower[columns]),
    )
    return substitute(wider, BITS, columns, definitions)


def with_new_columns(model: Presolved, names: tuple[str, ...]) -> Presolved:
    """Add binary columns that the original model does not have."""
    return replace(
        model,
        problem=with_binary_columns(model.problem, names),
        columns=np.append(model.columns, len(model.integer) + np.arange(len(names))),
        integer=np.append(model.integer, np.ones(len(names), bool)),
        n_bits=model.n_bits + len(names),
    )
