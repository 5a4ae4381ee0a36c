"""QUBO and Ising models, and their polynomials of higher degree, under the user's own labels."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations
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
from bnbsdp.model import limits
from bnbsdp.model.assembly import assemble
from bnbsdp.model.monomials import OBJECTIVE, Monomials
from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

Terms = list[tuple[Collection[Hashable], Any]]  # the labels of a product's factors, and its weight


def from_qubo(Q: Any, offset: float = 0.0, sense: str = "min") -> Problem:
    """See `Problem.from_qubo`."""
    if _is_keyed(Q):
        return _labelled(_keyed_terms(Q, "Q"), offset, sense, spins=_vartype(Q) == "SPIN")
    n = checked_matrix(Q, None, "Q", square=True).shape[0]
    problem = from_arrays(np.zeros(n), Q, sense=sense, constant=offset)
    return replace(problem, labels=problem.labels or tuple(range(n)))


def from_ising(h: Any, J: Any, offset: float = 0.0, sense: str = "min") -> Problem:
    """See `Problem.from_ising`."""
    if J is None or _is_keyed(J):
        fields = list(h.items() if _is_keyed(h) else enumerate(_field_vector(h)))
        couplings = _keyed_terms({} if J is None else J, "J")
    else:
        fields, couplings = _ising_terms(h, J)
    for key, _ in couplings:
        if len(set(key)) < len(key):
            u = Counter(key).most_common(1)[0][0]
            raise InputError(f"J couples spin {u!r} with itself: put its field in h, or a constant in offset")
    return _labelled([((v,), bias) for v, bias in fields] + couplings, offset, sense, spins=True)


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
    couplings: Terms = [((labels[i], labels[j]), weight) for i, j, weight in entries]
    return fields + list(h.items() if isinstance(h, Mapping) else ()), couplings


def _field_vector(h: Any) -> Floats:
    return np.atleast_1d(finite([] if h is None else h, "h"))


def _is_keyed(values: Any) -> bool:
    """Whether this is a dict or a Series."""
    return isinstance(values, Mapping) or (is_labelled(values) and values.ndim == 1)


def _vartype(model: Any) -> str | None:
    return getattr(getattr(model, "vartype", None), "name", None)


def from_bqm(bqm: Any) -> Problem:
    """See `Problem.from_bqm`."""
    if _vartype(bqm) not in ("BINARY", "SPIN"):
        raise InputError(
            f"expected a dimod BinaryQuadraticModel or BinaryPolynomial, not {type(bqm).__name__}"
        )
    if isinstance(bqm, Mapping):
        return from_qubo(bqm)
    linear: Terms = [((v,), bias) for v, bias in bqm.linear.items()]
    return _labelled(linear + list(bqm.quadratic.items()), bqm.offset, "min", _vartype(bqm) == "SPIN")


def _labelled(terms: Terms, offset: float, sense: str, spins: bool) -> Problem:
    """offset + the sum of the terms. No spin stands twice in one term."""
    labels = tuple(dict.fromkeys(label for key, _ in terms for label in key))
    limits.require_within(len(labels), limits.COLUMNS, "columns")
    column = {label: k for k, label in enumerate(labels)}
    weights = finite([weight for _, weight in terms], "the coefficients")
    if weights.ndim != 1:
        raise InputError("each coefficient must be one number")
    products = [tuple(sorted({column[label] for label in key})) for key, _ in terms]
    if spins:
        limits.require_within(
            sum(2 ** len(each) for each in products if len(each) > 2),
            limits.SPIN_TERMS,
            "terms in the products of three or more spins, multiplied out",
        )
    polynomial: defaultdict[tuple[int, ...], float] = defaultdict(float)
    for factors, weight in zip(products, weights.tolist(), strict=True):
        for part, multiple in _over_bits(factors) if spins else [(factors, 1)]:
            polynomial[part] += multiple * weight
    constant = checked_scalar(offset, "the offset") + polynomial.pop((), 0.0)
    short = [(OBJECTIVE, each[0], each[-1], w) for each, w in polynomial.items() if len(each) <= 2]
    rows, i, j, weights = np.array(short).reshape(-1, 4).T
    return assemble(
        np.zeros(len(labels)),
        products=(rows, i, j, weights),
        monomials=Monomials.of((OBJECTIVE, each, w) for each, w in polynomial.items() if len(each) > 2 and w),
        column_names=label_names(labels),
        sense=checked_sense(sense),
        constant=constant,
        labels=labels,
        spins=spins,
    )


def _over_bits(spins: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], int]]:
    """The terms of a product of spins s = 2x - 1."""
    for size in range(len(spins) + 1):
        multiple = 2**size * (-1) ** (len(spins) - size)
        yield from ((part, multiple) for part in combinations(spins, size))


def _keyed_terms(terms: Mapping[Any, Any], what: str) -> Terms:
    """The labels in a set are put in order, so that the columns have the same order in every run."""
    items = list(terms.items())
    for key, _ in items:
        if not isinstance(key, tuple | frozenset):
            raise InputError(
                f"the keys of {what} must be pairs of labels, or longer tuples of them, not {key!r}"
            )
    return [(key if isinstance(key, tuple) else sorted(key, key=repr), weight) for key, weight in items]
