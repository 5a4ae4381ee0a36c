"""QUBO and Ising models under the user's own labels."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bnbsdp.formats.constructors import (
    checked_matrix,
    checked_scalar,
    checked_sense,
    finite,
    from_arrays,
    label_names,
)
from bnbsdp.formats.labelled import aligned, aligned_square, common_labels, is_labelled
from bnbsdp.model.assembly import assemble
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

Terms = list[tuple[Hashable, Hashable, Any]]


def from_qubo(Q: Any, offset: float = 0.0, sense: str = "min") -> Problem:
    """See `Problem.from_qubo`."""
    if _is_keyed(Q):
        return _labelled(_pair_terms(Q, "Q"), offset, sense, spins=False)
    n = checked_matrix(Q, None, "Q", square=True).shape[0]
    problem = from_arrays(np.zeros(n), Q, sense=sense, constant=offset)
    return replace(problem, labels=problem.labels or tuple(range(n)))


def from_ising(h: Any, J: Any, offset: float = 0.0, sense: str = "min") -> Problem:
    """See `Problem.from_ising`."""
    if J is None or _is_keyed(J):
        fields = list(h.items() if _is_keyed(h) else enumerate(_field_vector(h)))
        couplings = _pair_terms({} if J is None else J, "J")
    else:
        fields, couplings = _ising_terms(h, J)
    for u, v, _ in couplings:
        if u == v:
            raise InputError(f"J couples spin {u!r} with itself: put its field in h, or a constant in offset")
    return _labelled([(v, v, bias) for v, bias in fields] + couplings, offset, sense, spins=True)


def _ising_terms(h: Any, J: Any) -> tuple[list[tuple[Hashable, Any]], Terms]:
    """The fields and the couplings, where J is a matrix."""
    labels = common_labels([(h, 0), (J, -1), (J, 0)])
    vector = [] if isinstance(h, Mapping) else _field_vector(aligned(h, labels, "h")).tolist()
    matrix = checked_matrix(aligned_square(J, labels, "J"), len(vector) or None, "J", square=True)
    labels = labels or list(range(matrix.shape[0]))
    if len(set(labels)) < len(labels):
        raise InputError("the spins' labels must be distinct: pass .to_numpy() to go by position")
    fields = list(zip(labels, vector or [0.0] * len(labels), strict=True))
    entries = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data, strict=True)
    couplings = [(labels[i], labels[j], weight) for i, j, weight in entries]
    return fields + list(h.items() if isinstance(h, Mapping) else ()), couplings


def _field_vector(h: Any) -> Floats:
    return np.atleast_1d(finite([] if h is None else h, "h"))


def _is_keyed(values: Any) -> bool:
    """Whether this is a dict or a Series."""
    return isinstance(values, Mapping) or (is_labelled(values) and values.ndim == 1)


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
        column_names=label_names(labels),
        sense=checked_sense(sense),
        constant=constant,
        labels=labels,
        spins=spins,
    )


def _pair_terms(pairs: Mapping[Any, Any], what: str) -> Terms:
    items = list(pairs.items())
    for key, _ in items:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"the keys of {what} must be pairs of labels, not {key!r}")
    return [(u, v, weight) for (u, v), weight in items]
