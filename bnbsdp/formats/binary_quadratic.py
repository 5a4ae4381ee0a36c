"""QUBO and Ising models under the user's own labels."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bnbsdp.formats.constructors import (
    checked_matrix,
    checked_scalar,
    checked_sense,
    distinct_names,
    finite,
    from_arrays,
)
from bnbsdp.model.assembly import assemble
from bnbsdp.model.problem import Problem
from bnbsdp.util.errors import InputError

Terms = list[tuple[Hashable, Hashable, Any]]


def from_qubo(Q: Any, offset: float = 0.0, sense: str = "min") -> Problem:
    """See `Problem.from_qubo`."""
    if isinstance(Q, Mapping):
        return _labelled(_pair_terms(Q, "Q"), offset, sense, spins=False)
    matrix = checked_matrix(Q, None, "Q", square=True)
    n = matrix.shape[0]
    return replace(from_arrays(np.zeros(n), matrix, sense=sense, constant=offset), labels=tuple(range(n)))


def from_ising(h: Any, J: Any, offset: float = 0.0, sense: str = "min") -> Problem:
    """See `Problem.from_ising`."""
    fields = (
        h if isinstance(h, Mapping) else dict(enumerate(np.atleast_1d(finite([] if h is None else h, "h"))))
    )
    if J is None or isinstance(J, Mapping):
        couplings = _pair_terms(J or {}, "J")
    else:
        matrix = checked_matrix(J, None if isinstance(h, Mapping) else len(fields) or None, "J", square=True)
        fields = dict.fromkeys(range(matrix.shape[0]), 0.0) | dict(fields)
        couplings = list(zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data, strict=True))
    for u, v, _ in couplings:
        if u == v:
            raise InputError(f"J couples spin {u!r} with itself: put its field in h, or a constant in offset")
    return _labelled([(v, v, bias) for v, bias in fields.items()] + couplings, offset, sense, spins=True)


def from_bqm(bqm: Any) -> Problem:
    """See `Problem.from_bqm`."""
    vartype = getattr(getattr(bqm, "vartype", None), "name", None)
    if vartype not in ("BINARY", "SPIN"):
        raise InputError(f"expected a dimod BinaryQuadraticModel, not {type(bqm).__name__}")
    terms = [(v, v, bias) for v, bias in bqm.linear.items()] + _pair_terms(bqm.quadratic, "the model")
    return _labelled(terms, bqm.offset, "min", spins=vartype == "SPIN")


def _labelled(terms: Terms, offset: float, sense: str, spins: bool) -> Problem:
    """offset + sum of weight * u * v over the terms (u, v, weight), of which (v, v, weight) is linear."""
    labels = tuple(dict.fromkeys(label for u, v, _ in terms for label in (u, v)))
    column = {label: k for k, label in enumerate(labels)}
    i, j = (np.array([column[term[side]] for term in terms], dtype=np.int64) for side in (0, 1))
    weights = finite([weight for _, _, weight in terms], "the coefficients")
    if weights.ndim != 1:
        raise InputError("each coefficient must be one number")
    cost, constant = np.zeros(len(labels)), checked_scalar(offset, "the offset")
    if spins:  # s = 2x - 1, so s_i s_j = 4 x_i x_j - 2 x_i - 2 x_j + 1
        coupled = i != j
        for ends in (i, j):
            np.add.at(cost, ends[coupled], -2 * weights[coupled])
        constant += float(weights[coupled].sum() - weights[~coupled].sum())
        weights = weights * np.where(coupled, 4, 2)
    return assemble(
        cost,
        products=(np.full(len(i), -1), i, j, weights),
        column_names=distinct_names(label if isinstance(label, str) else f"x{label}" for label in labels),
        sense=checked_sense(sense),
        constant=constant,
        labels=labels,
        spins=spins,
    )


def _pair_terms(pairs: Mapping[Any, Any], what: str) -> Terms:
    for key in pairs:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"the keys of {what} must be pairs of labels, not {key!r}")
    return [(u, v, weight) for (u, v), weight in pairs.items()]
